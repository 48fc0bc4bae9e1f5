"""The nets of a graph in shards. On every level, net i is that of input vertex i, and weighs 1."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Digraph, Flags, Int32s, Int64s, Nets, Rows
from gpucoarsen.backends.cpu.clusters import Seen, set_for, slot_of
from gpucoarsen.dask.backend.cluster import Cluster, each, share
from gpucoarsen.dask.backend.shards import (
    RowShard,
    dealt,
    even_bounds,
    joined,
    sharded_rows,
    shards_of,
)
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, prefetch
from gpucoarsen.jit.rows import NO_VALUES, group_by, offsets_of, row, sum_by, take_rows
from gpucoarsen.jit.workers import Workers


class ShardedNets(NamedTuple):
    """As `Nets`, but they are not in their owners' order, and equal ones are not merged."""

    owners: Int32s | None  # per net; None on the input level, where vertex i owns net i
    weights: Int64s
    pins: Rows
    incident: Rows
    mutual: bool

    def total_weight(self) -> int:
        return len(self.weights)


def volume_nets(arcs: Digraph, sizes: Int64s) -> ShardedNets:
    return ShardedNets(None, sizes, arcs.successors, arcs.predecessors, arcs.undirected)


def coarse_pins(cluster: Cluster, finest: ShardedNets, coarse_of: Int32s, count: int) -> Rows:
    """For each net, the clusters of its pins, without that of its owner."""
    shared = share(cluster, coarse_of)
    parts = each(
        cluster, partial(_coarse_pins, count), shards_of(finest.pins.entries).parts, shared
    )
    return sharded_rows(cluster, parts)


def coarse_nets(cluster: Cluster, nets: ShardedNets, coarse_of: Int32s, count: int) -> ShardedNets:
    """From the input's nets with their `coarse_pins`.

    A cluster has about as many nets as its own nets have pins, so that evens out the shards.
    """
    pins = nets.pins
    parts = shards_of(pins.entries).parts
    bounds = even_bounds(sum_by(coarse_of, np.diff(pins.offsets), count), len(parts))
    incident = cluster.shuffle(
        [(partial(_send_pins, bounds), part) for part in parts],
        [(partial(_list_nets, first, end),) for first, end in pairwise(bounds)],
    )
    return nets._replace(owners=coarse_of, incident=sharded_rows(cluster, incident))


def owned_nets(nets: ShardedNets) -> Rows | None:
    """For each vertex of a coarse level. Nets within one cluster cost nothing, and are left out."""
    if nets.owners is None:
        return None
    count, has_pins = len(nets.incident.offsets) - 1, nets.pins.offsets[1:] > nets.pins.offsets[:-1]
    return group_by(Workers(1), np.where(has_pins, nets.owners, count), count + 1)


def fetch_nets(cluster: Cluster, nets: ShardedNets, coarse_of: Int32s, count: int) -> Nets:
    """On the client: the nets that have a weight and pins. `contract_nets` will complete them."""
    pins, weights = nets.pins, nets.weights
    wanted = (weights > 0) & (pins.offsets[1:] > pins.offsets[:-1])
    shards = zip(
        np.split(wanted, shards_of(pins.entries).bounds[1:-1]), shards_of(pins.entries).parts
    )
    parts = cluster.submit([(partial(_wanted, own), part) for own, part in shards])
    rows = joined(cluster.gather(parts)).rows
    owners = coarse_of[wanted]
    order = np.argsort(owners, kind="stable")
    owned, rows = offsets_of(np.bincount(owners, minlength=count)), take_rows(rows, order)
    incident = Rows(owned[:0], owners[:0])
    return Nets(owned, weights[wanted][order], NO_VALUES, rows, incident, nets.mutual)


def _coarse_pins(count: int, shard: RowShard, coarse_of: Int32s) -> RowShard:
    pins = Rows(np.zeros_like(shard.offsets), np.empty_like(shard.entries))
    _map_pins(shard.first, shard.rows, coarse_of, set_for(shard.offsets, count), pins)
    return RowShard(shard.first, pins.offsets, pins.entries[: pins.offsets[-1]].copy())


@kernel
def _map_pins(first: int, rows: Rows, coarse_of: Int32s, seen: Seen, pins: Rows) -> None:
    """For each net, lists its pins' clusters once each, without its owner's. `seen` is scratch."""
    count = 0
    for net in range(len(rows.offsets) - 1):
        owner, mark = coarse_of[first + net], net + 1 << 32
        for pin in row(rows.offsets, net):
            prefetch(coarse_of, clamped(rows.entries, pin + AHEAD))
            cluster = pins.entries[count] = coarse_of[rows.entries[pin]]
            slot = slot_of(seen, cluster, mark)
            count += (seen.slots[slot] < mark) & (cluster != owner)
            seen.slots[slot] = mark | cluster
        pins.offsets[net + 1] = count


def _send_pins(bounds: Sequence[int], shard: RowShard) -> list[Int64s]:
    keys = shard.entries.astype(np.int64)
    keys <<= 32
    keys |= np.repeat(np.arange(shard.first, shard.end, dtype=np.int32), np.diff(shard.offsets))
    return [part for part, _ in dealt(keys, NO_VALUES, bounds)]


def _list_nets(first: int, end: int, parcels: list[Int64s]) -> RowShard:
    keys = np.concatenate(parcels)
    keys.sort()
    offsets = np.searchsorted(keys, np.arange(first, end + 1) << 32)
    return RowShard(first, offsets, keys.astype(np.int32))


def _wanted(wanted: Flags, shard: RowShard) -> RowShard:
    return RowShard(shard.first, *take_rows(shard.rows, np.flatnonzero(wanted)))
