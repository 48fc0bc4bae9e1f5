"""Coarse graphs for their own sake: their eigenvalue errors, and the time to make them."""

import argparse
import sys
import tracemalloc
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean
from time import perf_counter
from typing import Any

import numpy as np

from bench.generated import generate
from bench.tables import Tables, show, table
from gpucoarsen import Graph, Hierarchy, coarsen, read_graph
from gpucoarsen.api.hardware import Hardware, run_on
from gpucoarsen.graph.graph import data_of, graph_of
from gpucoarsen.multilevel.coarsening.embedded.levels import embedded_levels
from gpucoarsen.multilevel.coarsening.embedded.spectral import START, Eigenvectors

RATINGS: dict[str, dict[str, Any]] = {
    "`spectral`": {"rating": "spectral"},
    "`ex_cond`": {"rating": "ex_cond"},
    "`ex_alg`": {"rating": "ex_alg"},
    "`expansion2`": {"rating": "expansion2"},
    "The preset `paper`": {"preset": "paper"},
}
_STARTS = {
    "`expansion2`'s hierarchy, as shipped": START,
    "`ex_cond`'s hierarchy": replace(START, rating="ex_cond"),
    "No hierarchy: 52 sweeps on the input": replace(START, heaviest=0, growth=None),
}
SEEDS = 1, 2, 3
# The better of Loukas's two methods (JMLR 2019), at a half and at a tenth of the vertices. His code
# is not a package, so these are the only figures that were measured once, and not by this command.
_LOCAL_VARIATION = {
    "PGPgiantcompo": (0.0038, 0.3963),
    "4elt": (0.2011, 2.4597),
    "astro-ph": (0.0001, 0.2871),
    "as-22july06": (0.0383, 0.3121),
}
_LEAST_ERROR = 0.01


def run(arguments: Sequence[str]) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with networks/ and other/")
    options = parser.parse_args(arguments)

    def read(name: str) -> Graph:
        return read_graph(next(options.graphs.glob(f"*/{name}.graph*")))

    graphs = {name: read(name) for name in _LOCAL_VARIATION}
    others = {name: read(name) for name in ("road-NY", "web-Stanford")}
    half, tenth = _errors(graphs, 2, 0), _errors(graphs, 10, 1)
    header, spectral = ["", *graphs, "over local variation"], tenth[1][-1]
    return {
        "eigenvalue error at a half": table(header, half, decimals=3),
        "eigenvalue error at a tenth": table(header, tenth, decimals=3),
        "spectral headline": f"At a tenth of the vertices, its error in those is {spectral:.2f} "
        "of the error of Loukas's local variation.",
        "start of the vectors": _starts(graphs | others),
        "coarsening time": _times(others["web-Stanford"]),
    }


def _errors(graphs: dict[str, Graph], divisor: int, column: int) -> list[list[Any]]:
    """A row for local variation, and then one for each of `RATINGS`."""
    theirs = [errors[column] for errors in _LOCAL_VARIATION.values()]
    rows: list[list[Any]] = [["Local variation", *theirs, 1.0]]
    for title, options in RATINGS.items():
        errors, cells = [], []
        for graph in graphs.values():
            size = graph.num_vertices // divisor
            runs = [coarsen(graph, size=size, seed=seed, **options) for seed in SEEDS]
            errors.append(mean(hierarchy.eigenvalue_error() for hierarchy in runs))
            reached = round(mean(hierarchy.levels[-1].num_vertices for hierarchy in runs))
            cells.append(errors[-1] if reached == size else f"{errors[-1]:.3f} at {reached:,}")
        ratios = [max(a, _LEAST_ERROR) / max(b, _LEAST_ERROR) for a, b in zip(errors, theirs)]
        is_comparable = not any(isinstance(cell, str) for cell in cells)
        rows.append([title, *cells, geometric_mean(ratios) if is_comparable else None])
    return rows


def _starts(graphs: dict[str, Graph]) -> str:
    rows = []
    for title, start in _STARTS.items():
        errors, seconds = [], 0.0
        for graph in graphs.values():
            data, embed = data_of(graph), partial(Eigenvectors, start=start)
            given = data.csr, data.loads.values, np.zeros(data.num_vertices, np.int32)
            task = partial(_all_levels, given=(*given, data.num_vertices // 10, 1, embed))
            began = perf_counter()
            levels = run_on(Hardware("cpu"), data.csr, 1.0, task)
            seconds += perf_counter() - began
            coarse = [graph_of(data.coarsened(level.graph, level.loads)) for level in levels]
            maps = [level.coarse_of for level in levels]
            errors.append(Hierarchy([graph, *coarse], maps, "cpu").eigenvalue_error())
        rows.append([title, *errors, f"{seconds:.1f}"])
    return table(["The vectors start on", *graphs, "seconds in all"], rows, decimals=3)


def _all_levels(backend: Any, given: tuple[Any, ...]) -> list[Any]:
    return list(embedded_levels(backend, *given))


def _times(web: Graph) -> str:
    generated = {
        f"{shape}, {edges:,} edges": generate(shape, edges)
        for shape in ("network", "grid")
        for edges in (10**6, 10**7)
    }
    rows = []
    for name, graph in ({"web-Stanford": web} | generated).items():
        features = np.random.default_rng(0).random((graph.num_vertices, 16), np.float32)
        methods: list[dict[str, Any]] = [{}, {"rating": "spectral"}, {"features": features}]
        seconds, peaks = zip(*(_cost(graph, method) for method in methods))
        rows.append([name, *seconds, *(peak // graph.num_edges for peak in peaks)])
    names = "`ex_cond`", "`spectral`", "features"
    return table(["", *(f"{n}, s" for n in names), *(f"{n}, bytes/edge" for n in names)], rows)


def _cost(graph: Graph, method: dict[str, Any]) -> tuple[float, int]:
    """The seconds of a second run, and the most bytes that the first one held."""
    tracemalloc.start()
    coarsen(graph, ratio=0.1, backend="cpu", **method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    began = perf_counter()
    coarsen(graph, ratio=0.1, backend="cpu", **method)
    return perf_counter() - began, peak


if __name__ == "__main__":
    show(run(sys.argv[1:]))
