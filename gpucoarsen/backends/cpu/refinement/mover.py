"""Refinement in sub-rounds. A team of threads proposes moves, one admits them, all apply them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array, Constraints, Nets, Sweep, Totals
from gpucoarsen.backends.cpu.metrics import add_loads, empty_totals
from gpucoarsen.backends.cpu.refinement.ledger import empty_ledger, tally_all
from gpucoarsen.backends.cpu.refinement.pin_counts import count_pins
from gpucoarsen.backends.cpu.refinement.prices import Prices, cost_of_change, penalty, set_prices
from gpucoarsen.backends.cpu.refinement.proposals import MOVE, Level, propose
from gpucoarsen.backends.cpu.refinement.shortlist import enlist, may_evict, shortlist
from gpucoarsen.backends.cpu.refinement.updates import BATCH, relabel, update_nets
from gpucoarsen.backends.cpu.runtime.intrinsics import AHEAD, atomic_add, draw, int64, prefetch
from gpucoarsen.backends.cpu.runtime.jit import helper, kernel
from gpucoarsen.backends.cpu.runtime.placement import zeros_apart
from gpucoarsen.backends.cpu.runtime.waiting import meet
from gpucoarsen.backends.cpu.runtime.workers import Workers

_SWEEP = np.dtype(list(Sweep.__annotations__.items()), align=True)
_CHUNK = 256  # the most slots that a thread claims at a time
_PIN_COST = 16  # in the entries that `Workers.share` counts
_PADDING = 16  # keeps two threads' sums on separate cache lines
_CLAIMED, _ADMITTED = 0, 1


class _Desk(NamedTuple):
    """What the team shares during a sub-round."""

    moves: Array  # each chunk's proposals, from the chunk's first slot on
    filled: Array  # the number of proposals in each chunk
    tallies: Array  # chunks claimed, and moves admitted
    expected: Totals  # after the proposals so far; its loads are the excess with all arrivals
    emptiest: Array  # the excess after all departures so far
    prices: Array  # of volumes and of halos, for each member
    pressures: Array  # a row per member
    changes: Array  # in volumes and in halos, for each member
    batches: Array  # scratch, a row per member
    heaviest: Array  # one row, with the largest load of any vertex in each constraint


class CpuMover:
    def __init__(self, workers: Workers, nets: Nets, rules: Constraints, labels: Array) -> None:
        counts, totals, exposed = count_pins(workers, nets, rules, labels)
        ledger = empty_ledger(nets, len(labels), counts.k)
        if len(ledger):
            summaries = counts.summaries
            workers.over_rows(
                tally_all, nets.incident.offsets, ledger, nets, summaries, labels, exposed
            )
        excess = totals.loads - rules.limits
        self._level = Level(nets, rules, labels.copy(), totals, excess, counts, exposed, ledger)
        self._heaviest = np.array([[column.max() for column in rules.loads.T]])
        self._workers = workers

    def labels(self) -> Array:
        return self._level.labels.copy()

    def totals(self) -> Totals:
        return Totals(*(sums.copy() for sums in self._level.totals))

    def cut_pins(self) -> int:
        return int(self._level.counts.cut_pins[0])

    def run(self, sweeps: Sequence[Sweep]) -> None:
        (k, constraints), pins = self._level.excess.shape, self._level.nets.pins
        fewest = min(sweep.sub_rounds for sweep in sweeps)
        slots = -(-len(self._level.labels) // fewest)
        size = min(self._workers.share(_PIN_COST * len(pins.entries) // fewest), slots)
        desk = _Desk(
            np.empty(slots, MOVE),
            np.empty(slots, np.int32),
            zeros_apart(2, np.int64),
            empty_totals(k, constraints),
            empty_totals(k, constraints).loads,
            np.empty((size, 2, k + _PADDING), np.int64),
            np.empty((size, constraints + _PADDING)),
            np.zeros((size, 2, k + _PADDING), np.int64),
            np.empty((size, BATCH), np.int64),
            self._heaviest,
        )
        self._workers.team(size, _run, np.array(list(sweeps), _SWEEP), self._level, desk)


@kernel
def _run(member: int, size: int, meeting: Array, sweeps: Array, level: Level, desk: _Desk) -> None:
    own, changes = desk.prices[member], desk.changes[member]
    for number in range(len(sweeps)):
        sweep = sweeps[number]
        slots = (len(level.labels) + sweep.sub_rounds - 1) // sweep.sub_rounds
        width = _CHUNK if size == 1 else max(1, min(_CHUNK, slots // (16 * size)))
        chunks = (slots + width - 1) // width
        for sub_round in range(sweep.sub_rounds):
            prices = set_prices(level.totals, sweep, own[0], own[1], desk.pressures[member])
            evicts = sweep.evicts and may_evict(level, prices, desk.heaviest)
            chunk = atomic_add(desk.tallies, _CLAIMED, 1)
            while chunk < chunks:
                mine = desk.moves[chunk * width : min((chunk + 1) * width, slots)]
                count = enlist(level, sweep, sub_round, chunk * width, evicts, mine)
                count = shortlist(level, prices, sweep, mine[:count])
                desk.filled[chunk] = _propose_all(level, prices, sweep, mine[:count])
                chunk = atomic_add(desk.tallies, _CLAIMED, 1)
            if not meet(meeting, size):
                return
            if member == 0:
                desk.tallies[_ADMITTED] = _admit(level, prices, desk, chunks, width)
                desk.tallies[_CLAIMED] = 0
                relabel(level, desk.moves[: desk.tallies[_ADMITTED]])
            if not meet(meeting, size):
                return
            admitted = desk.moves[: desk.tallies[_ADMITTED]]
            update_nets(level, admitted, member, size, desk.batches[member], changes)
            if not meet(meeting, size):
                return


@helper
def _propose_all(level: Level, prices: Prices, sweep: Array, moves: Array) -> int:
    incident, count = level.nets.incident, 0
    for index in range(len(moves)):
        later = moves[min(index + 2, len(moves) - 1)].vertex
        start = incident.offsets[later]
        for position in range(start, min(start + AHEAD, incident.offsets[later + 1])):
            prefetch(level.counts.summaries, incident.entries[position])
        v = int64(moves[index].vertex)
        count += propose(level, prices, sweep, v, draw(sweep.key, v), moves[count])
    return count


@helper
def _admit(level: Level, prices: Prices, desk: _Desk, chunks: int, width: int) -> int:
    """Gathers the admitted proposals at the front, and returns their number."""
    (fullest, volumes, halos, sizes), emptiest = desk.expected, desk.emptiest
    for block in range(len(sizes)):
        volumes[block], halos[block] = level.totals.volumes[block], level.totals.halos[block]
        sizes[block] = level.totals.sizes[block]
        for constraint in range(fullest.shape[1]):
            fullest[block, constraint] = level.excess[block, constraint]
            emptiest[block, constraint] = level.excess[block, constraint]
    loads, admitted = level.rules.loads, 0
    for chunk in range(chunks):
        _expect_chunks(level, desk, chunk, chunks, width)
        for slot in range(chunk * width, chunk * width + desk.filled[chunk]):
            move = desk.moves[slot]
            v, source, target = int64(move.vertex), int64(move.source), int64(move.target)
            cost = move.rest + penalty(prices, fullest, target, loads, v, 0)
            cost -= penalty(prices, emptiest, source, loads, v, 1)
            cost += cost_of_change(prices.volume_curve, volumes[source], move.source_volume)
            cost += cost_of_change(prices.volume_curve, volumes[target], move.target_volume)
            if prices.halo_curve.height or prices.halo_curve.floor:
                cost += cost_of_change(prices.halo_curve, halos[source], move.source_halo)
                cost += cost_of_change(prices.halo_curve, halos[target], move.target_halo)
            add_loads(fullest, target, loads, v, 1)
            add_loads(emptiest, source, loads, v, -1)
            volumes[source] += move.source_volume
            volumes[target] += move.target_volume
            halos[source] += move.source_halo
            halos[target] += move.target_halo
            sizes[source] -= 1
            if cost <= 0 and sizes[source] > 0:
                kept = desk.moves[admitted]
                kept.vertex, kept.source, kept.target = v, source, target
                admitted += 1
    return admitted


@helper
def _expect_chunks(level: Level, desk: _Desk, chunk: int, chunks: int, width: int) -> None:
    """The others wait for the admission, and most of what it reads is in their caches."""
    later, soon = min(chunk + 2, chunks - 1), min(chunk + 1, chunks - 1)
    for slot in range(later * width, later * width + desk.filled[later]):
        prefetch(desk.moves, slot)
    for slot in range(soon * width, soon * width + desk.filled[soon]):
        prefetch(level.rules.loads, desk.moves[slot].vertex * level.rules.loads.shape[1])
