"""The nets of the input graph, and their contraction."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Digraph, Int32s, Int64s, Nets, Rows, weights_per_arc
from gpucoarsen.backends.cpu.clusters import (
    Clusters,
    Seen,
    add_row_lengths,
    clusters_of,
    empty_set,
    map_rows,
    slot_of,
)
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import clamped, draw, floor_log2, prefetch
from gpucoarsen.jit.packing import Packer
from gpucoarsen.jit.rows import NO_VALUES, offsets_of, row, transpose
from gpucoarsen.jit.workers import Workers

_ODD = 0x2545F4914F6CDD1D  # spreads the bits of a pin, for a sum that tells sets apart


class _Draft(NamedTuple):
    """The coarse nets of a range of owners."""

    owned: Int64s  # of all owners
    weights: Int64s
    inward: Int64s
    pins: Rows


def volume_nets(arcs: Digraph, sizes: Int64s) -> Nets:
    owned = np.arange(len(sizes) + 1)
    return Nets(owned, sizes, NO_VALUES, arcs.successors, arcs.predecessors, arcs.undirected)


def cut_nets(workers: Workers, graph: Csr, shift: int) -> Nets:
    pins = Rows(np.arange(len(graph.neighbours) + 1), graph.neighbours)
    incident = transpose(workers, pins, len(graph.vertex_weights))[0]
    weights = -(-weights_per_arc(np, graph) >> shift)
    return Nets(graph.offsets, weights, NO_VALUES, pins, incident, mutual=True)


def sample_nets(workers: Workers, nets: Nets, least: int, key: int) -> Nets:
    weights, inward = nets.weights.copy(), nets.inward.copy()
    workers.over_rows(_sample, nets.pins.offsets, least, key, weights, inward)
    return nets._replace(weights=weights, inward=inward)


def contract_nets(workers: Workers, nets: Nets, coarse_of: Int32s, count: int) -> Nets:
    """Maps owners and pins to their clusters. Nets of one pin vanish, and equal nets merge."""
    by_owner = Rows(workers.take(nets.pins.offsets, nets.owned), nets.pins.entries)
    clusters = clusters_of(workers, coarse_of, count, by_owner.offsets)
    owned, pieces = np.zeros(count + 1, np.int64), workers.split(clusters.room, True, small=True)
    of_nets = Packer(len(pieces), len(nets.weights), np.int64, np.int64)
    of_inward = Packer(len(pieces), len(nets.inward), np.int64)
    of_pins = Packer(len(pieces), len(nets.pins.entries), np.int32)

    def merge(piece: int) -> None:
        first, end = pieces[piece]
        add_row_lengths(first, end, clusters.members, nets.owned, owned)
        own = owned[first + 1 : end + 1]  # each cluster's nets, until they are merged
        most, total = own.max(initial=0), own.sum()
        entries = np.empty(clusters.room[end] - clusters.room[first], np.int32)
        map_rows(first, end, by_owner, clusters, entries)
        inward = np.zeros(total if len(nets.inward) else 0, np.int64)
        pins = Rows(np.zeros(total + 1, np.int64), entries)
        draft = _Draft(owned, np.empty(total, np.int64), inward, pins)
        scratch = empty_set(clusters, first, end), np.full(4 * most + 2, -1, np.int32)
        kept = _merge_nets(first, end, nets, clusters, *scratch, draft)
        offsets = draft.pins.offsets[: kept + 1]
        of_pins.add(piece, entries[: offsets[-1]])
        lengths = offsets[1:] - offsets[:-1]
        of_nets.add(piece, draft.weights[:kept], lengths, ends=own)
        of_inward.add(piece, inward[:kept])

    workers.map(merge, range(len(pieces)))
    weights, lengths = of_nets.packed()
    pins = Rows(offsets_of(lengths), *of_pins.packed())
    (inward,), incident = of_inward.packed(), transpose(workers, pins, count)[0]
    return Nets(owned, weights, inward, pins, incident, nets.mutual, nets.counted_once)


@helper
def inward_of(nets: Nets, net: int) -> int:
    return nets.inward[net] if len(nets.inward) else 0


@helper
def times_at_home(nets: Nets, blocks: int) -> int:
    """How often its home counts a net that touches so many blocks."""
    return min(blocks - 1, 1) if nets.counted_once else blocks - 1


@kernel
def _sample(first: int, end: int, least: int, key: int, weights: Int64s, inward: Int64s) -> None:
    """A net of weight w < least gets the weight `least` with the chance w / least, and else 0.

    Of two weights, w is the larger, and the other is scaled with it.
    """
    for net in range(first, end):
        larger = max(weights[net], inward[net] if len(inward) else 0)
        if 0 < larger < least:
            scale = least * (draw(key, net) % least < larger)
            if len(inward):
                weights[net] = weights[net] * scale // larger
                inward[net] = inward[net] * scale // larger
            else:
                weights[net] = scale


@kernel
def _merge_nets(
    first: int, end: int, nets: Nets, clusters: Clusters, seen: Seen, table: Int32s, draft: _Draft
) -> int:
    """From mapped pins to the draft, in place. `table` hashes one owner's nets by their pins."""
    entries, kept, read, mark = draft.pins.entries, 0, 0, 0
    for owner in range(first, end):
        owners_first, mask = kept, (2 << floor_log2(2 * draft.owned[owner + 1] | 1)) - 1
        for member in row(clusters.members.offsets, owner):
            prefetch(nets.owned, clamped(clusters.members.entries, member + 8))
            soon = nets.owned[clamped(clusters.members.entries, member + 4)]
            prefetch(nets.pins.offsets, soon)
            prefetch(nets.weights, soon)
            for net in row(nets.owned, clusters.members.entries[member]):
                if nets.weights[net] | inward_of(nets, net) == 0:
                    read += len(row(nets.pins.offsets, net))
                    continue
                start = stop = draft.pins.offsets[kept]
                fingerprint, mark = 0, mark + (1 << 32)
                for _ in row(nets.pins.offsets, net):
                    cluster = entries[stop] = entries[read]
                    place = slot_of(seen, cluster, mark)
                    new = (seen.slots[place] < mark) & (cluster != owner)
                    seen.slots[place] = mark | cluster
                    mixed = (cluster + 1) * _ODD
                    fingerprint += (mixed ^ mixed >> 29) * new
                    stop, read = stop + new, read + 1
                if stop == start:
                    continue
                slot = draw(0, fingerprint) & mask
                while table[slot] >= owners_first and not _has_pins(
                    draft.pins, table[slot], stop - start, seen, mark
                ):
                    slot = (slot + 1) & mask
                if table[slot] < owners_first:
                    table[slot], draft.weights[kept] = kept, 0
                    kept += 1
                    draft.pins.offsets[kept] = stop
                draft.weights[table[slot]] += nets.weights[net]
                if len(nets.inward):
                    draft.inward[table[slot]] += nets.inward[net]
        draft.owned[owner + 1] = kept
    return kept


@helper
def _has_pins(pins: Rows, candidate: int, count: int, seen: Seen, mark: int) -> bool:
    """Whether the candidate's pins are the `count` clusters that have this mark."""
    position, end = pins.offsets[candidate], pins.offsets[candidate + 1]
    if end - position != count:
        return False
    while position < end and seen.slots[slot_of(seen, pins.entries[position], mark)] >= mark:
        position += 1
    return position == end
