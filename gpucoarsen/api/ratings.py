"""The public functions that show the paper's intermediate results."""

from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.backends.choice import run_on
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.graph import Graph, as_graph
from gpucoarsen.graph.values import integers_of, refuse, whole_number
from gpucoarsen.multilevel.coarsening.ratings import rating_factors, with_rating
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.multilevel.randomness import derive


def rate_edges(
    graph: Any,
    rating: str = "ex_cond",
    trees: int = 20,
    *,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
) -> Any:
    """Each edge's rating, as a symmetric `scipy.sparse.csr_array`. High means "contract this".

    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> rate_edges(path).diagonal(1).round(2).tolist()
    [1.0, 0.33, 1.0]
    """
    graph, settings = as_graph(graph), with_rating(Coarsening(), rating, trees)
    key = derive(0, whole_number(seed, "seed"))

    def rate(chosen: Backend) -> Array:
        csr = chosen.upload(graph._csr)
        return to_host(chosen.rate(csr, rating_factors(chosen, csr, settings, key)))

    to_user = graph._vertex_scale / graph._edge_scale
    to_user *= graph._vertex_scale if settings.rating == "ex_cond" else to_user
    return graph._matrix(run_on(backend, threads, graph, rate) * to_user)


def fundamental_cut_conductance(
    graph: Any, parent: Any, *, backend: str = "auto", threads: int | None = None
) -> Array:
    """For each vertex, the conductance of the cut that removing its parent edge makes.

    `parent` is a spanning forest, with -1 at each component's root. Roots get NaN.

    >>> square = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 0)])
    >>> fundamental_cut_conductance(square, [-1, 0, 1, 2]).tolist()
    [nan, 1.0, 0.5, 1.0]
    """
    graph = as_graph(graph)
    n = graph.num_vertices
    parent = to_host(integers_of(parent, "parent", -1, n, n)).astype(np.int32)
    _check_spanning_forest(graph, parent)

    def conductance(chosen: Backend) -> Array:
        return graph._beside(
            chosen.cut_conductance(chosen.upload(graph._csr), chosen.upload(parent))
        )

    return run_on(backend, threads, graph, conductance)


def _check_spanning_forest(graph: Graph, parent: Array) -> None:
    offsets, heads = to_host(graph._csr.offsets), to_host(graph._csr.neighbours)
    vertices = np.arange(len(parent))
    tails = np.repeat(vertices, np.diff(offsets))
    attached = parent < 0
    attached[tails[parent[tails] == heads]] = True
    refuse(~attached, parent, "parent", "which is not a neighbour of that vertex")
    top = np.where(parent < 0, vertices, parent)
    for _ in range(len(parent).bit_length()):
        top = top[top]
    refuse(parent[top] >= 0, parent, "parent", "which leads into a cycle instead of to a root")
    for arc in np.flatnonzero(top[tails] != top[heads])[:1]:
        raise InputError(
            f"parent does not span the graph: the edge ({tails[arc]}, {heads[arc]}) joins two trees"
        )
