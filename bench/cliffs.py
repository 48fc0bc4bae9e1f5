"""Hunts for cliffs: runs in which some option makes the exchange far worse than it need be.

Each option is tried with several seeds on roads, meshes, strips and chains of communities. A run's
yardstick is the better of our plain run and METIS's, for the same number of blocks.
"""

import argparse
import logging
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from bench.known_answers import KNOWN
from bench.peers import PEERS
from bench.records import graph_files
from bench.tables import Tables, show, table
from gpucoarsen import (
    BalanceError,
    Graph,
    Result,
    evaluate,
    partition,
    read_graph,
    refine,
    repartition,
)

_K, _SEEDS, _KNOWN_SEEDS = 32, 4, 8
_LEAST_YARDSTICK = 4  # below this, one more boundary vertex would look like a cliff
_BOTH = ["vertices", "edges"]
Run = Callable[..., Result]  # takes the graph, the plain run's labels, and further options


def _afresh(k: Any = _K, **own: Any) -> Run:
    return lambda graph, plain, **options: partition(graph, k, **(options | own))


def _weighted(graph: Graph, plain: Any, **options: Any) -> Result:
    weights = np.random.default_rng(options["seed"]).integers(1, 4, graph.num_vertices)
    return partition(Graph(graph, vertex_weights=weights), _K, **options)


def _fixed(graph: Graph, plain: Any, **options: Any) -> Result:
    fixed = np.full(len(plain), -1)
    fixed[np.unique(plain, return_index=True)[1]] = np.arange(_K)
    return partition(graph, _K, fixed=fixed, **options)


def _overloaded(graph: Graph, plain: Any, **options: Any) -> Result:
    return refine(graph, np.where(plain == options["seed"], _K - 1, plain), k=_K, **options)


def _grown(graph: Graph, plain: Any, **options: Any) -> Result:
    fewer = partition(graph, _K - 6, **options)
    return repartition(graph, fewer, _K, max_moved=0.3, **options)


OPTIONS: dict[str, Run] = {
    "none": _afresh(),
    "`fast`": _afresh(preset="fast"),
    "edges balanced": _afresh(balance="edges"),
    "vertices and edges": _afresh(balance=_BOTH),
    "vertices and edges, `fast`": _afresh(balance=_BOTH, preset="fast"),
    "4 machines of 8": _afresh((4, 8)),
    "4 machines of 8, vertices and edges": _afresh((4, 8), balance=_BOTH),
    "`imbalance=0.005`": _afresh(imbalance=0.005),
    "`underload=0.03`": _afresh(underload=0.03),
    "`connected`": _afresh(connected=True),
    "`connected`, 4 machines of 8, `underload=0.1`": _afresh((4, 8), connected=True, underload=0.1),
    "vertex weights from 1 to 3": _weighted,
    "a fixed vertex in each block": _fixed,
    "`refine`, with two blocks merged": _overloaded,
    "`repartition` from 26 blocks, with 0.3": _grown,
}


def _graphs(folder: Path) -> Iterator[tuple[str, Graph]]:
    files = graph_files(folder / "other")
    yield from ((name, read_graph(files[name])) for name in ("road-NY", "4elt"))
    yield "strip", Graph(nx.grid_2d_graph(12, 3200))
    yield "ring of cliques", Graph(nx.ring_of_cliques(256, 50))
    yield "chain of communities", _chain(128, 200)


def _chain(count: int, size: int) -> Graph:
    """Random communities of degree 10, each with three edges to the next."""
    random, tails = np.random.default_rng(0), np.repeat(np.arange(count * size), 5)
    heads = tails - tails % size + random.integers(size, size=len(tails))
    firsts = np.repeat(np.arange(count - 1) * size, 3)
    links = [firsts + shift + random.integers(size, size=len(firsts)) for shift in (0, size)]
    return Graph.from_edges(np.append(tails, links[0]), np.append(heads, links[1]))


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="the folder with other/")
    parser.add_argument("--seeds", type=int, default=_SEEDS)
    options = parser.parse_args(arguments)
    logging.getLogger("gpucoarsen").setLevel(logging.ERROR)

    ratios: dict[str, list[tuple[float, str]]] = {title: [] for title in OPTIONS}
    search: Any = {"objective": "exchange", "backend": "cpu"}
    for name, graph in _graphs(options.graphs):
        graph = Graph(graph.to_scipy())  # by position, so that labels are plain arrays
        plain = partition(graph, _K, seed=_SEEDS, **search)
        metis = evaluate(graph, np.asarray(PEERS["metis-cut"](graph, _K, 1, 1)()), k=_K)
        yardstick = max(min(plain.exchange, metis.exchange), _LEAST_YARDSTICK)
        for title, option in OPTIONS.items():
            found: list[float] = []
            for seed in range(options.seeds):
                try:
                    found.append(option(graph, plain.labels, seed=seed, **search).exchange)
                except BalanceError:
                    found.append(np.inf)
            ratios[title] += [(exchange / yardstick, name) for exchange in found]
            if max(found) > 2 * yardstick:
                print(f"{name}, {title}: {found} against {yardstick}", flush=True)
    rows = [
        [
            title,
            statistics.median(ratio for ratio, _ in own),
            sum(ratio > 2 for ratio, _ in own),
            "{:.1f}, {}".format(*max(own)),
        ]
        for title, own in ratios.items()
    ]
    return {
        "cliffs": table(["Option", "Median", "Runs above 2", "The worst"], rows),
        "known answers": _known_answers(
            read_graph(graph_files(options.graphs / "other")["road-NY"])
        ),
    }


def _known_answers(road: Graph) -> str:
    """For the road network, the known answer is the partition that the new vertices came from."""
    old = partition(road, (4, 4))

    def with_new_vertices(seed: int, **options: Any) -> int:
        is_new = np.random.default_rng(seed).random(road.num_vertices) < 0.1
        return repartition(road, np.where(is_new, -1, old.labels), (4, 4), seed=seed, **options).mcv

    cases = KNOWN | {"`repartition` of road-NY, 4x4, a tenth new": (with_new_vertices, old.mcv)}
    rows = []
    for title, (case, known) in cases.items():
        found = ([case(seed=s, preset=p) for s in range(_KNOWN_SEEDS)] for p in ("default", "fast"))
        rows.append([title, known, *map(max, found)])
    return table(["The worst MCV of eight seeds", "Known", "`default`", "`fast`"], rows)


if __name__ == "__main__":
    show(run())
