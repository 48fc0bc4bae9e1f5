"""Coarsening that stops where the communities are whole. Sequential, for a small level on the host.

A cluster is *whole* if its conductance is low: few of its members' arcs leave it. Each other
cluster joins the neighbour that it has most in common with. So communities of any size become one
vertex each, and none is joined to the next while it is still in parts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import row, weight_of

_CONDUCTANCES = 1 / 8, 1 / 64, 0.0  # the last leaves the components
_MOST_ROUNDS = 24


class _Clusters(NamedTuple):
    """Each is known by its first member. All arrays have an entry per vertex."""

    cluster_of: Int32s
    next_member: Int32s  # a ring through each cluster
    weights: Int64s
    volumes: Floats  # the sum of the members' weighted degrees in the input
    cuts: Int64s
    shared: Int64s  # scratch: the weight of the edges to the cluster at hand
    neighbours: Int32s  # scratch: the clusters that have any


def whole_communities(
    graph: Csr, volumes: Floats, groups: Int32s, heaviest: int
) -> Iterator[tuple[Int32s, int]]:
    """Each vertex's community and their number, for ever lower conductances.

    It yields only those clusterings in which most of the weight lies in whole clusters. None spans
    two `groups`, or weighs more than `heaviest`.
    """
    n, count = len(groups), 0
    firsts, (cuts, shared) = np.arange(n, dtype=np.int32), np.zeros((2, n), np.int64)
    weights = graph.vertex_weights.copy()
    found = _Clusters(firsts, firsts.copy(), weights, volumes.copy(), cuts, shared, firsts.copy())
    leaders = firsts.copy()
    for conductance in _CONDUCTANCES:
        for _ in range(_MOST_ROUNDS):
            lightest_first = leaders[np.argsort(weights[leaders], kind="stable")]
            if not _join(graph, found, lightest_first, groups, heaviest, conductance):
                break
            leaders = leaders[firsts[leaders] == leaders]
        is_whole = cuts[leaders] <= conductance * found.volumes[leaders]
        if len(leaders) != count and 2 * weights[leaders[is_whole]].sum() > weights[leaders].sum():
            count = len(leaders)
            yield np.searchsorted(leaders, firsts).astype(np.int32), count


@kernel
def _join(
    graph: Csr, found: _Clusters, order: Int32s, groups: Int32s, heaviest: int, conductance: float
) -> int:
    """Gives each cluster one turn, unless it has grown in this round. Returns how many joined."""
    joined = 0
    for cluster in order:
        found.cuts[cluster] = -1
    for cluster in order:
        if found.cuts[cluster] >= 0:
            continue
        best, closest = -1, 0.0
        for other in found.neighbours[: _count_shared(graph, found, int64(cluster))]:
            shared = float(found.shared[other])
            closeness = shared * shared / (found.volumes[other] + 1)  # as the rating expansion*2
            fits = found.weights[cluster] + found.weights[other] <= heaviest
            if closeness > closest and fits and groups[other] == groups[cluster]:
                best, closest = int64(other), closeness
            found.shared[other] = 0
        if best >= 0 and found.cuts[cluster] > conductance * found.volumes[cluster]:
            _merge(found, int64(cluster), best)
            joined += 1
    return joined


@helper
def _count_shared(graph: Csr, found: _Clusters, cluster: int) -> int:
    """Sets the cluster's cut, and fills the scratch. Returns the number of its neighbours."""
    count, cut, v = 0, 0, cluster
    while True:
        for arc in row(graph.offsets, v):
            other, weight = found.cluster_of[graph.neighbours[arc]], weight_of(graph, arc)
            if other != cluster and weight > 0:
                found.neighbours[count] = other
                count += found.shared[other] == 0
                found.shared[other] += weight
                cut += weight
        v = int64(found.next_member[v])
        if v == cluster:
            found.cuts[cluster] = cut
            return count


@helper
def _merge(found: _Clusters, cluster: int, into: int) -> None:
    v, following = cluster, found.next_member
    while found.cluster_of[v] == cluster:
        found.cluster_of[v], v = into, int64(following[v])
    following[cluster], following[into] = following[into], following[cluster]
    found.weights[into] += found.weights[cluster]
    found.volumes[into] += found.volumes[cluster]
    found.cuts[into] = 0  # ends its turn
