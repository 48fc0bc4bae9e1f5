"""The time of one halo exchange among test hosts on this machine, for our partitions and METIS's.

It needs root, iproute2 and gpmetis.
"""

import argparse
import json
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.hosts import ask, running_hosts
from bench.peers import PEERS
from bench.records import graph_files
from bench.tables import Tables, show, table

_EXCHANGE = {"objective": "exchange", "balance": ["vertices", "edges"]}
# Our options; or the peer, and whether its partition is used with partial sums.
_TOOLS: dict[str, dict[str, Any] | tuple[str, bool]] = {
    "Ours, `--objective exchange`, vertices and edges balanced": _EXCHANGE,
    "METIS, vertices and edges balanced": ("metis-cut-2", False),
    "Ours as in the first row, made for partial sums and sending them": {
        **_EXCHANGE,
        "partial_sums": True,
    },
    "METIS as in the second row, sending partial sums": ("metis-cut-2", True),
    "Ours with the defaults, only vertices balanced": {},
    "METIS, only vertices balanced": ("metis-cut", False),
}


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path, help="graph files")
    parser.add_argument("--hosts", type=int, default=8, choices=range(2, 33), metavar="K")
    parser.add_argument("--mbit", type=int, default=100, help="of each link, in each direction")
    parser.add_argument("--bytes", type=int, default=1024, help="that are sent for each vertex")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args(arguments)

    rows = []
    with running_hosts("bench.exchange_host", options.hosts, options.mbit) as hosts:
        ask(hosts, [])  # all listen
        ask(hosts, [""] * len(hosts))  # all are connected
        _exchange(hosts, np.full((len(hosts),) * 2, 2**20))  # lets the connections find their pace
        for name, path in (pair for given in options.graphs for pair in graph_files(given).items()):
            graph, seeds = gpucoarsen.read_graph(path), range(1, options.seeds + 1)
            row: list[Any] = [name]
            for tool in _TOOLS:
                results = (_partition(graph, len(hosts), tool, seed) for seed in seeds)
                times = [_exchange(hosts, _rows_sent(r) * options.bytes) for r in results]
                row.append(statistics.fmean(times))
            rows.append(row)
    header, *by_tool = zip(["Seconds for the partition by", *_TOOLS], *rows)
    return {"halo exchange": table(header, by_tool)}


def _partition(graph: gpucoarsen.Graph, k: int, tool: str, seed: int) -> gpucoarsen.Result:
    settings = _TOOLS[tool]
    if isinstance(settings, dict):
        return gpucoarsen.partition(graph, k, seed=seed, **settings)
    peer, partial_sums = settings
    labels = np.asarray(PEERS[peer](graph, k, seed, 1)())
    return gpucoarsen.evaluate(graph, labels, k=k, partial_sums=partial_sums)


def _rows_sent(result: gpucoarsen.Result) -> Any:
    """[a, b] is the number of rows and sums that block a's plan sends to block b."""
    blocks = range(result.k)
    return np.array(
        [
            [len(shard.sends.get(b, ())) + len(shard.sum_heads.get(b, ())) for b in blocks]
            for shard in map(result.shard, blocks)
        ]
    )


def _exchange(hosts: list[Any], sizes: Any) -> float:
    """The seconds until every host has received all its bytes."""
    start = time.perf_counter()
    ask(hosts, [json.dumps(pair) for pair in zip(sizes.tolist(), sizes.T.tolist())])
    return time.perf_counter() - start


if __name__ == "__main__":
    show(run())
