"""The time of one halo exchange among test hosts on this machine, for our partitions and METIS's.

Each host is a network namespace, on a bridge that has a namespace of its own, so no packet leaves
this machine. `tc tbf` limits each link in both directions. It needs root, iproute2 and gpmetis.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.peers import PEERS
from bench.records import graph_files
from bench.tables import Tables, show, table

_HOST = str(Path(__file__).with_name("exchange_host.py"))
_EXCHANGE = {"objective": "exchange", "balance": ["vertices", "edges"]}
_OURS: dict[str, dict[str, Any]] = {
    "Ours: exchange, vertices and edges": _EXCHANGE,
    "The same with partial sums": {**_EXCHANGE, "partial_sums": True},
    "Ours: MCV, vertices": {},
}
# The peer, and whether its partition is used with partial sums.
_THEIRS = {
    "METIS: vertices and edges": ("metis-cut-2", False),
    "The same, sent as partial sums": ("metis-cut-2", True),
    "METIS: vertices": ("metis-cut", False),
}


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path, help="graph files")
    parser.add_argument("--hosts", type=int, default=8, choices=range(2, 33), metavar="K")
    parser.add_argument("--mbit", type=int, default=100, help="of each link, in each direction")
    parser.add_argument("--bytes", type=int, default=1024, help="that are sent for each vertex")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args(arguments)
    if os.geteuid():
        sys.exit("network namespaces need root")

    rows = []
    with _hosts(options.hosts, options.mbit) as hosts:
        _exchange(hosts, np.full((len(hosts),) * 2, 2**20))  # lets the connections find their pace
        for name, path in (pair for given in options.graphs for pair in graph_files(given).items()):
            graph, seeds = gpucoarsen.read_graph(path), range(1, options.seeds + 1)
            row: list[Any] = [name]
            for tool in [*_OURS, *_THEIRS]:
                results = (_partition(graph, len(hosts), tool, seed) for seed in seeds)
                times = [_exchange(hosts, _rows_sent(r) * options.bytes) for r in results]
                row.append(statistics.fmean(times))
            rows.append(row)
    return {"halo exchange": table(["seconds", *_OURS, *_THEIRS], rows)}


def _partition(graph: gpucoarsen.Graph, k: int, tool: str, seed: int) -> gpucoarsen.Result:
    if tool in _OURS:
        return gpucoarsen.partition(graph, k, seed=seed, **_OURS[tool])
    peer, partial_sums = _THEIRS[tool]
    labels = np.asarray(PEERS[peer](graph, k, seed, 1)())
    return gpucoarsen.evaluate(graph, labels, k=k, partial_sums=partial_sums)


def _rows_sent(result: gpucoarsen.Result) -> Any:
    """[a, b] is the number of rows and sums that block a's plan sends to block b."""
    blocks = range(len(result.block_volumes))
    return np.array(
        [
            [len(shard.sends.get(b, ())) + len(shard.sum_heads.get(b, ())) for b in blocks]
            for shard in map(result.shard, blocks)
        ]
    )


def _exchange(hosts: list[Any], sizes: Any) -> float:
    """The seconds until every host has received all its bytes."""
    start = time.perf_counter()
    for number, host in enumerate(hosts):
        print(
            json.dumps([sizes[number].tolist(), sizes[:, number].tolist()]),
            file=host.stdin,
            flush=True,
        )
    _wait_for(hosts)
    return time.perf_counter() - start


def _wait_for(hosts: list[Any]) -> None:
    if not all(host.stdout.readline() for host in hosts):
        raise RuntimeError("a test host has failed")


@contextmanager
def _hosts(count: int, mbit: int) -> Iterator[list[Any]]:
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
            shell(f"ip -n {switch} link add port{number} type veth peer name wire netns {space}")
            shell(f"ip -n {switch} link set port{number} master hub up")
            shell(f"ip -n {space} address add {address}/24 dev wire")
            shell(f"ip -n {space} link set wire up")
            shell(f"tc -n {switch} qdisc add dev port{number} {limit}")
            shell(f"tc -n {space} qdisc add dev wire {limit}")
        hosts = []
        for number, space in enumerate(spaces):
            command = [
                "ip",
                "netns",
                "exec",
                space,
                sys.executable,
                "-P",
                _HOST,
                str(number),
                *addresses,
            ]
            host = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            hosts.append(stack.enter_context(host))
            stack.callback(host.kill)
        _wait_for(hosts)  # all listen
        for host in hosts:
            print(file=host.stdin, flush=True)
        _wait_for(hosts)  # all are connected
        yield hosts


if __name__ == "__main__":
    show(run())
