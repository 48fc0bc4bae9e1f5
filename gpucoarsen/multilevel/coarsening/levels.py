"""The paper's coarsening: rate the edges, match them, and contract the pairs, level by level."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from gpucoarsen.arrays import ArrayModule, Csr, Int32s, Int64s
from gpucoarsen.backends.protocol import ID_BITS, CoarseningStages
from gpucoarsen.multilevel.coarsening.merges import Wishes, best_merges
from gpucoarsen.multilevel.coarsening.propagation import propagated_clusters
from gpucoarsen.multilevel.coarsening.ratings import rating_factors
from gpucoarsen.multilevel.coarsening.weights import WHOLE, weights_of
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.randomness import Stage, derive

STALL = 0.95  # coarsening has stalled if a level keeps more than this share of the vertices
# If a contraction keeps over this share of the edges, they are sampled down to about this degree.
_SPARSIFICATION_THRESHOLD, _SAMPLED_DEGREE = 0.75, 9


class CoarseLevel(NamedTuple):
    graph: Csr
    loads: Int64s  # a row per vertex, and a column per constraint
    coarse_of: Int32s  # for each vertex of the level before, its vertex here


def coarse_levels(
    backend: CoarseningStages,
    graph: Csr,
    settings: Coarsening,
    target: int,
    key: int,
    groups: Int32s | None = None,
    *,
    stop_at: int = 0,
    sort_rows: bool = True,
    loads: Int64s | None = None,
    factors: tuple[float, ...] = (),
    only_guides: bool = False,
) -> Iterator[CoarseLevel]:
    """Yields ever smaller graphs, until one has at most `target` vertices or clustering stalls.

    backend, graph  Where to work, and the finest graph, which is not yielded.
    settings        The rating, the kind of matching, and the limits on a cluster's weight.
    target          The number of vertices to aim at. It also sets those limits.
    key             The source of all randomness.
    groups          int32, per vertex. No cluster spans two groups.
    stop_at         Ends the same sequence of levels early, at the first that is so small.
    sort_rows       If False, a graph's rows are sorted only where its rating needs that.
    loads, factors  For several constraints: a row of loads per vertex, and each column's factor.
                    A vertex weight is then the largest product of the two; see weights.py.
    only_guides     Whether the graphs only guide the clustering. Then a dense one keeps just a
                    sample of its edges, and a small one moves from a GPU to the host. The first
                    step may then be label propagation.
    """
    loads = graph.vertex_weights.reshape(-1, 1) if loads is None else loads
    several = loads.shape[1] > 1
    n, total = len(graph.vertex_weights), WHOLE if several else int(graph.vertex_weights.sum())
    grouped = groups is not None and bool(groups.any())
    groups = backend.xp.zeros(n, "int32") if groups is None else groups
    for level in count():
        if n <= max(target, stop_at):
            return
        if only_guides:
            backend = backend.suited_to(len(graph.neighbours))
            graph, groups = backend.upload(graph), backend.upload(groups)
            loads = backend.upload(loads) if several else loads
        limit = weight_limit(graph, settings, total, target)
        level_key = derive(key, Stage.COARSENING, level)
        own = settings if _is_rated(graph, settings) else replace(settings, rating="expansion2")
        bold = None
        if only_guides and not level:
            bold = propagated_clusters(backend, graph, settings, groups, total, target, level_key)
        coarse_of, clusters = bold or cluster(backend, graph, own, groups, limit, level_key)
        if clusters > STALL * n:
            return
        arcs = len(graph.neighbours)
        graph, n = backend.contract(graph, coarse_of, clusters), clusters
        too_many = max(_SPARSIFICATION_THRESHOLD * arcs, 2 * _SAMPLED_DEGREE * n)
        if only_guides and len(graph.neighbours) > too_many:
            sample_key = derive(level_key, Stage.EDGE_SAMPLING)
            graph = backend.sparsify(graph, _SAMPLED_DEGREE, sample_key)
        if sort_rows or _is_rated(graph, settings):
            graph = backend.sort_rows(graph)
        if several:
            loads = backend.sum_loads(loads, coarse_of, n)
            graph = graph._replace(vertex_weights=weights_of(backend.xp, loads, factors))
        else:
            loads = graph.vertex_weights.reshape(-1, 1)
        groups = restrict(backend.xp, groups, coarse_of, n) if grouped else groups[:n]
        yield CoarseLevel(graph, loads, coarse_of)


def weight_limit(graph: Csr, settings: Coarsening, total: int, target: int) -> int:
    """The most that a cluster of this level may weigh:

    min(heaviest * total / target, growth * this level's mean weight)
    """
    heaviest = min(int(settings.heaviest * max(total, target) / target) + 1, 2 * total + 2)
    if not settings.growth:
        return heaviest
    grown = settings.growth * int(graph.vertex_weights.sum()) // len(graph.vertex_weights)
    return max(2, min(heaviest, grown))


def cluster(
    backend: CoarseningStages,
    graph: Csr,
    settings: Coarsening,
    groups: Int32s,
    max_weight: int,
    key: int,
    fewest: int = 0,
) -> tuple[Int32s, int]:
    """Each vertex's cluster, and their number, which is not below `fewest`."""
    factors, tie_key = rating_factors(backend, graph, settings, key), derive(key, Stage.MATCHING)
    priorities = backend.prioritise(graph, factors, groups, tie_key)
    factors = factors if fewest else None  # frees their memory
    mates = backend.match(graph, priorities, max_weight, settings.rating_threshold)
    if settings.two_hop:
        leaders = backend.cluster_two_hop(graph, priorities, mates, groups, max_weight)
    else:
        leaders = backend.pair_leaders(mates)
    coarse_of, clusters = backend.number_clusters(leaders)
    if clusters >= fewest:
        return coarse_of, clusters
    # Only the vertices with the best edges into their clusters stay with their leaders.
    inner = backend.favourites(graph, backend.prioritise(graph, factors, coarse_of, tie_key))
    wishes = Wishes(inner >> ID_BITS, leaders)
    return backend.number_clusters(best_merges(backend.xp, wishes, len(leaders) - fewest)[0])


def restrict(xp: ArrayModule, values: Int32s, coarse_of: Int32s, clusters: int) -> Int32s:
    """One value per cluster, from values on which each cluster's members agree."""
    coarse = xp.empty(clusters, values.dtype)
    coarse[coarse_of] = values
    return coarse


def _is_rated(graph: Csr, settings: Coarsening) -> bool:
    """Whether this level gets the preset's rating, and not the cheapest."""
    most_arcs = min(settings.rated_degree * len(graph.vertex_weights), settings.rated_arcs)
    return len(graph.neighbours) <= most_arcs and settings.rating != "expansion2"
