"""Epochs of examples/distributed_gcn.py among test hosts, for our partitions and METIS's.

It needs root, iproute2, gpmetis and PyTorch.
"""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.hosts import ask, running_hosts
from bench.peers import PEERS
from bench.records import graph_files
from bench.tables import Tables, show, table

_FEATURES, _CLASSES = 64, 8
_TITLES = "METIS, sending halos", "METIS, sending partial sums", "Ours, sending partial sums"


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path, help="graph files")
    parser.add_argument("--hosts", type=int, default=8, choices=range(2, 33), metavar="K")
    parser.add_argument("--mbit", type=int, default=100, help="of each link, in each direction")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args(arguments)

    columns: list[Any] = [["", *_TITLES]]
    with running_hosts("bench.full_training_host", options.hosts, options.mbit) as hosts:
        for name, path in (pair for given in options.graphs for pair in graph_files(given).items()):
            graph, seeds = gpucoarsen.read_graph(path), range(1, options.seeds + 1)
            times = [
                [_epoch(hosts, result) for result in _results(graph, len(hosts), seed)]
                for seed in seeds
            ]
            columns.append([name, *map(statistics.fmean, zip(*times))])
    header, *rows = zip(*columns)
    return {"GCN epochs": table(header, rows)}


def _results(graph: gpucoarsen.Graph, k: int, seed: int) -> list[gpucoarsen.Result]:
    theirs = np.asarray(PEERS["metis-cut-2"](graph, k, seed, 1)())
    ours: Any = {"objective": "exchange", "balance": ["vertices", "edges"], "seed": seed}
    return [
        *(gpucoarsen.evaluate(graph, theirs, k=k, partial_sums=sums) for sums in (False, True)),
        gpucoarsen.partition(graph, k, partial_sums=True, **ours),
    ]


def _epoch(hosts: list[Any], result: gpucoarsen.Result) -> float:
    random, n = np.random.default_rng(0), len(result.labels)
    data = {"x": random.random((n, _FEATURES), np.float32), "y": random.integers(_CLASSES, size=n)}
    with tempfile.TemporaryDirectory() as folder:
        result.save_shards(folder, data | {"train_mask": np.arange(n) % 10 == 0})
        ask(hosts, [folder] * len(hosts))
        return float(Path(folder, "seconds").read_text())


if __name__ == "__main__":
    show(run())
