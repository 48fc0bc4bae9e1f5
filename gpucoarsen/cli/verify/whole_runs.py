"""Whole partitions and hierarchies, with every traffic model and rating, to compare backends by."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gpucoarsen import Graph, Sampling, coarsen, partition
from gpucoarsen.arrays import Array, Int32s
from gpucoarsen.backends.cuda.trial import Trial
from gpucoarsen.graph.building.cleaning import quiet_cleaning

Run = Callable[..., Array]  # from the options `backend` and `threads` to a number per vertex


def whole_runs(graph: Graph) -> dict[str, Run]:
    n, random, arcs = graph.num_vertices, np.random.default_rng(0), graph.to_scipy().tocoo()
    kept = random.random(arcs.nnz) < 0.7
    with quiet_cleaning():
        digraph = Graph.from_edges(arcs.row[kept], arcs.col[kept], num_vertices=n, directed=True)
    labels, exchange = partial(_labels, graph), {"objective": "exchange", "preset": "fast"}
    job = Sampling(np.arange(n) % 10 == 0, (5, 3), 32)
    ratings = "ex_cond", "ex_alg", "expansion2", "spectral"
    return {
        "default, k=2": partial(labels, 2),
        "fast, k=70": partial(labels, 70, preset="fast"),
        "cut": partial(labels, 8, objective="cut", preset="fast"),
        "2 loads, 2 machines": partial(labels, (2, 2), balance=["vertices", "edges"], **exchange),
        "directed": partial(_labels, digraph, 4, **exchange),
        "partial sums": partial(_labels, digraph, 4, partial_sums=True, objective="exchange"),
        "sampling": partial(labels, 4, sampling=job, **exchange),
        "paper": partial(labels, 2, preset="paper"),
        **{f"coarsen, {name}": partial(_clusters, graph, rating=name) for name in ratings},
        "coarsen, features": partial(_clusters, graph, features=random.random((n, 8))),
    }


def on_the_device(graph: Graph) -> Trial:
    """Even a small graph's first levels then stay on a GPU."""
    return Trial(host_entries=graph.num_edges)


def _labels(graph: Graph, k: Any, **options: Any) -> Int32s:
    return partition(graph, k, **options).labels


def _clusters(graph: Graph, **options: Any) -> Int32s:
    return coarsen(graph, ratio=0.4, **options).clusters()
