"""Two-hop clustering: unmatched vertices with the same best neighbour form clusters.

Each queues behind an *anchor*, and each queue is cut into clusters of at most `max_weight`.
cpu_reference/matching.py has the rule.
"""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, UInt32s
from gpucoarsen.backends.protocol import ID_BITS, LAST_ID
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import row
from gpucoarsen.jit.workers import Workers


class _Queues(NamedTuple):
    """An anchor is a pair's leader, a single vertex, or the number of vertices plus a group."""

    max_weight: int
    anchors: Int64s  # per vertex, or -1
    leaders: Int32s  # per vertex
    loads: Int64s  # per anchor: the weight of the cluster that is being filled
    heads: Int32s  # per anchor, that cluster's leader, or -1


def cluster_two_hop(
    workers: Workers,
    graph: Csr,
    priorities: UInt32s,
    mates: Int32s,
    groups: Int32s,
    max_weight: int,
) -> Int32s:
    n = len(mates)
    count = n + int(groups.max(initial=0)) + 1
    loads, heads = np.empty(count, np.int64), np.empty(count, np.int32)
    loads[n:], heads[n:] = 0, -1
    queues = _Queues(max_weight, np.empty(n, np.int64), np.empty(n, np.int32), loads, heads)
    workers.over_rows(_choose_anchors, graph.offsets, graph, priorities, mates, groups, queues)
    _fill_clusters(graph.vertex_weights, queues)
    return queues.leaders


@helper
def _pair_leader(mates: Int32s, v: int) -> int:
    return mates[v] if 0 <= mates[v] < v else v


@kernel
def _choose_anchors(
    first: int,
    end: int,
    graph: Csr,
    priorities: UInt32s,
    mates: Int32s,
    groups: Int32s,
    queues: _Queues,
) -> None:
    """Sets each vertex's anchor, and starts each matched pair's queue with the pair itself."""
    weights = graph.vertex_weights
    for u in range(first, end):
        leads = mates[u] > u
        queues.leaders[u], queues.anchors[u] = _pair_leader(mates, u), -1
        queues.loads[u] = (weights[u] + weights[max(mates[u], u)]) * leads
        queues.heads[u] = u if leads else -1
        if (mates[u] < 0) & (2 * weights[u] <= queues.max_weight):
            best = 0
            for arc in row(graph.offsets, u):
                best = max(
                    best, int64(priorities[arc]) << ID_BITS | LAST_ID - graph.neighbours[arc]
                )
            alone = len(mates) + groups[u]
            queues.anchors[u] = _pair_leader(mates, ~best & LAST_ID) if best > LAST_ID else alone


@kernel
def _fill_clusters(weights: Int64s, queues: _Queues) -> None:
    """Walks all queues at once. A new cluster begins wherever the last one is full."""
    for v in range(len(weights)):
        anchor = queues.anchors[v]
        if anchor >= 0:
            load, head = queues.loads[anchor] + weights[v], queues.heads[anchor]
            overflows = load > queues.max_weight
            queues.loads[anchor] = load - queues.max_weight * overflows
            queues.leaders[v] = queues.heads[anchor] = v if overflows | (head < 0) else head
