"""The one weight that rates and caps a cluster, when it has a load in each of several constraints.

That weight is the largest share that the cluster holds of any constraint's total. So a cap on the
weight is a cap on every load.
"""

from functools import reduce

import numpy as np

from gpucoarsen.arrays import ArrayModule, Constraints, Csr, Int64s
from gpucoarsen.backends.protocol import Device

WHOLE = 2**44  # the weight of a constraint's total


def weighed(
    backend: Device, graph: Csr, loads: Int64s, clusters: int
) -> tuple[Csr, Int64s, tuple[float, ...]]:
    """The graph on the device, with its weights from `loads`. Also those, and their factors."""
    loads = backend.upload(loads)
    factors = _factors(loads, clusters) if loads.shape[1] > 1 else ()
    graph = graph._replace(vertex_weights=weights_of(backend.xp, loads, factors))
    return backend.upload(graph), loads, factors


def _factors(loads: Int64s, clusters: int) -> tuple[float, ...]:
    """What a unit of each load weighs, for coarsening down to so many clusters.

    A constraint that has fewer vertices than there are clusters gets a lower factor. Otherwise each
    of its few vertices would weigh more than a whole cluster may.
    """
    factors = []
    for constraint in range(loads.shape[1]):
        load = loads[:, constraint]
        share = min(int((load > 0).sum()) / clusters, 1.0)
        factors.append(WHOLE * share / max(int(load.sum()), 1))
    return tuple(factors)


def weights_of(xp: ArrayModule, loads: Int64s, factors: tuple[float, ...]) -> Int64s:
    if loads.shape[1] == 1:
        return loads.reshape(-1)
    shares = (loads[:, constraint] * factor for constraint, factor in enumerate(factors))
    return reduce(xp.maximum, shares).astype("int64")


def weight_limits(weights: Int64s, constraints: Constraints) -> Int64s:
    """A limit per block for `weights`: those of the largest constraint, scaled to their total."""
    totals = constraints.loads.sum(axis=0)
    total = int(weights.sum())
    largest = int(totals.max())
    limits = constraints.limits[:, totals.argmax()]
    scaled = (min(limit * total // max(largest, 1), total) for limit in limits.tolist())
    return np.fromiter(scaled, np.int64)
