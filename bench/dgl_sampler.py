"""Our estimates of sampling, over the rows that DGL's own sampler fetches in an epoch.

It runs in DGL's environment: .venv-dgl/bin/python -m bench.dgl_sampler FOLDER
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import dgl
import numpy as np
import torch

import gpucoarsen
from bench.records import graph_files, ratio
from bench.tables import Tables, publish, show, table

_K, _EPOCHS = 8, 3
_JOBS = ((15, 10), 32), ((15, 10), 1024), ((10, 25), 32), ((15, 10, 5), 32), ((5, 10, 15), 32)


def run(folder: Path) -> Tables:
    graphs, rows = [gpucoarsen.read_graph(path) for path in graph_files(folder).values()], []
    for fanouts, batch_size in _JOBS:
        pairs = [_exchanges(graph, fanouts, batch_size) for graph in graphs]
        ratios = [ours / theirs for ours, theirs in pairs]
        rows.append(
            [f"{fanouts}, batches of {batch_size:,}", ratio(pairs), min(ratios), max(ratios)]
        )
    return {"against DGL": table(["Fanouts", "suite", "lowest", "highest"], rows)}


def _exchanges(graph: gpucoarsen.Graph, fanouts: tuple[int, ...], size: int) -> tuple[int, float]:
    train = np.arange(graph.num_vertices) % 10 == 0
    job = gpucoarsen.Sampling(train, fanouts, size)
    result = gpucoarsen.partition(graph, _K, objective="exchange", preset="fast", sampling=job)
    g = dgl.graph(tuple(torch.as_tensor(ends).long() for ends in graph.to_scipy().nonzero()))
    sampler = dgl.dataloading.NeighborSampler(fanouts[::-1])
    rows: Any = np.zeros((_K, _K))
    for block in [*range(_K)] * _EPOCHS:
        seeds = torch.as_tensor(np.flatnonzero(train & (result.labels == block)))
        for met, _, _ in dgl.dataloading.DataLoader(
            g, seeds, sampler, batch_size=size, shuffle=True
        ):
            rows[:, block] += np.bincount(result.labels[met.numpy()], minlength=_K)
    np.fill_diagonal(rows, 0)
    return result.exchange, max(rows.sum(axis=0).max(), rows.sum(axis=1).max()) / _EPOCHS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder of graphs")
    parser.add_argument("--publish", action="store_true", help="also write the table into the docs")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "Dataloader CPU affinity")
    show(tables := run(options.graphs))
    if options.publish:
        publish(tables)
