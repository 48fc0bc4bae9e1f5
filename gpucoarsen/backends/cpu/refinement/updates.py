"""Making the admitted moves: first the labels, then each thread's range of nets."""

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.refinement.ledger import MASS, post_change
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    expose_pins,
    move_pin,
    move_pin_quietly,
    spread,
)
from gpucoarsen.backends.cpu.refinement.proposals import Level
from gpucoarsen.backends.cpu.rows import row
from gpucoarsen.backends.cpu.runtime.intrinsics import atomic_add, clamped, int64, prefetch
from gpucoarsen.backends.cpu.runtime.jit import helper


@helper
def relabel(level: Level, moves: Array) -> None:
    for index in range(len(moves)):
        move, soon = moves[index], int64(moves[min(index + 8, len(moves) - 1)].vertex)
        prefetch(level.labels, soon)
        prefetch(level.exposed, soon)
        prefetch(level.ledger, soon * level.ledger.shape[1])
        level.labels[move.vertex] = move.target
        level.exposed[move.vertex] = True
        if len(level.ledger):
            level.ledger[move.vertex, MASS] = 0
        level.totals.weights[move.source] -= level.rules.vertex_weights[move.vertex]
        level.totals.weights[move.target] += level.rules.vertex_weights[move.vertex]
        level.totals.sizes[move.source] -= 1
        level.totals.sizes[move.target] += 1


@helper
def _expect_nets(level: Level, moves: Array, index: int) -> None:
    """Start loading the first nets of the next moves. Longer rows look ahead by themselves."""
    incident, counts, last = level.nets.incident, level.counts, len(moves) - 1
    prefetch(incident.offsets, moves[min(index + 6, last)].vertex)
    prefetch(incident.entries, incident.offsets[moves[min(index + 3, last)].vertex])
    v = moves[min(index + 1, last)].vertex
    for position in range(
        incident.offsets[v], min(incident.offsets[v] + 10, incident.offsets[v + 1])
    ):
        prefetch(counts.offsets, incident.entries[position])
        prefetch(counts.summaries, incident.entries[position])


@helper
def update_nets(level: Level, moves: Array, first: int, end: int, changes: Array) -> None:
    nets, counts, cut_pins = level.nets, level.counts, 0
    for index in range(len(moves)):
        _expect_nets(level, moves, index)
        move = moves[index]
        v, source, target = move.vertex, int64(move.source), int64(move.target)
        for position in row(nets.incident.offsets, v):
            net = int64(nets.incident.entries[position])
            if not first <= net < end:
                continue
            prefetch(counts.offsets, clamped(nets.incident.entries, position + 10))
            soon = clamped(nets.incident.entries, position + 5)
            prefetch(counts.cells, counts.offsets[soon] + source)
            prefetch(counts.summaries, soon)
            if move_pin_quietly(counts, net, source, target):
                continue
            summary, before = counts.summaries[net], spread(counts, net)
            present, single = int64(summary.present), int64(summary.single)
            move_pin(counts, nets, level.labels, net, source, target)
            after = spread(counts, net)
            changes[summary.home] += summary.weight * (after - before)
            if (before == 1) != (after == 1):
                pins = nets.pins.offsets[net + 1] - nets.pins.offsets[net]
                cut_pins += pins if before == 1 else -pins
            if len(level.ledger) and (present != summary.present or single != summary.single):
                post_change(level.ledger, nets, level.labels, net, summary, present, single)
        for net in range(max(nets.owned[v], first), min(nets.owned[v + 1], end)):
            counts.summaries[net].home = target
            expose_pins(nets, level.labels, net, target, level.exposed)
            carried = counts.summaries[net].weight * (spread(counts, net) - 1)
            changes[source] -= carried
            changes[target] += carried
    atomic_add(counts.cut_pins, 0, cut_pins)
    for block in range(counts.k):
        if changes[block]:
            atomic_add(level.totals.volumes, block, changes[block])
            changes[block] = 0
