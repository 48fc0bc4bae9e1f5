"""The public functions that show the paper's intermediate results."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.hardware import handed_back, run_on
from gpucoarsen.api.options import BackendName, Rating, hardware_of, preset_of
from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.arrays import Floats, Int32s, to_host
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import integers_of, refuse, whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.multilevel.coarsening.ratings import rating_factors
from gpucoarsen.multilevel.presets import HIERARCHY_GPU_WORK, PASS_GPU_WORK
from gpucoarsen.randomness import derive

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@follows_data
def rate_edges(
    graph: GraphOrPath,
    rating: Rating = "ex_cond",
    trees: int = 20,
    *,
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
) -> "csr_array":
    """Rate each edge as coarsening does. A high rating means "contract this edge".

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        Of several vertex weights, the first counts. A vertex of weight 0 is rated as if it had
        the smallest unit of weight.
    rating : {"ex_cond", "ex_alg", "expansion2"}
        The paper's equation (6), (2) or (1).
    trees, seed, backend, threads
        As for `partition`.

    Returns
    -------
    scipy.sparse.csr_array
        A symmetric matrix with an entry for each edge.

    Examples
    --------
    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> rate_edges(path).diagonal(1).round(2).tolist()
    [1.0, 0.33, 1.0]
    """
    data, settings = input_data(graph), preset_of("default", rating, trees).coarsening
    data.check_undirected("rate_edges")
    key = derive(0, whole_number(seed, "seed"))

    def rate(chosen: Backend) -> Floats:
        csr = chosen.upload(data.csr)
        return to_host(chosen.rate(csr, rating_factors(chosen, csr, settings, key)))

    to_user = data.loads.scales[0] / data.edge_scale
    to_user *= data.loads.scales[0] if settings.rating == "ex_cond" else to_user
    return data.matrix(
        run_on(hardware_of(backend, threads), data.csr, HIERARCHY_GPU_WORK / 2, rate) * to_user
    )


@follows_data
def fundamental_cut_conductance(
    graph: GraphOrPath,
    parent: ArrayInput,
    *,
    backend: BackendName = "auto",
    threads: int | None = None,
) -> NDArray[np.float64]:
    """Find the conductance of the cut that each edge of a spanning forest defines.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph that the forest spans.
    parent : array_like of int
        The position of each vertex's parent, with -1 at each component's root.
    backend, threads
        As for `partition`.

    Returns
    -------
    ndarray of float64
        For each vertex, the conductance of the cut between its subtree and the rest of its
        component. Roots get NaN.

    Examples
    --------
    >>> square = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 0)])
    >>> fundamental_cut_conductance(square, [-1, 0, 1, 2]).tolist()
    [nan, 1.0, 0.5, 1.0]
    """
    data = input_data(graph)
    data.check_undirected("fundamental_cut_conductance")
    n = data.num_vertices
    parents = to_host(integers_of(parent, "parent", -1, n, n)).astype(np.int32)
    _check_spanning_forest(data, parents)

    def conductance(chosen: Backend) -> Floats:
        cuts = chosen.cut_conductance(chosen.upload(data.csr), chosen.upload(parents))
        return data.for_user(handed_back(chosen, data.csr, cuts))

    return run_on(hardware_of(backend, threads), data.csr, PASS_GPU_WORK, conductance)


def _check_spanning_forest(graph: GraphData, parent: Int32s) -> None:
    offsets, heads = to_host(graph.csr.offsets), to_host(graph.csr.neighbours)
    vertices = np.arange(len(parent))
    tails = np.repeat(vertices, np.diff(offsets))
    attached = parent < 0
    attached[tails[parent[tails] == heads]] = True
    refuse(~attached, parent, "parent", "which is not a neighbour of that vertex")
    top = np.where(parent < 0, vertices, parent)
    for _ in range(len(parent).bit_length()):
        top = top[top]
    refuse(parent[top] >= 0, parent, "parent", "which leads into a cycle instead of to a root")
    if (arc := first_of(np.flatnonzero(top[tails] != top[heads]))) is not None:
        raise InputError(
            f"parent does not span the graph: the edge ({tails[arc]}, {heads[arc]}) joins two trees"
        )
