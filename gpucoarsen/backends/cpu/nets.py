"""The nets of the input graph, and their contraction."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Csr, Nets, Rows
from gpucoarsen.backends.cpu.clusters import Clusters, clusters_of, map_rows
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import (
    AHEAD,
    clamped,
    draw,
    floor_log2,
    int32,
    prefetch,
)
from gpucoarsen.jit.rows import Packer, offsets_of, row, sum_by, transpose
from gpucoarsen.jit.workers import Workers

_ODD = 0x2545F4914F6CDD1D  # spreads the bits of a pin, for a sum that tells sets apart


class _Draft(NamedTuple):
    """The coarse nets of a range of owners."""

    weights: Array
    pins: Rows


def volume_nets(workers: Workers, graph: Csr, sizes: Array) -> Nets:
    owned, offsets = np.empty((2, len(sizes) + 1), np.int64)
    owned[0] = offsets[0] = 0
    closed = Rows(offsets, np.empty(len(graph.neighbours) + len(sizes), np.int32))
    workers.over_rows(_close_rows, graph.offsets, graph, owned, closed)
    return Nets(owned, sizes, closed, closed)


def cut_nets(workers: Workers, graph: Csr, shift: int) -> Nets:
    n, arcs = len(graph.vertex_weights), len(graph.neighbours)
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(graph.offsets))
    pins = Rows(2 * np.arange(arcs + 1), np.column_stack((tails, graph.neighbours)).ravel())
    return Nets(
        graph.offsets, -(-graph.edge_weights >> shift), pins, transpose(workers, pins, n)[0]
    )


def sample_nets(nets: Nets, least: int, key: int) -> Nets:
    weights = nets.weights.copy()
    _sample(weights, least, key)
    return nets._replace(weights=weights)


def contract_nets(workers: Workers, nets: Nets, coarse_of: Array, count: int) -> Nets:
    by_owner = Rows(nets.pins.offsets[nets.owned], nets.pins.entries)
    clusters = clusters_of(workers, coarse_of, count, by_owner.offsets)
    owned = sum_by(coarse_of, np.diff(nets.owned), count)
    entries = np.empty(len(nets.pins.entries), np.int32)
    pieces, packer = workers.split(clusters.room, taper=True), Packer(entries)

    def draft(piece: int) -> tuple[Array, Array]:
        owners = pieces[piece]
        (start, end), before = clusters.room[list(owners)], owned[slice(*owners)]
        pins = Rows(np.zeros(before.sum() + 1, np.int64), entries[start:end])
        map_rows(*owners, by_owner, clusters, pins.entries)
        made = _Draft(np.empty(len(pins.offsets), np.int64), pins)
        scratch = np.full(count, -1, np.int32), np.full(4 * before.max(initial=1), -1, np.int32)
        kept = _merge_nets(*owners, nets, clusters, *scratch, owned, made)
        packer.add(piece, start, pins.offsets[kept])
        return made.weights[:kept], np.diff(pins.offsets[: kept + 1])

    weights, lengths = zip(*workers.map(draft, range(len(pieces))))
    packer.shrink()
    pins = Rows(offsets_of(np.concatenate(lengths)), entries)
    incident = transpose(workers, pins, count)[0]
    return Nets(offsets_of(owned), np.concatenate(weights), pins, incident)


@kernel
def _sample(weights: Array, least: int, key: int) -> None:
    for net in range(len(weights)):
        if weights[net] < least:
            weights[net] = least * (draw(key, net) % least < weights[net])


@kernel
def _close_rows(first: int, end: int, graph: Csr, owned: Array, closed: Rows) -> None:
    for u in range(first, end):
        owned[u + 1], closed.offsets[u + 1] = u + 1, graph.offsets[u + 1] + u + 1
        own_slot = graph.offsets[u] + u
        for arc in row(graph.offsets, u):
            v = graph.neighbours[arc]
            closed.entries[arc + u + (v > u)] = v
            own_slot += v < u
        closed.entries[own_slot] = u


@kernel
def _merge_nets(
    first: int,
    end: int,
    nets: Nets,
    clusters: Clusters,
    seen_in: Array,
    table: Array,
    owned: Array,
    draft: _Draft,
) -> int:
    """From mapped pins to the draft, in place. `table` hashes one owner's nets by their pins."""
    entries, kept, read = draft.pins.entries, 0, 0
    for owner in range(first, end):
        owners_first, mask = kept, (2 << floor_log2(2 * owned[owner] | 1)) - 1
        for member in row(clusters.members.offsets, owner):
            prefetch(nets.owned, clamped(clusters.members.entries, member + 8))
            soon = nets.owned[clamped(clusters.members.entries, member + 4)]
            prefetch(nets.pins.offsets, soon)
            prefetch(nets.weights, soon)
            for position in row(nets.owned, clusters.members.entries[member]):
                net, fingerprint = int32(position), 0
                if nets.weights[position] == 0:
                    read += len(row(nets.pins.offsets, net))
                    continue
                start = stop = draft.pins.offsets[kept]
                for _ in row(nets.pins.offsets, net):
                    prefetch(seen_in, clamped(entries, read + AHEAD))
                    cluster = entries[stop] = entries[read]
                    new = seen_in[cluster] != net
                    seen_in[cluster] = net
                    mixed = (cluster + 1) * _ODD
                    fingerprint += (mixed ^ mixed >> 29) * new
                    stop, read = stop + new, read + 1
                pins = stop - start
                if pins < 2:
                    continue
                slot = draw(0, fingerprint) & mask
                while table[slot] >= owners_first and not _has_pins(
                    draft.pins, table[slot], pins, seen_in, net
                ):
                    slot = (slot + 1) & mask
                if table[slot] < owners_first:
                    table[slot], draft.weights[kept] = kept, 0
                    kept += 1
                    draft.pins.offsets[kept] = stop
                draft.weights[table[slot]] += nets.weights[position]
        owned[owner] = kept - owners_first
    return kept


@helper
def _has_pins(pins: Rows, candidate: int, count: int, seen_in: Array, net: int) -> bool:
    """Whether the candidate's pins are the `count` clusters just seen in `net`."""
    position, end = pins.offsets[candidate], pins.offsets[candidate + 1]
    if end - position != count:
        return False
    while position < end and seen_in[pins.entries[position]] == net:
        position += 1
    return position == end
