"""A bold first step for a large graph: clusters of many vertices, by label propagation.

Matching would take several steps to get as far, and the first of those keep most of the edges.
"""

from gpucoarsen.arrays import Csr, Int32s
from gpucoarsen.backends.protocol import CoarseningStages
from gpucoarsen.multilevel.presets import Coarsening

# Matching wins on a graph that is sparser than this, and on one that need not shrink so many times.
_LEAST_DEGREE, _LEAST_SHRINKAGE = 5, 250
# A cluster weighs at most so many average vertices, and this share of what one of the coarsest
# level may weigh. Finer levels need smaller pieces to even out the blocks' volumes.
_GROWTH, _SHARE_OF_HEAVIEST = 256, 1 / 8
# It also weighs at most the graph over this. With two blocks, larger clusters now and then hide the
# best cut, and no later step finds it again.
_FEWEST_CLUSTERS = 7000
# If more than this share of the vertices is left, as on a star, the step is dropped.
_STALL = 0.7


def propagated_clusters(
    backend: CoarseningStages,
    graph: Csr,
    settings: Coarsening,
    groups: Int32s,
    total: int,
    target: int,
    key: int,
) -> tuple[Int32s, int] | None:
    """Each vertex's cluster and their number; or None, where matching should go first.

    `total` is the weight of the whole graph, and `target` the size of the coarsest level.
    """
    n, rounds = len(graph.vertex_weights), settings.propagation_rounds
    if not rounds or len(graph.neighbours) <= _LEAST_DEGREE * n or n < _LEAST_SHRINKAGE * target:
        return None
    heaviest = int(_SHARE_OF_HEAVIEST * settings.heaviest * total / target) + 1
    heaviest = min(heaviest, total // _FEWEST_CLUSTERS + 1)
    limit = max(2, min(heaviest, _GROWTH * int(graph.vertex_weights.sum()) // n))
    labels = backend.propagate_labels(graph, groups, limit, rounds, key)
    coarse_of, clusters = backend.number_clusters(labels)
    return (coarse_of, clusters) if clusters <= _STALL * n else None
