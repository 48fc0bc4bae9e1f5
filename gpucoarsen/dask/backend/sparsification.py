"""Fewer edges from a graph in shards: a sample that stays there, or the best for the client."""

from functools import partial

import numpy as np

from gpucoarsen.arrays import Csr, Int64s, UInt16s, UInt32s
from gpucoarsen.backends.cpu.sparsification import sample_rows
from gpucoarsen.dask.backend.cluster import Cluster, Remote, each, narrowed, share
from gpucoarsen.dask.backend.matching import arc_priorities
from gpucoarsen.dask.backend.shards import RowShard, joined, sharded_rows, shards_of
from gpucoarsen.jit.rows import NO_VALUES

_DIGIT_BITS = 16  # a priority has two such digits


def sparsify(cluster: Cluster, graph: Csr, odds: UInt16s, key: int) -> Csr:
    parts = each(
        cluster, partial(_sample, key), shards_of(graph.neighbours).parts, share(cluster, odds)
    )
    return Csr(*sharded_rows(cluster, parts), NO_VALUES, graph.vertex_weights)


def best_edges(cluster: Cluster, graph: Csr, arcs: int, key: int) -> Csr:
    """On the client: the graph with at most so many arcs, those of the highest priority."""
    parts = shards_of(graph.neighbours).parts
    if len(graph.neighbours) > arcs:
        weights, groups = share(cluster, graph.vertex_weights), np.zeros(1, np.int32)
        priorities = arc_priorities(cluster, graph, weights, groups, key)
        above = partial(_above, _cutoff(cluster, priorities, arcs))
        parts = cluster.submit([(above, *inputs) for inputs in zip(parts, priorities)])
    return Csr(*joined(cluster.gather(parts))[1:], graph.vertex_weights)


def _sample(key: int, shard: RowShard, odds: UInt16s) -> RowShard:
    graph = shard.as_graph(np.empty(len(odds), np.int64))
    offsets = np.zeros(len(odds) + 1, np.int64)
    heads, weights = sample_rows(shard.first, shard.end, graph, odds, key, offsets)
    own = offsets[shard.first : shard.end + 1].copy()
    return RowShard(shard.first, own, heads.copy(), narrowed(weights))


def _cutoff(cluster: Cluster, priorities: list[Remote], arcs: int) -> int:
    """The lowest priority that at most so many arcs exceed, found digit by digit."""
    cutoff = 0
    for shift in (_DIGIT_BITS, 0):
        counts = sum(cluster.gather(each(cluster, partial(_digits, cutoff, shift), priorities)))
        above = np.sum(counts) - np.cumsum(counts)
        digit = int(np.argmax(above <= arcs))
        cutoff, arcs = cutoff << _DIGIT_BITS | digit, arcs - int(above[digit])
    return cutoff


def _digits(prefix: int, shift: int, priorities: UInt32s) -> Int64s:
    """How often each digit follows the prefix."""
    leading = priorities >> shift
    digits = leading[leading >> _DIGIT_BITS == prefix].astype(np.uint16)
    return np.bincount(digits, minlength=2**_DIGIT_BITS)


def _above(cutoff: int, shard: RowShard, priorities: UInt32s) -> RowShard:
    return shard.keeping(priorities > cutoff)
