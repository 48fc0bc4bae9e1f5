"""Refinement in sub-rounds. A team of threads proposes moves, one admits them, all apply them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array, Constraints, Nets, Sweep, Totals
from gpucoarsen.backends.cpu.refinement.ledger import empty_ledger, tally_all
from gpucoarsen.backends.cpu.refinement.pin_counts import count_pins
from gpucoarsen.backends.cpu.refinement.prices import Market, bill, fine, open_market
from gpucoarsen.backends.cpu.refinement.proposals import MOVE, Level, propose
from gpucoarsen.backends.cpu.refinement.shortlist import enlist, may_evict, shortlist
from gpucoarsen.backends.cpu.refinement.updates import BATCH, relabel, update_nets
from gpucoarsen.backends.cpu.runtime.intrinsics import AHEAD, atomic_add, draw, int64, prefetch
from gpucoarsen.backends.cpu.runtime.jit import helper, kernel
from gpucoarsen.backends.cpu.runtime.placement import zeros_apart
from gpucoarsen.backends.cpu.runtime.waiting import meet
from gpucoarsen.backends.cpu.runtime.workers import Workers

_SWEEP = np.dtype(list(Sweep.__annotations__.items()), align=True)
_FLOW = np.dtype([(name, np.int64) for name in ("inflow", "outflow", "volume", "leavers")])
_CHUNK = 256  # the most slots that a thread claims at a time
_PIN_COST = 16  # in the entries that `Workers.share` counts
_PADDING = 16  # keeps two threads' sums on separate cache lines
_CLAIMED, _ADMITTED = 0, 1


class _Desk(NamedTuple):
    """What the team shares during a sub-round."""

    moves: Array  # each chunk's proposals, from the chunk's first slot on
    filled: Array  # the number of proposals in each chunk
    tallies: Array  # chunks claimed, and moves admitted
    flows: Array  # per block: what the proposals so far would do to it
    prices: Array  # a row per member
    changes: Array  # in volume, a row per member
    batches: Array  # scratch, a row per member
    heaviest_vertex: int


class CpuMover:
    def __init__(self, workers: Workers, nets: Nets, rules: Constraints, labels: Array) -> None:
        counts, totals, exposed = count_pins(workers, nets, rules, labels)
        ledger = empty_ledger(nets, len(labels), counts.k)
        if len(ledger):
            summaries = counts.summaries
            workers.over_rows(
                tally_all, nets.incident.offsets, ledger, nets, summaries, labels, exposed
            )
        self._level = Level(nets, rules, labels.copy(), totals, counts, exposed, ledger)
        self._heaviest = int(rules.vertex_weights.max())
        self._workers = workers

    def labels(self) -> Array:
        return self._level.labels.copy()

    def totals(self) -> Totals:
        return Totals(*(sums.copy() for sums in self._level.totals))

    def cut_pins(self) -> int:
        return int(self._level.counts.cut_pins[0])

    def run(self, sweeps: Sequence[Sweep]) -> None:
        k, pins = self._level.counts.k, self._level.nets.pins
        fewest = min(sweep.sub_rounds for sweep in sweeps)
        slots = -(-len(self._level.labels) // fewest)
        size = min(self._workers.share(_PIN_COST * len(pins.entries) // fewest), slots)
        desk = _Desk(
            np.empty(slots, MOVE),
            np.empty(slots, np.int32),
            zeros_apart(2, np.int64),
            zeros_apart(k, _FLOW),
            np.empty((size, k + _PADDING), np.int64),
            np.zeros((size, k + _PADDING), np.int64),
            np.empty((size, BATCH), np.int64),
            self._heaviest,
        )
        self._workers.team(size, _run, np.array(list(sweeps), _SWEEP), self._level, desk)


@kernel
def _run(member: int, size: int, meeting: Array, sweeps: Array, level: Level, desk: _Desk) -> None:
    prices, changes = desk.prices[member], desk.changes[member]
    for number in range(len(sweeps)):
        sweep = sweeps[number]
        slots = (len(level.labels) + sweep.sub_rounds - 1) // sweep.sub_rounds
        width = _CHUNK if size == 1 else max(1, min(_CHUNK, slots // (16 * size)))
        chunks = (slots + width - 1) // width
        for sub_round in range(sweep.sub_rounds):
            market = open_market(level.totals, sweep, prices)
            evicts = sweep.evicts and may_evict(level, market, prices, desk.heaviest_vertex)
            chunk = atomic_add(desk.tallies, _CLAIMED, 1)
            while chunk < chunks:
                mine = desk.moves[chunk * width : min((chunk + 1) * width, slots)]
                count = enlist(level, sweep, sub_round, chunk * width, evicts, mine)
                count = shortlist(level, market, prices, sweep, mine[:count])
                desk.filled[chunk] = _propose_all(level, market, prices, sweep, mine[:count])
                chunk = atomic_add(desk.tallies, _CLAIMED, 1)
            if not meet(meeting, size):
                return
            if member == 0:
                desk.tallies[_ADMITTED] = _admit(level, market, desk, chunks, width)
                desk.tallies[_CLAIMED] = 0
                relabel(level, desk.moves[: desk.tallies[_ADMITTED]])
            if not meet(meeting, size):
                return
            admitted = desk.moves[: desk.tallies[_ADMITTED]]
            update_nets(level, admitted, member, size, desk.batches[member], changes)
            if not meet(meeting, size):
                return


@helper
def _propose_all(level: Level, market: Market, prices: Array, sweep: Array, moves: Array) -> int:
    incident, count = level.nets.incident, 0
    for index in range(len(moves)):
        later = moves[min(index + 2, len(moves) - 1)].vertex
        start = incident.offsets[later]
        for position in range(start, min(start + AHEAD, incident.offsets[later + 1])):
            prefetch(level.counts.summaries, incident.entries[position])
        v = int64(moves[index].vertex)
        count += propose(level, market, prices, sweep, v, draw(sweep.key, v), moves[count])
    return count


@helper
def _admit(level: Level, market: Market, desk: _Desk, chunks: int, width: int) -> int:
    """Gathers the admitted proposals at the front, and returns their number."""
    totals, limits, admitted = level.totals, level.rules.limits, 0
    for chunk in range(chunks):
        _expect_chunks(level, desk, chunk, chunks, width)
        for slot in range(chunk * width, chunk * width + desk.filled[chunk]):
            move = desk.moves[slot]
            source, target = move.source, move.target
            giver, taker = desk.flows[source], desk.flows[target]
            weight = level.rules.vertex_weights[move.vertex]
            giver.outflow += weight
            giver.leavers += 1
            cost = move.rest
            cost += fine(market, totals.weights[target] + taker.inflow - limits[target], weight)
            cost -= fine(market, totals.weights[source] - giver.outflow - limits[source], weight)
            cost += bill(market, totals.volumes[source] + giver.volume, move.source_change)
            cost += bill(market, totals.volumes[target] + taker.volume, move.target_change)
            taker.inflow += weight
            giver.volume += move.source_change
            taker.volume += move.target_change
            if cost <= 0 and giver.leavers < totals.sizes[source]:
                kept = desk.moves[admitted]
                kept.vertex, kept.source, kept.target = move.vertex, source, target
                admitted += 1
    for block in range(len(desk.flows)):
        flow = desk.flows[block]
        flow.inflow = flow.outflow = flow.volume = flow.leavers = 0
    return admitted


@helper
def _expect_chunks(level: Level, desk: _Desk, chunk: int, chunks: int, width: int) -> None:
    """The others wait for the admission, and most of what it reads is in their caches."""
    later, soon = min(chunk + 2, chunks - 1), min(chunk + 1, chunks - 1)
    for slot in range(later * width, later * width + desk.filled[later]):
        prefetch(desk.moves, slot)
    for slot in range(soon * width, soon * width + desk.filled[soon]):
        prefetch(level.rules.vertex_weights, desk.moves[slot].vertex)
