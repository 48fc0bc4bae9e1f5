"""Contraction on shards: a shuffle takes each row to its cluster's shard, which merges them."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Rows
from gpucoarsen.backends.cpu.clusters import Clusters, clusters_of
from gpucoarsen.backends.cpu.contraction import contract_rows
from gpucoarsen.dask.backend.cluster import Cluster, narrowed, share, widened
from gpucoarsen.dask.backend.shards import (
    RowShard,
    even_bounds,
    joined,
    padded,
    sharded_rows,
    shards_of,
)
from gpucoarsen.jit.rows import NO_VALUES, sum_by, take_rows
from gpucoarsen.jit.workers import Workers


class _Parcel(NamedTuple):
    clusters: Int32s  # of each row
    rows: RowShard


def contract(cluster: Cluster, graph: Csr, coarse_of: Int32s, count: int) -> Csr:
    parts, shared = shards_of(graph.neighbours).parts, share(cluster, coarse_of)
    bounds = even_bounds(sum_by(coarse_of, np.diff(graph.offsets), count), len(parts))
    coarse = cluster.shuffle(
        [(partial(_send_rows, bounds), part, shared) for part in parts],
        [(partial(_merge_rows, first, end, count), shared) for first, end in pairwise(bounds)],
    )
    weights = sum_by(coarse_of, graph.vertex_weights, count)
    return Csr(*sharded_rows(cluster, coarse), NO_VALUES, weights)


def _send_rows(bounds: Sequence[int], shard: RowShard, coarse_of: Int32s) -> list[_Parcel]:
    clusters, weights = coarse_of[shard.first : shard.end], widened(shard.weights)
    order = np.argsort(clusters)
    parcels = []
    for chosen in np.split(order, np.searchsorted(clusters[order], bounds[1:-1])):
        own = take_rows(Rows(shard.offsets, weights), chosen).entries if len(weights) else weights
        rows = RowShard(0, *take_rows(shard.rows, chosen), narrowed(own))
        parcels.append(_Parcel(clusters[chosen], rows))
    return parcels


def _merge_rows(
    first: int, end: int, count: int, coarse_of: Int32s, parcels: list[_Parcel]
) -> RowShard:
    rows = joined([parcel.rows for parcel in parcels])
    own = np.concatenate([parcel.clusters for parcel in parcels]) - first
    _, members, room = clusters_of(Workers(1), own, end - first, rows.offsets)
    members = members._replace(offsets=padded(members.offsets, first, count + 1))
    clusters = Clusters(coarse_of, members, padded(room, first, count + 1))
    # The client adds up the vertex weights.
    graph = Csr(*rows.rows, rows.weights, np.zeros(len(own), np.int64))
    offsets, unused = np.zeros(count + 1, np.int64), np.empty(count, np.int64)
    heads, weights = contract_rows(first, end, graph, clusters, offsets, unused)
    return RowShard(first, offsets[first : end + 1].copy(), heads.copy(), narrowed(weights))
