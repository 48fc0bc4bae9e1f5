"""The figures of a partition of a graph in shards."""

from functools import partial
from typing import cast

import numpy as np

from gpucoarsen.arrays import Array, Bytes, Digraph, Int32s, Int64s, Rows, Totals
from gpucoarsen.dask.backend.cluster import Cluster, each, narrowed
from gpucoarsen.dask.backend.connectivity_sets import (
    BlockLists,
    blocks_of,
    figures_of,
    find_connectivity,
    share_labels,
)
from gpucoarsen.dask.backend.shards import RowShard, shards_of
from gpucoarsen.jit.rows import offsets_of, sum_loads


def measure(
    cluster: Cluster, arcs: Digraph, loads: Int64s, labels: Int32s, k: int
) -> tuple[Totals, int]:
    parts, shared = shards_of(arcs.successors.entries).parts, share_labels(cluster, labels, k)
    sums = cluster.submit(
        [(figures_of, each(cluster, partial(find_connectivity, k), parts, shared))]
    )
    figures, *cuts = cluster.gather([*sums, *each(cluster, _cut, parts, shared)])
    sizes = np.bincount(labels, minlength=k)
    totals = Totals(sum_loads(loads, labels, k), figures.volumes, figures.halos, sizes)
    return totals, sum(cuts) // (2 if arcs.undirected else 1)


def receivers(cluster: Cluster, successors: Rows, labels: Int32s, k: int) -> Rows:
    """On the client: for each vertex, the other blocks that it has an arc into."""
    shared = share_labels(cluster, labels, k)
    parts = each(cluster, partial(_receivers, k), shards_of(successors.entries).parts, shared)
    counts, blocks = map(np.concatenate, zip(*cluster.gather(parts)))
    return Rows(offsets_of(counts), blocks)


def _cut(shard: RowShard, labels: Bytes) -> int:
    own = blocks_of(labels, np.arange(shard.first, shard.end, dtype=np.int32))
    cut = np.repeat(own, np.diff(shard.offsets)) != blocks_of(labels, shard.entries)
    return int(shard.weights[cut].sum(dtype=np.int64) if len(shard.weights) else cut.sum())


def _receivers(k: int, shard: RowShard, labels: Bytes) -> tuple[Array, Array]:
    offsets, marks = cast(BlockLists, find_connectivity(k, shard, labels, listed=True).lists)
    return narrowed(np.diff(offsets) - 1), narrowed(np.delete(marks, offsets[:-1]) >> 1)
