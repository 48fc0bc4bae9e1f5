"""Whole calls, with every traffic model, preset and option, to compare backends by."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import triu

from gpucoarsen import (
    Graph,
    Hypergraph,
    Result,
    Sampling,
    coarsen,
    evaluate,
    partition,
    rate_edges,
    refine,
    repartition,
)
from gpucoarsen.graph.building.cleaning import quiet_cleaning

Run = Callable[..., tuple[Any, ...]]  # from the options `backend` and `threads` to what must agree
# Between them, these reach every stage at a million edges.
RACES = (
    "default, k=2",
    "fast, k=70",
    "weights",
    "cut",
    "partial sums",
    "sampling",
    "message cost",
    "repartition, to 5 blocks",
    "rate_edges",
    "hypergraph",
    "paper",
    "coarsen, ex_alg",
    "coarsen, spectral",
)


def whole_runs(graph: Graph) -> dict[str, Run]:
    n, random, arcs = graph.num_vertices, np.random.default_rng(0), graph.to_scipy().tocoo()
    kept, edges = random.random(arcs.nnz) < 0.7, triu(arcs)
    with quiet_cleaning():
        digraph = Graph.from_edges(arcs.row[kept], arcs.col[kept], num_vertices=n, directed=True)
        weighted = Graph.from_edges(
            edges.row,
            edges.col,
            num_vertices=n,
            weights=random.integers(1, 100, edges.nnz),
            vertex_weights=random.integers(1, 4, n),
            vertex_sizes=random.integers(1, 4, n),
        )
        nets = Hypergraph(digraph.to_scipy())
    vertices, fast = np.arange(n), partial(_outcome, partition, preset="fast")
    exchange, given = partial(fast, objective="exchange"), vertices * 4 // n
    anew = partial(_outcome, repartition, graph, given[: n * 9 // 10], preset="fast")
    links = Sampling(np.array([arcs.row[::50], arcs.col[::50]]), (3, 2), 32, negatives=1)
    ratings = "ex_cond", "ex_alg", "expansion2", "spectral"
    return {
        "default, k=2": partial(_outcome, partition, graph, 2),
        "fast, k=70": partial(fast, graph, 70),
        "strong": partial(_outcome, partition, graph, 2, preset="strong"),
        "paper": partial(_outcome, partition, graph, 2, preset="paper"),
        "weights": partial(fast, weighted, 2, objective="volume"),
        "cut": partial(fast, graph, 8, objective="cut"),
        "2 loads, 2 machines": partial(exchange, graph, (2, 2), balance=["vertices", "edges"]),
        "targets, fixed, underload": partial(
            fast, graph, 3, targets=[1, 2, 3], fixed={0: 2, 1: 0}, underload=0.1
        ),
        "rating, trees, runs": partial(fast, graph, 2, rating="ex_cond", trees=40, runs=2),
        "connected": partial(fast, graph, 4, connected=True, imbalance=0.1),
        "message cost": partial(exchange, graph, 8, message_cost=100),
        "directed": partial(exchange, digraph, 4),
        "partial sums": partial(exchange, digraph, 4, partial_sums=True, preset="default"),
        "partial sums, undirected": partial(exchange, graph, 4, partial_sums=True),
        "sampling": partial(exchange, graph, 4, sampling=Sampling(vertices % 10 == 0, (5, 3), 32)),
        "sampling, links": partial(exchange, graph, 4, sampling=links),
        "hypergraph": partial(fast, nets, 4),
        "hypergraph, connectivity": partial(fast, nets, 2, objective="volume"),
        "hypergraph, cut": partial(fast, nets, 2, objective="cut", preset="default"),
        "repartition": anew,
        "repartition, to 5 blocks": partial(anew, 5, max_moved=0),
        "refine": partial(_outcome, refine, graph, given, preset="fast"),
        "evaluate": partial(_outcome, evaluate, graph, given),
        "rate_edges": lambda **hardware: (rate_edges(graph, **hardware).data,),
        **{f"coarsen, {name}": partial(_clusters, graph, rating=name) for name in ratings},
        "coarsen, features": partial(_clusters, graph, features=random.random((n, 8))),
        "coarsen, to a size": partial(_clusters, graph, ratio=None, size=n // 3, groups=given),
    }


def _outcome(call: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Any, ...]:
    result = call(*arguments, **options)
    return result.labels, result.block_volumes, result.block_halos, result.edge_cut


def _clusters(graph: Graph, ratio: float | None = 0.4, **options: Any) -> tuple[Any, ...]:
    return (coarsen(graph, ratio=ratio, **options).clusters(),)
