"""The public function `coarsen`."""

import logging
import numbers
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from gpucoarsen.api.hardware import handed_back, run_on
from gpucoarsen.api.hierarchy import Hierarchy
from gpucoarsen.api.options import BackendName, PresetName, Rating, hardware_of, preset_of
from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.arrays import Int32s, map_arrays, to_host
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import vertex_values
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import integers_of, one_of, whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.forms import form_of
from gpucoarsen.graph.graph import Graph, graph_of
from gpucoarsen.graph.vertex_data.features import features_of
from gpucoarsen.graph.vertex_data.order import in_order
from gpucoarsen.multilevel.coarsening.embedded.features import SmoothedFeatures
from gpucoarsen.multilevel.coarsening.embedded.levels import embedded_levels
from gpucoarsen.multilevel.coarsening.embedded.spectral import Eigenvectors
from gpucoarsen.multilevel.coarsening.exact_size import matched_levels
from gpucoarsen.multilevel.coarsening.levels import CoarseLevel
from gpucoarsen.multilevel.presets import HIERARCHY_GPU_WORK
from gpucoarsen.randomness import derive


class _Default(int):
    """A number that can be told from the same number given by a caller."""


_USUAL_SIZE, _USUAL_TREES = _Default(100), 20
_log = logging.getLogger("gpucoarsen")


@follows_data
def coarsen(
    graph: GraphOrPath,
    *,
    size: int = _USUAL_SIZE,
    ratio: float | None = None,
    preset: PresetName = "default",
    rating: Rating | Literal["spectral"] | None = None,
    features: ArrayInput | None = None,
    trees: int = _USUAL_TREES,
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    groups: ArrayInput | None = None,
) -> Hierarchy:
    """Contract a graph, level by level, until it has the size that you ask for.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph to contract.
    size : int
        The number of vertices of the last level. A smaller graph stays as it is. Where the groups
        or the preset "paper" do not allow this size, a notice says so.
    ratio : float, optional
        In place of `size`: the share of the vertices to keep, rounded to the nearest number.
    rating : {"spectral", "ex_cond", "ex_alg", "expansion2"}, optional
        "spectral" keeps the lowest eigenvalues and eigenvectors of the Laplacian, with clusters of
        very different sizes. The others are the paper's, and keep the clusters' weights even.
    features : array_like, sparse matrix, tensor or str, optional
        In place of a rating: a row of numbers for each vertex, or the name of that attribute.
        Vertices merge if their rows are alike after averaging over the neighbours, even without an
        edge between them.
    preset, trees
        As for `partition`. They apply only to the paper's ratings.
    seed, backend, threads
        As for `partition`.
    groups : array_like of int or str, optional
        A number for each vertex, such as PyTorch Geometric's `batch`; or the name of that
        attribute; or "node_type". Vertices of different groups are never merged, so each group
        keeps at least one vertex, whatever `size` is.

    Returns
    -------
    Hierarchy
        All the levels, and the maps between them.

    Examples
    --------
    >>> star = Graph.from_edges([(0, leaf) for leaf in range(1, 1000)])
    >>> coarsen(star, size=20).levels[-1].num_vertices
    20
    >>> coarsen(star, ratio=0.1, rating="spectral").levels[-1].num_vertices
    100
    """
    data, key = input_data(graph), derive(0, whole_number(seed, "seed"))
    data.check_undirected("coarsen")
    wanted, n = _wanted_size(data.num_vertices, size, ratio), data.num_vertices
    levels_of = _method(data, preset, rating, vertex_values(graph, features, "features"), trees)
    group_of, group_count = _numbered(graph, data, groups)
    target = max(wanted, group_count)

    def build(chosen: Backend) -> tuple[list[CoarseLevel], str]:
        own = chosen.xp.zeros(n, "int32") if group_of is None else chosen.upload(group_of)
        built = levels_of(chosen, data.csr, data.loads.values, own, target, key)
        hand_back = partial(handed_back, chosen, data.csr)
        return [map_arrays(hand_back, level) for level in built], chosen.name

    levels, name = run_on(hardware_of(backend, threads), data.csr, HIERARCHY_GPU_WORK, build)
    reached = len(levels[-1].loads) if levels else n
    if reached > wanted or (reached < wanted and size is not _USUAL_SIZE):
        cause = _cause(reached, wanted, group_count)
        _log.warning(
            "the last level has %s vertices, not %s: %s", f"{reached:,}", f"{wanted:,}", cause
        )
    graphs = [graph_of(data.coarsened(level.graph, level.loads)) for level in levels]
    finest = graph if isinstance(graph, Graph) else graph_of(data)
    maps = [data.for_user(level.coarse_of) for level in levels]
    return Hierarchy([finest, *graphs], maps, name, _form=form_of(graph))


def _wanted_size(n: int, size: Any, ratio: Any) -> int:
    if ratio is None:
        return whole_number(size, "size", 1)
    if size is not _USUAL_SIZE:
        raise InputError("give size or ratio, not both")
    if isinstance(ratio, bool) or not isinstance(ratio, numbers.Real) or not 0 < float(ratio) <= 1:
        raise InputError(
            f"ratio is the share of the vertices to keep, above 0 and at most 1; not {ratio!r}"
        )
    return max(round(float(ratio) * n), 1)


def _method(
    data: GraphData, preset: Any, rating: Any, features: Any, trees: int
) -> Callable[..., Iterator[CoarseLevel]]:
    if rating is not None:
        one_of(rating, "rating", ("spectral", *get_args(Rating)))
    if features is None and rating != "spectral":
        return partial(matched_levels, rule=preset_of(preset, rating, trees).coarsening)
    if features is not None and rating is not None:
        raise InputError(f"features take the place of a rating, so leave out the rating {rating}")
    if preset != "default" or trees != _USUAL_TREES:
        option = "trees" if preset == "default" else "preset"
        method = "the rating spectral" if features is None else "features"
        raise InputError(
            f"{option} applies only to the paper's ratings; leave it out with {method}"
        )
    if features is None:
        return partial(embedded_levels, embed=Eigenvectors)
    embed = partial(SmoothedFeatures, features=features_of(data, features))
    return partial(embedded_levels, embed=embed)


def _numbered(graph: Any, data: GraphData, groups: Any) -> tuple[Int32s | None, int]:
    """Each vertex's group, counted from 0, and the number of groups."""
    if groups is None:
        return None, 1
    if data.node_types and isinstance(groups, str) and groups == "node_type":
        groups = np.repeat(np.arange(len(data.node_types)), [n for _, n in data.node_types])
    groups = vertex_values(graph, groups, "groups")
    given = integers_of(
        in_order(data, groups, "groups"), "groups", -(2**63), 2**63, data.num_vertices
    )
    kinds, group_of = np.unique(to_host(given), return_inverse=True)
    return group_of.astype(np.int32), len(kinds)


def _cause(reached: int, wanted: int, groups: int) -> str:
    if reached < wanted:
        return "the graph has no more"
    if reached == groups:
        return "each group keeps a vertex of its own"
    return (
        "the plain matching of the preset paper stalls on stars and on vertices without edges; "
        "the other presets reach any size"
    )
