"""The move that one vertex would like to make, judged on a frozen partition."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Constraints, Nets, Totals
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    PinCounts,
    expect,
    has_none,
    has_one,
    spread,
)
from gpucoarsen.backends.cpu.refinement.prices import Prices, penalty
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import (
    AHEAD,
    clamped,
    draw,
    floor_log2,
    int64,
    prefetch,
    trailing_zeros,
    uint32,
)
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
        ("rest", np.int64),  # the priced change in all other blocks, less the loss allowed
    ],
    align=True,
)
Four = tuple[int, int, int, int]


class Partition(NamedTuple):
    """A partition of one level, with all that is kept up to date about it."""

    nets: Nets
    rules: Constraints
    labels: Array
    totals: Totals
    excess: Array  # the blocks' loads less their limits
    counts: PinCounts
    boundary: Array  # flags a superset of the vertices that lie in a net from another block
    gain_cache: Array  # no rows where none is kept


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
    return relief > 0 and (2 * relief >= price or offsets[v + 1] - offsets[v] < 2)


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

    costs, mass = _linear_costs(partition, prices, v, targets)
    owned, allowed = owned_sums(partition, v), allowed_loss(prices, key, mass)
    best, target = allowed + relief + 1, source
    for index in range(4):
        block = targets[index]
        if block != source:
            cost = costs[index] + cost_of_new_home(prices, owned, source, block)
            if cost < best:
                cost += penalty(prices, partition.excess, block, partition.rules.loads, v, 0)
            if cost < best:
                best, target = cost, block
    if target == source:
        return False
    move.vertex, move.source, move.target = v, source, target
    _fill_in_effect(partition, prices, move)
    move.rest -= allowed
    return True


@helper
def owned_sums(partition: Partition, v: int) -> tuple[int, int]:
    """The volume and the weight of v's own nets, which move with it."""
    volume = weight = 0
    for net in row(partition.nets.owned, v):
        volume += partition.counts.summaries[net].weight * (
            spread(partition.counts, int64(net)) - 1
        )
        weight += partition.counts.summaries[net].weight
    return volume, weight


@helper
def cost_of_new_home(prices: Prices, owned: tuple[int, int], source: int, target: int) -> int:
    """The target sends the volume of these nets, and the source receives them in its place."""
    volume, weight = owned
    cost = volume * (prices.volume[target] - prices.volume[source])
    return cost + weight * (prices.halo[source] - prices.halo[target])


@helper
def allowed_loss(prices: Prices, key: int, mass: int) -> int:
    noise = trailing_zeros(key | 1 << 20) * 256 + (key >> 24 & 255)
    return int(prices.temperature * (noise * _rough_root(mass)) / 4096)


@helper
def _rough_root(value: int) -> int:
    """About 16 times the square root: one Newton step from a power of two."""
    half = (floor_log2(value | 1) + 1) >> 1
    return (8 << half) + (8 * value >> half)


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
        if (block != source) & (block != first) & (block != second) & (block != third):
            first, second, third, fourth = block, first, second, third
            found += 1
            if found == sweep.candidates:
                break
        position += stride - degree * (position + stride >= degree)
    return first, second, third, fourth


@helper
def _linear_costs(partition: Partition, prices: Prices, v: int, targets: Four) -> tuple[Four, int]:
    """For each target, the change in all of v's nets at frozen prices, if their homes stayed."""
    counts, incident, source = partition.counts, partition.nets.incident, int64(partition.labels[v])
    mass = saved = first = second = third = fourth = 0
    halo, own = prices.halo, prices.halo[source]
    halos = halo[targets[0]], halo[targets[1]], halo[targets[2]], halo[targets[3]]
    if counts.k <= MASK_BLOCKS:
        for position in range(incident.offsets[v], incident.offsets[v + 1]):
            prefetch(counts.summaries, clamped(incident.entries, position + AHEAD))
            summary = counts.summaries[incident.entries[position]]
            weight, absent = summary.weight, ~int64(summary.present)
            price = prices.volume[summary.home]
            mass += weight
            saved += weight * (price + own) * (int64(summary.single) >> source & 1)
            first += weight * (price + halos[0]) * (absent >> targets[0] & 1)
            second += weight * (price + halos[1]) * (absent >> targets[1] & 1)
            third += weight * (price + halos[2]) * (absent >> targets[2] & 1)
            fourth += weight * (price + halos[3]) * (absent >> targets[3] & 1)
    else:
        for position in range(incident.offsets[v], incident.offsets[v + 1]):
            later = clamped(incident.entries, position + AHEAD)
            prefetch(counts.summaries, later)
            prefetch(counts.offsets, later)
            soon = int64(clamped(incident.entries, position + AHEAD // 4))
            for block in (source, targets[0], targets[1], targets[2], targets[3]):
                expect(counts, soon, block)
            net = int64(incident.entries[position])
            weight, price = counts.summaries[net].weight, prices.volume[counts.summaries[net].home]
            mass += weight
            saved += weight * (price + own) * has_one(counts, net, source)
            if targets[0] != source:
                first += weight * (price + halos[0]) * has_none(counts, net, targets[0])
            if targets[1] != source:
                second += weight * (price + halos[1]) * has_none(counts, net, targets[1])
            if targets[2] != source:
                third += weight * (price + halos[2]) * has_none(counts, net, targets[2])
            if targets[3] != source:
                fourth += weight * (price + halos[3]) * has_none(counts, net, targets[3])
    return (first - saved, second - saved, third - saved, fourth - saved), mass


@helper
def _fill_in_effect(partition: Partition, prices: Prices, move: Array) -> None:
    nets, counts = partition.nets, partition.counts
    v, source, target = move.vertex, int64(move.source), int64(move.target)
    at_source = at_target = priced = joined = left = carried = owned = 0
    for position in row(nets.incident.offsets, v):
        net = int64(nets.incident.entries[position])
        summary = counts.summaries[net]
        joins = summary.weight * has_none(counts, net, target)
        leaves = summary.weight * has_one(counts, net, source)
        joined, left, change = joined + joins, left + leaves, joins - leaves
        priced += change * prices.volume[summary.home]
        at_source += change * (summary.home == source)
        at_target += change * (summary.home == target)
    for net in range(nets.owned[v], nets.owned[v + 1]):
        after = spread(counts, net) + has_none(counts, net, target) - has_one(counts, net, source)
        carried += counts.summaries[net].weight * (after - 1)
        owned += counts.summaries[net].weight
    move.rest = priced - at_source * prices.volume[source] - at_target * prices.volume[target]
    move.source_volume, move.target_volume = at_source - carried, at_target + carried
    move.source_halo, move.target_halo = owned - left, joined - owned
