"""Nets that are all edges, as for the cut. They need no pin counts: the ends' labels say it all."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import (
    Flags,
    Int32s,
    Int64s,
    Nets,
    Records,
    Totals,
)
from gpucoarsen.backends.cpu.refinement.moves import Move
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import atomic_add, int64
from gpucoarsen.jit.rows import add_loads, row
from gpucoarsen.jit.workers import Workers

_VOLUME, _HALO = 0, 1  # the rows of `changes`


class EdgeNets(NamedTuple):
    labels: Int32s  # the partition's own
    owners: Int32s  # for each entry of `incident`, that net's owner
    weights: Int32s  # and its weight
    # Per vertex: the number of the last batch of moves that had it, and below that its source.
    last_moves: Int64s
    batches: Int64s  # one number: how many batches there have been


_NONE = np.empty(0, np.int32)
NO_EDGES = EdgeNets(_NONE, _NONE, _NONE, np.empty(0, np.int64), np.zeros(1, np.int64))


def are_edges(nets: Nets) -> bool:
    if not nets.mutual or len(nets.inward) or len(nets.pins.entries) != len(nets.weights):
        return False
    return bool((nets.pins.offsets[1:] > nets.pins.offsets[:-1]).all())


def edge_nets(workers: Workers, nets: Nets, labels: Int32s) -> EdgeNets:
    owner_of = np.repeat(np.arange(len(labels), dtype=np.int32), np.diff(nets.owned))
    per_net = owner_of, nets.weights.astype(np.int32)
    owners, weights = (workers.take(values, nets.incident.entries) for values in per_net)
    return EdgeNets(labels, owners, weights, np.zeros(len(labels), np.int64), np.zeros(1, np.int64))


@kernel
def add_up_edges(
    first: int,
    end: int,
    nets: Nets,
    loads: Int64s,
    edges: EdgeNets,
    totals: Totals,
    boundary: Flags,
    cut_pins: Int64s,
) -> None:
    """Adds these vertices and their cut edges to the totals, and flags the boundary."""
    cut = 0
    for v in range(first, end):
        block, sent, received, before = edges.labels[v], 0, 0, cut
        for net in row(nets.owned, v):
            sent += nets.weights[net] * (edges.labels[nets.pins.entries[net]] != block)
        for position in row(nets.incident.offsets, v):
            is_cut = edges.labels[edges.owners[position]] != block
            received, cut = received + edges.weights[position] * is_cut, cut + is_cut
        add_loads(totals.loads, block, loads, v, 1)
        totals.sizes[block] += 1
        totals.volumes[block] += sent
        totals.halos[block] += received
        # Without a neighbour, any overload evicts it.
        boundary[v] = cut > before or nets.incident.offsets[v + 1] == nets.incident.offsets[v]
    atomic_add(cut_pins, 0, cut)


@helper
def effect_on_edges(
    nets: Nets, edges: EdgeNets, move: Move
) -> tuple[tuple[int, int], tuple[int, int], int]:
    """As `effect_of`. A third block's edge to the vertex stays cut, so it costs the same."""
    v, source, target = move.vertex, move.source, move.target
    outward = to_source = to_target = inward = from_source = from_target = 0
    for net in row(nets.owned, v):
        weight, other = nets.weights[net], edges.labels[nets.pins.entries[net]]
        outward += weight
        to_source += weight * (other == source)
        to_target += weight * (other == target)
    for position in row(nets.incident.offsets, v):
        weight, other = int64(edges.weights[position]), edges.labels[edges.owners[position]]
        inward += weight
        from_source += weight * (other == source)
        from_target += weight * (other == target)
    sent = from_source + to_source - outward, outward - to_target - from_target
    return sent, (to_source + from_source - inward, inward - from_target - to_target), 0


@helper
def note_moves(edges: EdgeNets, moves: Records) -> None:
    edges.batches[0] += 1
    for index in range(len(moves)):
        edges.last_moves[moves[index].vertex] = edges.batches[0] << 32 | moves[index].source


@helper
def update_edges(
    nets: Nets, edges: EdgeNets, moves: Records, boundary: Flags, changes: Int64s
) -> int:
    """Adds what these moves did to `changes`. Returns the change in the number of cut nets."""
    cut = 0
    for index in range(len(moves)):
        v = moves[index].vertex
        source = int64(moves[index].source)
        target = int64(moves[index].target)
        for net in row(nets.owned, v):
            pin = int64(nets.pins.entries[net])
            now, before = int64(edges.labels[pin]), _block_before(edges, pin)
            cut -= _account(changes, -nets.weights[net], source, before)
            cut += _account(changes, nets.weights[net], target, now)
            if (now != target) > boundary[pin]:  # a write would empty other threads' caches
                boundary[pin] = True
        for position in row(nets.incident.offsets, v):
            owner, weight = int64(edges.owners[position]), int64(edges.weights[position])
            if (
                edges.last_moves[owner] >> 32 != edges.batches[0]
            ):  # else its own move counts the net
                home = int64(edges.labels[owner])
                cut -= _account(changes, -weight, home, source)
                cut += _account(changes, weight, home, target)
    return cut


@helper
def _block_before(edges: EdgeNets, v: int) -> int:
    has_moved = edges.last_moves[v] >> 32 == edges.batches[0]
    return edges.last_moves[v] & 0xFFFFFFFF if has_moved else int64(edges.labels[v])


@helper
def _account(changes: Int64s, weight: int, home: int, other: int) -> int:
    """1 if the net is cut."""
    changes[_VOLUME, home] += weight * (home != other)
    changes[_HALO, other] += weight * (home != other)
    return int64(home != other)
