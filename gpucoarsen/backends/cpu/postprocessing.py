"""The paper's greedy MCV postprocessing (section 4), for any k. Sequential, on the host.

cpu_reference/postprocessing.py states the rule.
"""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Digraph, Flags, Int32s, Int64s, Nets, Totals
from gpucoarsen.backends.cpu.nets import volume_nets
from gpucoarsen.backends.cpu.refinement.counting import count_pins
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    PinCounts,
    has_none,
    has_one,
    move_pin,
    spread,
    spreads,
)
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import hashes, row
from gpucoarsen.jit.workers import Workers


class _Tally(NamedTuple):
    """Sums for a few of the k blocks."""

    sums: Int64s  # zero between uses
    listed: Flags
    blocks: Int64s


def postprocess(
    graph: Csr, sizes: Int64s, constraints: Constraints, labels: Int32s, rounds: int, key: int
) -> Int32s:
    k, labels, workers = len(constraints.limits), labels.copy(), Workers(1)
    nets = volume_nets(Digraph.both_ways(graph), sizes)
    counts, totals, _ = count_pins(workers, nets, constraints, labels)
    tally = _Tally(np.zeros(k, np.int64), np.zeros(k, np.bool_), np.empty(k + 1, np.int64))
    for round_key in hashes(key, np.arange(rounds)).tolist():
        boundary = np.flatnonzero((spreads(counts) > 1) & (constraints.fixed < 0))
        # The vertex rides in the low bits, where it also breaks ties.
        order = np.sort(hashes(round_key, boundary) >> 31 << 31 | boundary) & (2**31 - 1)
        _round(order, nets, constraints, counts, totals, tally, labels)
    return labels


@kernel
def _round(
    order: Int64s,
    nets: Nets,
    constraints: Constraints,
    counts: PinCounts,
    totals: Totals,
    tally: _Tally,
    labels: Int32s,
) -> None:
    """Gives each boundary vertex one turn to move to the block with most of its neighbours."""
    for v in order:
        source, weight = int64(labels[v]), constraints.loads[v, 0]
        if spread(counts, v) == 1 or totals.sizes[source] == 1:
            continue
        target = 1 - source if counts.k == 2 else _commonest_other_block(v, nets, labels, tally)
        if totals.loads[target, 0] + weight > constraints.limits[target, 0]:
            continue
        if not _shift_volumes_if_no_worse(v, source, target, nets, counts, totals.volumes, tally):
            continue
        labels[v] = counts.summaries[v].home = target
        move_pin(counts, nets, labels, int64(v), source, target)
        for position in row(nets.incident.offsets, v):
            move_pin(counts, nets, labels, int64(nets.incident.entries[position]), source, target)
        totals.loads[source, 0] -= weight
        totals.loads[target, 0] += weight
        totals.sizes[source] -= 1
        totals.sizes[target] += 1


@helper
def _add(tally: _Tally, count: int, block: int, amount: int) -> int:
    tally.blocks[count] = block
    tally.sums[block] += amount
    new = not tally.listed[block]
    tally.listed[block] = True
    return count + new


@helper
def _commonest_other_block(v: int, nets: Nets, labels: Int32s, tally: _Tally) -> int:
    count = int64(0)
    for pin in row(nets.pins.offsets, v):
        count = _add(tally, count, int64(labels[nets.pins.entries[pin]]), int64(1))
    best, most = -1, 0
    for block in tally.blocks[:count]:
        if block != labels[v] and tally.sums[block] > most:
            best, most = block, tally.sums[block]
        tally.sums[block], tally.listed[block] = 0, False
    return best


@helper
def _shift_volumes_if_no_worse(
    v: int, source: int, target: int, nets: Nets, counts: PinCounts, volumes: Int64s, tally: _Tally
) -> bool:
    """Updates the volumes for a move, unless that raises the largest among those it touches."""
    others = spread(counts, v) - 1
    count = _add(tally, int64(0), source, -nets.weights[v] * others)
    count = _add(tally, count, target, nets.weights[v] * (others - has_one(counts, v, source)))
    for position in row(nets.incident.offsets, v):
        net = int64(nets.incident.entries[position])
        change = has_none(counts, net, target) - has_one(counts, net, source)
        if change:
            summary = counts.summaries[net]
            count = _add(tally, count, int64(summary.home), summary.weight * change)
    before = after = 0
    for block in tally.blocks[:count]:
        if tally.sums[block] or block == source or block == target:  # noqa: SIM109
            before = max(before, volumes[block])
            after = max(after, volumes[block] + tally.sums[block])
    for block in tally.blocks[:count]:
        volumes[block] += tally.sums[block] * (after <= before)
        tally.sums[block], tally.listed[block] = 0, False
    return after <= before
