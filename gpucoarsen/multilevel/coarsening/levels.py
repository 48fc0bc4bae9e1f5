"""Rate, match, contract, and again: the levels of a hierarchy."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from gpucoarsen.arrays import Array, Csr
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.coarsening.ratings import rating_factors
from gpucoarsen.multilevel.coarsening.weights import WHOLE, weighed, weights_of
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.randomness import Stage, derive

_RELAXATION = 1.5


class CoarseLevel(NamedTuple):
    graph: Csr
    loads: Array  # a row per vertex, and a column per constraint
    coarse_of: Array  # for each vertex of the level before, its vertex here


def coarse_levels(
    backend: Backend,
    graph: Csr,
    settings: Coarsening,
    target: int,
    key: int,
    groups: Array | None = None,
    stop_at: int = 0,
    sort_rows: bool = True,
    loads: Array | None = None,
    factors: tuple[float, ...] = (),
    may_leave_device: bool = False,
) -> Iterator[CoarseLevel]:
    """Ever smaller graphs, down to `target` vertices. No cluster spans two groups.

    With `stop_at`, the same sequence ends early, at the first level that is so small.
    Without `sort_rows`, rows are sorted only if the rating needs it.
    With several `loads`, the graphs' vertex weights are those of `weights_of`, by `factors`.
    With `may_leave_device`, small levels are built on the host, and their arrays lie there.
    """
    several = loads is not None and loads.shape[1] > 1
    n, total = len(graph.vertex_weights), WHOLE if several else int(graph.vertex_weights.sum())
    grouped = groups is not None and bool(groups.any())
    groups = backend.xp.zeros(n, "int32") if groups is None else groups
    heaviest = min(int(settings.heaviest * max(total, target) / target) + 1, 2 * total + 2)
    for level in count():
        if n <= max(target, stop_at):
            return
        if may_leave_device:
            backend = backend.suited_to(len(graph.neighbours))
            graph, groups = backend.upload(graph), backend.upload(groups)
            loads = backend.upload(loads) if several else None
        limit = heaviest
        if settings.growth:
            limit = max(2, min(heaviest, settings.growth * int(graph.vertex_weights.sum()) // n))
        level_key = derive(key, Stage.COARSENING, level)
        own = settings if _is_rated(graph, settings) else replace(settings, rating="expansion2")
        coarse_of, clusters = _cluster(backend, graph, own, groups, limit, level_key)
        if clusters > settings.stall * n:
            return
        arcs = len(graph.neighbours)
        graph, n = backend.contract(graph, coarse_of, clusters), clusters
        if settings.sampled_degree and len(graph.neighbours) > max(
            settings.stubborn * arcs, 2 * settings.sampled_degree * n
        ):
            sample_key = derive(level_key, Stage.EDGE_SAMPLING)
            graph = backend.sparsify(graph, settings.sampled_degree, sample_key)
        if sort_rows or _is_rated(graph, settings):
            graph = backend.sort_rows(graph)
        if several:
            loads = backend.sum_loads(loads, coarse_of, n)
            graph = graph._replace(vertex_weights=weights_of(backend.xp, loads, factors))
        else:
            loads = graph.vertex_weights.reshape(-1, 1)
        groups = restrict(backend.xp, groups, coarse_of, n) if grouped else groups[:n]
        yield CoarseLevel(graph, loads, coarse_of)


def levels_down_to(
    backend: Backend,
    graph: Csr,
    loads: Array,
    settings: Coarsening,
    size: int,
    key: int,
    groups: Array | None = None,
) -> Iterator[CoarseLevel]:
    """`coarse_levels`, but with ever heavier clusters whenever they stall above `size`.

    `size` must not be below the number of groups.
    """
    graph, loads, factors = weighed(backend, graph, loads, size)
    groups = None if groups is None else backend.upload(groups)
    while True:
        levels = coarse_levels(
            backend, graph, settings, size, key, groups, loads=loads, factors=factors
        )
        for level in levels:
            graph, loads = level.graph, level.loads
            if groups is not None:
                groups = restrict(backend.xp, groups, level.coarse_of, len(loads))
            yield level
        if len(graph.vertex_weights) <= size or not settings.gather_leftovers:
            return
        heaviest = settings.heaviest * _RELAXATION
        settings = replace(settings, heaviest=heaviest, growth=None, choosy=False)
        if groups is not None:  # the last few groups to shrink may be a tiny part of the graph
            settings = replace(settings, stall=1 - 2**-32)


def restrict(xp: Any, values: Array, coarse_of: Array, clusters: int) -> Array:
    """One value per cluster, from values on which each cluster's members agree."""
    coarse = xp.empty(clusters, values.dtype)
    coarse[coarse_of] = values
    return coarse


def _is_rated(graph: Csr, settings: Coarsening) -> bool:
    """Whether this level gets the preset's rating, and not the cheapest."""
    sparse = len(graph.neighbours) <= settings.rated_degree * len(graph.vertex_weights)
    return sparse and settings.rating != "expansion2"


def _cluster(
    backend: Backend, graph: Csr, settings: Coarsening, groups: Array, max_weight: int, key: int
) -> tuple[Array, int]:
    factors = rating_factors(backend, graph, settings, key)
    priorities = backend.prioritise(graph, factors, groups, derive(key, Stage.MATCHING))
    del factors
    mates = backend.match(graph, priorities, max_weight, settings.choosy)
    if settings.gather_leftovers:
        leaders = backend.gather_leftovers(graph, priorities, mates, groups, max_weight)
    else:
        leaders = backend.pair_leaders(mates)
    return backend.number_clusters(leaders)
