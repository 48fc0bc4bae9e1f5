"""Machines of several devices, and the edges that the clusters of Cluster-GCN keep."""

import argparse
import statistics
from collections import defaultdict
from pathlib import Path

import numpy as np

import gpucoarsen
from bench.peers import PEERS
from bench.records import graph_files, ratio
from bench.tables import Tables, show, table

_MACHINES, _DEVICES, _CLUSTERS = 4, 8, 128


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder of graphs")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args(arguments)

    pairs, kept = defaultdict(list), []
    for path in graph_files(options.graphs).values():
        graph, seeds = gpucoarsen.read_graph(path), range(1, options.seeds + 1)
        runs = [_two_levels(graph, seed) for seed in seeds]
        for row in runs[0]:
            pairs[row].append(tuple(np.mean([figures[row] for figures in runs], axis=0)))
        kept.append(np.mean([_kept_edges(graph, seed) for seed in seeds], axis=0))
    levels = [[row, ratio(found), max(a / b for a, b in found)] for row, found in pairs.items()]
    shares = [f"{statistics.fmean(column):.1%}" for column in zip(*kept)]
    better = f"{sum(ours >= theirs for ours, theirs in kept)} of {len(kept)}"
    return {
        "machines": table([f"k=({_MACHINES}, {_DEVICES})", "suite", "worst graph"], levels),
        "kept edges": table(
            ["", "`ClusterData`", "METIS", "Graphs on which we keep as many"],
            [[f"Edges kept by {_CLUSTERS} clusters", *shares, better]],
        ),
    }


def _two_levels(graph: gpucoarsen.Graph, seed: int) -> dict[str, tuple[float, float]]:
    layout, k = (_MACHINES, _DEVICES), _MACHINES * _DEVICES
    both, upper, flat = (
        gpucoarsen.partition(graph, blocks, objective="exchange", seed=seed)
        for blocks in (layout, _MACHINES, k)
    )
    metis = gpucoarsen.evaluate(
        graph, np.asarray(PEERS["metis-cut"](graph, k, seed, 1)()), k=layout
    )
    assert both.machines and metis.machines
    return {
        f"The machines' exchange, over our run's for {_MACHINES} blocks": (
            both.machines.exchange,
            upper.exchange,
        ),
        f"The devices' exchange, over our run's for {k}": (both.exchange, flat.exchange),
        "The machines' exchange, over METIS's": (both.machines.exchange, metis.machines.exchange),
        "The devices' exchange, over METIS's": (both.exchange, metis.exchange),
        f"Time, over our run's for {k}": (both.timings["total"], flat.timings["total"]),
    }


def _kept_edges(graph: gpucoarsen.Graph, seed: int) -> list[float]:
    """With the defaults of `ClusterData`, and with METIS's."""
    ours = gpucoarsen.partition(graph, _CLUSTERS, objective="cut", seed=seed)
    theirs = gpucoarsen.evaluate(graph, np.asarray(PEERS["metis-cut"](graph, _CLUSTERS, seed, 1)()))
    return [1 - result.edge_cut / graph.num_edges for result in (ours, theirs)]


if __name__ == "__main__":
    show(run())
