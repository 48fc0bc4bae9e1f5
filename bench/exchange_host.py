"""One test host of bench.exchange. Its arguments are its number, and the addresses of all hosts.

Each line of its input has the bytes to send to each host and to receive from each. It answers
with a line when that is done.
"""

import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

_PORT, _PATIENCE = 5000, 120


def main() -> None:
    own, addresses = int(sys.argv[1]), sys.argv[2:]
    socket.setdefaulttimeout(_PATIENCE)
    server = socket.create_server((addresses[own], _PORT))
    print(flush=True)
    input()
    outgoing, incoming = {}, {}
    for other in set(range(len(addresses))) - {own}:
        outgoing[other] = socket.create_connection((addresses[other], _PORT))
        outgoing[other].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for _ in outgoing:
        connection, (address, _port) = server.accept()
        incoming[addresses.index(address)] = connection
    print(flush=True)
    with ThreadPoolExecutor(2 * len(outgoing)) as pool:
        for line in sys.stdin:
            sent, received = json.loads(line)
            tasks = [pool.submit(link.sendall, bytes(sent[b])) for b, link in outgoing.items()]
            tasks += [pool.submit(_receive, link, received[b]) for b, link in incoming.items()]
            for task in tasks:
                task.result()
            print(flush=True)


def _receive(link: socket.socket, size: int) -> None:
    while size:
        piece = link.recv(min(size, 2**18))
        if not piece:
            raise ConnectionError("the other host has gone")
        size -= len(piece)


if __name__ == "__main__":
    main()
