"""Test hosts on this machine, with rate-limited links. They need root and iproute2.

Each host is a network namespace, on a bridge that has a namespace of its own, so no packet leaves
this machine. `tc tbf` limits each link in both directions.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

LINK = "wire"  # what each host calls its link


@contextmanager
def running_hosts(module: str, count: int, mbit: int) -> Iterator[list[Any]]:
    """On each host, this module runs with the host's number and all addresses as arguments."""
    if os.geteuid():
        sys.exit("network namespaces need root")

    def shell(line: str) -> None:
        subprocess.run(line.split(), check=True)

    switch, *spaces = (f"gpucoarsen-{os.getpid()}-{name}" for name in ("switch", *range(count)))
    addresses = [f"10.0.0.{number + 1}" for number in range(count)]
    limit = f"root tbf rate {mbit}mbit burst 64kb latency 100ms"
    with ExitStack() as stack:
        for space in (switch, *spaces):
            shell(f"ip netns add {space}")
            stack.callback(shell, f"ip netns delete {space}")
        shell(f"ip -n {switch} link add name hub up type bridge")
        for number, (space, address) in enumerate(zip(spaces, addresses)):
            shell(f"ip -n {switch} link add port{number} type veth peer name {LINK} netns {space}")
            shell(f"ip -n {switch} link set port{number} master hub up")
            shell(f"ip -n {space} address add {address}/24 dev {LINK}")
            shell(f"ip -n {space} link set {LINK} up")
            shell(f"ip -n {space} link set lo up")
            shell(f"tc -n {switch} qdisc add dev port{number} {limit}")
            shell(f"tc -n {space} qdisc add dev {LINK} {limit}")
        hosts = []
        for number, space in enumerate(spaces):
            program = [sys.executable, "-m", module, str(number), *addresses]
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            host = subprocess.Popen(["ip", "netns", "exec", space, *program], text=True, **pipes)
            hosts.append(stack.enter_context(host))
            stack.callback(host.kill)
        yield hosts


def ask(hosts: list[Any], lines: list[str]) -> None:
    """Gives each host its line, and waits for all to answer."""
    for host, line in zip(hosts, lines):
        print(line, file=host.stdin, flush=True)
    if not all(host.stdout.readline() for host in hosts):
        raise RuntimeError("a test host has failed")
