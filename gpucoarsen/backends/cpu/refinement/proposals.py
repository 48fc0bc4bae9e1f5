"""The move that one vertex would like to make, judged on a frozen partition."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Constraints, Nets, Totals
from gpucoarsen.backends.cpu.refinement.net_sums import Four, add_up_nets
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    PinCounts,
    has_none,
    has_one,
    spread,
)
from gpucoarsen.backends.cpu.refinement.prices import Prices, penalty
from gpucoarsen.backends.cpu.refinement.rests import new_rest, noise_of, rough_root
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import draw, int64, uint32
from gpucoarsen.jit.lanes import lane
from gpucoarsen.jit.rows import row

MOVE = np.dtype(
    [
        ("vertex", np.int32),
        ("source", np.int32),
        ("target", np.int32),
        ("source_volume", np.int64),  # the change in it, as for the next three
        ("target_volume", np.int64),
        ("source_halo", np.int64),
        ("target_halo", np.int64),
        ("remainder", np.int64),  # the priced change in all other blocks, less the loss allowed
    ],
    align=True,
)
_NO_COST = 2**62


class Partition(NamedTuple):
    """A partition of one level, with all that is kept up to date about it."""

    nets: Nets
    rules: Constraints
    labels: Array
    totals: Totals
    excess: Array  # the blocks' loads less their limits
    counts: PinCounts
    boundary: Array  # flags a superset of the vertices that lie in a net from another block
    rests: Array  # int64, per vertex


@helper
def relief_of(partition: Partition, prices: Prices, v: int) -> int:
    """The penalty that v's block would save without it."""
    return penalty(
        prices, partition.excess, int64(partition.labels[v]), partition.rules.loads, v, 1
    )


@helper
def is_evicted(partition: Partition, prices: Prices, v: int, relief: int) -> bool:
    """Whether overload may pay for a move to a block that v has no neighbour in."""
    offsets, block = partition.nets.incident.offsets, partition.labels[v]
    price = prices.volume[block] + prices.halo[block]
    return relief > 0 and (2 * relief >= price or offsets[v + 1] == offsets[v])


@helper
def propose(
    partition: Partition, prices: Prices, sweep: Array, v: int, key: int, move: Array
) -> bool:
    source, relief = int64(partition.labels[v]), relief_of(partition, prices, v)
    targets = _neighbouring_blocks(partition, sweep, v, key)
    if sweep.evicts and is_evicted(partition, prices, v, relief):
        targets = targets[0], targets[1], targets[2], draw(key, 0) % partition.counts.k
    if targets[0] == source and targets[3] == source:
        return False

    nets, counts = partition.nets, partition.counts
    sums, owned, owned_volume = add_up_nets(nets, counts, prices.volume, v, source, targets)
    # The target sends the volume of v's own nets, and the source receives them in its place.
    at_source = (owned - sums.left) * prices.halo[source] - sums.left_priced
    at_source -= owned_volume * prices.volume[source]
    root = rough_root(sums.mass)
    best, least, target = _NO_COST, _NO_COST, source
    for index in range(4):
        block = targets[index]
        if block != source:
            cost = at_source + lane(sums.joined_priced, index)
            cost += owned_volume * prices.volume[block]
            cost += (lane(sums.joined, index) - owned) * prices.halo[block]
            least = min(least, cost)
            if cost < best:
                cost += penalty(prices, partition.excess, block, partition.rules.loads, v, 0)
            if cost < best:
                best, target = cost, block
    allowed = int(prices.temperature * (noise_of(key) * root) / 4096)
    if best - relief > allowed:
        partition.rests[v] = new_rest(prices, sweep, least, root)
        return False
    move.vertex, move.source, move.target = v, source, target
    _fill_in_effect(partition, prices, move)
    move.remainder -= allowed
    return True


@helper
def _neighbouring_blocks(partition: Partition, sweep: Array, v: int, key: int) -> Four:
    """The homes of some evenly spaced nets of v, padded with v's own block."""
    incident, source = partition.nets.incident, int64(partition.labels[v])
    start, degree = incident.offsets[v], incident.offsets[v + 1] - incident.offsets[v]
    stride = 1 if degree <= sweep.draws else int64(uint32(degree) // uint32(sweep.draws))
    position = (key >> 32) * degree >> 31
    first = second = third = fourth = source
    found = 0
    for _ in range(min(sweep.draws, degree)):
        block = int64(partition.counts.summaries[incident.entries[start + position]].home)
        new = (block != source) & (block != first) & (block != second) & (block != third)
        fourth, third = third if new else fourth, second if new else third
        second, first = first if new else second, block if new else first
        found += new
        if found == sweep.candidates:
            break
        position += stride - degree * (position + stride >= degree)
    return first, second, third, fourth


@helper
def _fill_in_effect(partition: Partition, prices: Prices, move: Array) -> None:
    nets, counts = partition.nets, partition.counts
    v, source, target = move.vertex, int64(move.source), int64(move.target)
    at_source = at_target = priced = joined = left = 0
    for position in row(nets.incident.offsets, v):
        net = int64(nets.incident.entries[position])
        summary = counts.summaries[net]
        joins = summary.weight * has_none(counts, net, target)
        leaves = summary.weight * has_one(counts, net, source)
        joined, left, change = joined + joins, left + leaves, joins - leaves
        priced += change * prices.volume[summary.home]
        at_source += change * (summary.home == source)
        at_target += change * (summary.home == target)
    move.remainder = priced - at_source * prices.volume[source] - at_target * prices.volume[target]
    for net in range(nets.owned[v], nets.owned[v + 1]):
        weight, others = counts.summaries[net].weight, spread(counts, net) - 1
        joins, leaves = has_none(counts, net, target), has_one(counts, net, source)
        at_source -= weight * others
        at_target += weight * (others + joins - leaves)
        joined, left = joined + weight * (joins - 1), left + weight * (leaves - 1)
    move.source_volume, move.target_volume = at_source, at_target
    move.source_halo, move.target_halo = -left, joined
