"""An epoch of examples/sampled_sage.py among test hosts, for our partitions and METIS's.

It needs root, iproute2, gpmetis and PyTorch.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.hosts import ask, running_hosts
from bench.peers import gpmetis
from bench.records import graph_files
from bench.tables import Tables, show, table

_FEATURES, _CLASSES = 256, 8  # a row has 1 KiB
_FIGURES = {"rows": "Rows", "busiest": "The busiest block's", "seconds": "Seconds"}


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path, help="graph files")
    parser.add_argument("--hosts", type=int, default=8, choices=range(2, 33), metavar="K")
    parser.add_argument("--mbit", type=int, default=100, help="of each link, in each direction")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args(arguments)

    rows, k = [], options.hosts
    with running_hosts("bench.training_host", k, options.mbit) as hosts:
        for name, path in (pair for given in options.graphs for pair in graph_files(given).items()):
            graph, seeds = gpucoarsen.read_graph(path), range(1, options.seeds + 1)
            job = gpucoarsen.Sampling(np.arange(graph.num_vertices) % 10 == 0, (15, 10), 32)
            ours = [
                gpucoarsen.partition(graph, k, objective="exchange", sampling=job, seed=s).labels
                for s in seeds
            ]
            theirs = [gpmetis("cut", graph, k, seed, 1, np.asarray(job.train))() for seed in seeds]
            for tool, partitions in (("ours", ours), ("METIS", theirs)):
                epochs = [_epoch(hosts, graph, labels, job) for labels in partitions]
                *counts, seconds = (
                    statistics.fmean(e[figure] for e in epochs) for figure in _FIGURES
                )
                estimates = (
                    gpucoarsen.evaluate(graph, p, sampling=job).exchange for p in partitions
                )
                estimate = round(statistics.fmean(estimates))
                rows.append([f"{name}, {tool}", *map(round, counts), estimate, seconds])
    *counted, timed = _FIGURES.values()
    return {"sampled training": table(["", *counted, "Our estimate of that", timed], rows)}


def _epoch(hosts: list[Any], graph: gpucoarsen.Graph, labels: Any, job: gpucoarsen.Sampling) -> Any:
    import torch

    from examples.sampled_sage import deal

    n = graph.num_vertices
    x, y = torch.randn(n, _FEATURES), torch.randint(_CLASSES, (n,))
    with tempfile.TemporaryDirectory() as folder:
        deal(Path(folder), graph, labels, x, y, torch.as_tensor(job.train), job.batch_size)
        ask(hosts, [folder] * len(hosts))
        return json.loads(Path(folder, "log.json").read_text())[0]


if __name__ == "__main__":
    show(run())
