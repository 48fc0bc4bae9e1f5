"""The move that one vertex would like to make, judged on a frozen partition."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array, Constraints, Nets, Totals
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    PinCounts,
    expect,
    has_none,
    has_one,
    spread,
)
from gpucoarsen.backends.cpu.refinement.prices import Market, fine
from gpucoarsen.backends.cpu.rows import row
from gpucoarsen.backends.cpu.runtime.intrinsics import (
    AHEAD,
    clamped,
    draw,
    floor_log2,
    int64,
    prefetch,
    trailing_zeros,
    uint32,
)
from gpucoarsen.backends.cpu.runtime.jit import helper

MOVE = np.dtype(
    [
        ("vertex", np.int32),
        ("source", np.int32),
        ("target", np.int32),
        ("source_change", np.int64),  # in volume
        ("target_change", np.int64),
        ("rest", np.int64),  # the priced change in all other blocks, less the loss allowed
    ],
    align=True,
)
Four = tuple[int, int, int, int]


class Level(NamedTuple):
    """A partition of one level, with all that is kept up to date about it."""

    nets: Nets
    rules: Constraints
    labels: Array
    totals: Totals
    counts: PinCounts
    exposed: Array  # flags a superset of the vertices that lie in a net from another block
    ledger: Array  # no rows where none is kept


@helper
def relief_of(level: Level, market: Market, v: int) -> int:
    """The fine that v's block would save without it."""
    block, weight = level.labels[v], level.rules.vertex_weights[v]
    return fine(market, level.totals.weights[block] - weight - level.rules.limits[block], weight)


@helper
def is_evicted(level: Level, prices: Array, v: int, relief: int) -> bool:
    """Whether overweight may pay for a move to a block that v has no neighbour in."""
    offsets = level.nets.incident.offsets
    return relief > 0 and (2 * relief >= prices[level.labels[v]] or offsets[v + 1] - offsets[v] < 2)


@helper
def propose(
    level: Level, market: Market, prices: Array, sweep: Array, v: int, key: int, move: Array
) -> bool:
    source, weight = int64(level.labels[v]), level.rules.vertex_weights[v]
    relief = relief_of(level, market, v)
    targets = _neighbouring_blocks(level, sweep, v, key)
    if sweep.evicts and is_evicted(level, prices, v, relief):
        targets = targets[0], targets[1], targets[2], draw(key, 0) % level.counts.k
    if targets[0] == source and targets[3] == source:
        return False

    costs, mass = _linear_costs(level, prices, v, targets)
    carried, allowed = carried_volume(level, v), allowed_loss(market, key, mass)
    best, target = allowed + relief + 1, source
    for index in range(4):
        block = targets[index]
        if block != source:
            cost = costs[index] + carried * (prices[block] - prices[source])
            cost += fine(market, level.totals.weights[block] - level.rules.limits[block], weight)
            if cost < best:
                best, target = cost, block
    if target == source:
        return False
    move.vertex, move.source, move.target = v, source, target
    _fill_in_effect(level, prices, move)
    move.rest -= allowed
    return True


@helper
def carried_volume(level: Level, v: int) -> int:
    """The volume of v's own nets, which moves with it."""
    carried = 0
    for net in row(level.nets.owned, v):
        carried += level.counts.summaries[net].weight * (spread(level.counts, int64(net)) - 1)
    return carried


@helper
def allowed_loss(market: Market, key: int, mass: int) -> int:
    noise = trailing_zeros(key | 1 << 20) * 256 + (key >> 24 & 255)
    return int(market.temperature * (noise * _rough_root(mass)) / 4096)


@helper
def _rough_root(value: int) -> int:
    """About 16 times the square root: one Newton step from a power of two."""
    half = (floor_log2(value | 1) + 1) >> 1
    return (8 << half) + (8 * value >> half)


@helper
def _neighbouring_blocks(level: Level, sweep: Array, v: int, key: int) -> Four:
    """The homes of some evenly spaced nets of v, padded with v's own block."""
    incident, source = level.nets.incident, int64(level.labels[v])
    start, degree = incident.offsets[v], incident.offsets[v + 1] - incident.offsets[v]
    stride = 1 if degree <= sweep.draws else int64(uint32(degree) // uint32(sweep.draws))
    position = (key >> 32) * degree >> 31
    first = second = third = fourth = source
    found = 0
    for _ in range(min(sweep.draws, degree)):
        block = int64(level.counts.summaries[incident.entries[start + position]].home)
        if (block != source) & (block != first) & (block != second) & (block != third):
            first, second, third, fourth = block, first, second, third
            found += 1
            if found == sweep.candidates:
                break
        position += stride - degree * (position + stride >= degree)
    return first, second, third, fourth


@helper
def _linear_costs(level: Level, prices: Array, v: int, targets: Four) -> tuple[Four, int]:
    """For each target, the change in all of v's nets at their homes' prices."""
    counts, incident, source = level.counts, level.nets.incident, int64(level.labels[v])
    mass = saved = first = second = third = fourth = 0
    if counts.k <= MASK_BLOCKS:
        for position in range(incident.offsets[v], incident.offsets[v + 1]):
            prefetch(counts.summaries, clamped(incident.entries, position + AHEAD))
            summary = counts.summaries[incident.entries[position]]
            value, absent = summary.weight * prices[summary.home], ~int64(summary.present)
            mass += summary.weight
            saved += value * (int64(summary.single) >> source & 1)
            first += value * (absent >> targets[0] & 1)
            second += value * (absent >> targets[1] & 1)
            third += value * (absent >> targets[2] & 1)
            fourth += value * (absent >> targets[3] & 1)
    else:
        for position in range(incident.offsets[v], incident.offsets[v + 1]):
            later = clamped(incident.entries, position + AHEAD)
            prefetch(counts.summaries, later)
            prefetch(counts.offsets, later)
            soon = int64(clamped(incident.entries, position + AHEAD // 4))
            for block in (source, targets[0], targets[1], targets[2], targets[3]):
                expect(counts, soon, block)
            net = int64(incident.entries[position])
            value = counts.summaries[net].weight * prices[counts.summaries[net].home]
            mass += counts.summaries[net].weight
            saved += value * has_one(counts, net, source)
            first += value * has_none(counts, net, targets[0]) if targets[0] != source else 0
            second += value * has_none(counts, net, targets[1]) if targets[1] != source else 0
            third += value * has_none(counts, net, targets[2]) if targets[2] != source else 0
            fourth += value * has_none(counts, net, targets[3]) if targets[3] != source else 0
    return (first - saved, second - saved, third - saved, fourth - saved), mass


@helper
def _fill_in_effect(level: Level, prices: Array, move: Array) -> None:
    nets, counts = level.nets, level.counts
    v, source, target = move.vertex, int64(move.source), int64(move.target)
    source_change = target_change = priced = carried = 0
    for position in row(nets.incident.offsets, v):
        net = int64(nets.incident.entries[position])
        summary = counts.summaries[net]
        change = summary.weight * (has_none(counts, net, target) - has_one(counts, net, source))
        priced += change * prices[summary.home]
        source_change += change * (summary.home == source)
        target_change += change * (summary.home == target)
    for net in range(nets.owned[v], nets.owned[v + 1]):
        after = spread(counts, net) + has_none(counts, net, target) - has_one(counts, net, source)
        carried += counts.summaries[net].weight * (after - 1)
    move.rest = priced - source_change * prices[source] - target_change * prices[target]
    move.source_change, move.target_change = source_change - carried, target_change + carried
