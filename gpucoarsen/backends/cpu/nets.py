"""The nets of the input graph, and their contraction."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Nets, Rows
from gpucoarsen.backends.cpu.intrinsics import draw, floor_log2, uint32
from gpucoarsen.backends.cpu.jit import helper, kernel
from gpucoarsen.backends.cpu.rows import group_by, offsets_of, row, sum_by, transpose
from gpucoarsen.backends.cpu.workers import Workers


class _Draft(NamedTuple):
    """The coarse nets of a range of owners."""

    owned: Array  # how many each owner has
    weights: Array
    pins: Rows


def volume_nets(workers: Workers, graph: Csr, sizes: Array) -> Nets:
    owned = np.arange(len(sizes) + 1)
    closed = Rows(graph.offsets + owned, np.empty(len(graph.neighbours) + len(sizes), np.int32))
    workers.over_rows(_close_rows, graph.offsets, graph, closed)
    return Nets(owned, sizes, closed, closed)


def cut_nets(workers: Workers, graph: Csr, shift: int) -> Nets:
    n, arcs = len(graph.vertex_weights), len(graph.neighbours)
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(graph.offsets))
    pins = Rows(2 * np.arange(arcs + 1), np.column_stack((tails, graph.neighbours)).ravel())
    return Nets(
        graph.offsets, -(-graph.edge_weights >> shift), pins, transpose(workers, pins, n)[0]
    )


def contract_nets(workers: Workers, nets: Nets, coarse_of: Array, count: int) -> Nets:
    members = group_by(workers, coarse_of, count)
    net_counts = sum_by(coarse_of, np.diff(nets.owned), count)
    room = offsets_of(sum_by(coarse_of, np.diff(nets.pins.offsets[nets.owned]), count))

    def draft(owners: tuple[int, int]) -> tuple[Array, ...]:
        first, end = owners
        most = int(net_counts[first:end].sum())
        pins = Rows(np.zeros(most + 1, np.int64), np.empty(room[end] - room[first] + 1, np.int32))
        made = _Draft(net_counts[first:end].copy(), np.empty(most, np.int64), pins)
        table = np.full(4 * int(made.owned.max(initial=1)), -1)
        kept = _map_nets(first, nets, coarse_of, members, np.full(count, -1), table, made)
        lengths = np.diff(pins.offsets[: kept + 1])
        return made.owned, made.weights[:kept], lengths, pins.entries[: pins.offsets[kept]]

    drafts = workers.map(draft, workers.split(room))
    owned, weights, lengths, entries = (np.concatenate(parts) for parts in zip(*drafts))
    del drafts
    pins = Rows(offsets_of(lengths), entries)
    return Nets(offsets_of(owned), weights, pins, transpose(workers, pins, count)[0])


@kernel
def _close_rows(first: int, end: int, graph: Csr, closed: Rows) -> None:
    for u in range(first, end):
        own_slot = closed.offsets[u]
        for arc in range(graph.offsets[u], graph.offsets[u + 1]):
            v = graph.neighbours[arc]
            closed.entries[arc + u + (v > u)] = v
            own_slot += v < u
        closed.entries[own_slot] = u


@kernel
def _map_nets(
    first: int,
    nets: Nets,
    coarse_of: Array,
    members: Rows,
    seen_in: Array,
    table: Array,
    draft: _Draft,
) -> int:
    """Fills the draft and returns its number of nets. `table` hashes one owner's nets by pins."""
    kept = 0
    for index in range(len(draft.owned)):
        owners_first = kept
        mask = (2 << floor_log2(2 * draft.owned[index] | 1)) - 1
        for member in row(members.offsets, first + index):
            v = members.entries[member]
            for net in range(nets.owned[v], nets.owned[v + 1]):
                start = end = draft.pins.offsets[kept]
                for pin in row(nets.pins.offsets, net):
                    cluster = uint32(coarse_of[uint32(nets.pins.entries[pin])])
                    draft.pins.entries[end] = cluster
                    end += seen_in[cluster] != net
                    seen_in[cluster] = net
                if end - start < 2:
                    continue
                fingerprint = 0
                for position in range(start, end):
                    fingerprint ^= draw(0, draft.pins.entries[position])
                slot = fingerprint & mask
                while table[slot] >= owners_first and not _has_pins(
                    draft.pins, table[slot], end - start, seen_in, net
                ):
                    slot = (slot + 1) & mask
                if table[slot] < owners_first:
                    table[slot], draft.weights[kept] = kept, 0
                    kept += 1
                    draft.pins.offsets[kept] = end
                draft.weights[table[slot]] += nets.weights[net]
        draft.owned[index] = kept - owners_first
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
