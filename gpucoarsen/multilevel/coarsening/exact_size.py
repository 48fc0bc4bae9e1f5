"""The paper's coarsening when the levels are the result: it ends at an exact size."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.backends.protocol import CoarseningStages
from gpucoarsen.multilevel.coarsening.levels import (
    STALL,
    CoarseLevel,
    cluster,
    restrict,
    weight_limit,
)
from gpucoarsen.multilevel.coarsening.weights import WHOLE, weighed, weights_of
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.randomness import Stage, derive

_RELAXATION = 1.5


def matched_levels(
    backend: CoarseningStages,
    graph: Csr,
    loads: Int64s,
    groups: Int32s,
    size: int,
    key: int,
    rule: Coarsening,
) -> Iterator[CoarseLevel]:
    """Each level keeps all its edges. Whenever the clusters stall, they may grow heavier.

    Only plain matching, which leaves no way out of a stall, may end above `size`.
    `size` must not be below the number of groups.
    """
    graph, loads, factors = weighed(backend, graph, loads, size)
    total = WHOLE if factors else int(graph.vertex_weights.sum())
    stall = STALL
    for attempt in count():
        n = len(loads)
        if n <= size:
            return
        limit = weight_limit(graph, rule, total, size)
        level_key = derive(key, Stage.COARSENING, attempt)
        coarse_of, clusters = cluster(backend, graph, rule, groups, limit, level_key, fewest=size)
        if clusters <= max(stall * n, size):
            loads = backend.sum_loads(loads, coarse_of, clusters)
            graph = backend.sort_rows(backend.contract(graph, coarse_of, clusters))
            graph = graph._replace(vertex_weights=weights_of(backend.xp, loads, factors))
            groups = restrict(backend.xp, groups, coarse_of, clusters)
            yield CoarseLevel(graph, loads, coarse_of)
        elif rule.two_hop:
            rule = replace(
                rule, heaviest=rule.heaviest * _RELAXATION, growth=None, rating_threshold=False
            )
            if bool(groups.any()):  # the last few groups to shrink may be a tiny part of the graph
                stall = 1 - 2**-32
        else:
            return
