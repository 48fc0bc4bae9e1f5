"""Refinement in sub-rounds. A team of threads proposes moves, one admits them, all apply them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Constraints, Nets, Sweep, Totals
from gpucoarsen.backends.cpu.metrics import empty_totals
from gpucoarsen.backends.cpu.refinement.active_vertices import keep_promising, list_turns, may_evict
from gpucoarsen.backends.cpu.refinement.gain_cache import empty_gain_cache, tally_all
from gpucoarsen.backends.cpu.refinement.pin_counts import count_pins
from gpucoarsen.backends.cpu.refinement.prices import Prices, cost_of_change, penalty, set_prices
from gpucoarsen.backends.cpu.refinement.proposals import MOVE, Partition, propose
from gpucoarsen.backends.cpu.refinement.updates import BATCH, relabel, update_nets
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, atomic_add, draw, int64, prefetch
from gpucoarsen.jit.processors import zeros_apart
from gpucoarsen.jit.rows import add_loads
from gpucoarsen.jit.synchronisation import wait_for_team
from gpucoarsen.jit.workers import Workers

_SWEEP = np.dtype(list(Sweep.__annotations__.items()), align=True)
_CHUNK = 256  # the most slots that a thread claims at a time
_PIN_COST = 16  # in the entries that `Workers.share` counts
_PADDING = 16  # keeps two threads' sums on separate cache lines
_CLAIMED, _ADMITTED = 0, 1


class _Shared(NamedTuple):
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


class CpuRefiner:
    def __init__(self, workers: Workers, nets: Nets, rules: Constraints, labels: Array) -> None:
        counts, totals, boundary = count_pins(workers, nets, rules, labels)
        gain_cache = empty_gain_cache(nets, len(labels), counts.k)
        if len(gain_cache):
            summaries = counts.summaries
            workers.over_rows(
                tally_all, nets.incident.offsets, gain_cache, nets, summaries, labels, boundary
            )
        excess = totals.loads - rules.limits
        self._partition = Partition(
            nets, rules, labels.copy(), totals, excess, counts, boundary, gain_cache
        )
        self._heaviest = np.array([[column.max() for column in rules.loads.T]])
        self._workers = workers

    def labels(self) -> Array:
        return self._partition.labels.copy()

    def totals(self) -> Totals:
        return Totals(*(sums.copy() for sums in self._partition.totals))

    def cut_pins(self) -> int:
        return int(self._partition.counts.cut_pins[0])

    def run(self, sweeps: Sequence[Sweep]) -> None:
        (k, constraints), pins = self._partition.excess.shape, self._partition.nets.pins
        fewest = min(sweep.sub_rounds for sweep in sweeps)
        slots = -(-len(self._partition.labels) // fewest)
        size = min(self._workers.share(_PIN_COST * len(pins.entries) // fewest), slots)
        shared = _Shared(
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
        self._workers.team(size, _run, np.array(list(sweeps), _SWEEP), self._partition, shared)


@kernel
def _run(
    member: int, size: int, barrier: Array, sweeps: Array, partition: Partition, shared: _Shared
) -> None:
    own, changes = shared.prices[member], shared.changes[member]
    for number in range(len(sweeps)):
        sweep = sweeps[number]
        slots = (len(partition.labels) + sweep.sub_rounds - 1) // sweep.sub_rounds
        width = _CHUNK if size == 1 else max(1, min(_CHUNK, slots // (16 * size)))
        chunks = (slots + width - 1) // width
        for sub_round in range(sweep.sub_rounds):
            prices = set_prices(partition.totals, sweep, own[0], own[1], shared.pressures[member])
            evicts = sweep.evicts and may_evict(partition, prices, shared.heaviest)
            chunk = atomic_add(shared.tallies, _CLAIMED, 1)
            while chunk < chunks:
                mine = shared.moves[chunk * width : min((chunk + 1) * width, slots)]
                count = list_turns(partition, sweep, sub_round, chunk * width, evicts, mine)
                count = keep_promising(partition, prices, sweep, mine[:count])
                shared.filled[chunk] = _propose_all(partition, prices, sweep, mine[:count])
                chunk = atomic_add(shared.tallies, _CLAIMED, 1)
            if not wait_for_team(barrier, size):
                return
            if member == 0:
                shared.tallies[_ADMITTED] = _admit(partition, prices, shared, chunks, width)
                shared.tallies[_CLAIMED] = 0
                relabel(partition, shared.moves[: shared.tallies[_ADMITTED]])
            if not wait_for_team(barrier, size):
                return
            admitted = shared.moves[: shared.tallies[_ADMITTED]]
            update_nets(partition, admitted, member, size, shared.batches[member], changes)
            if not wait_for_team(barrier, size):
                return


@helper
def _propose_all(partition: Partition, prices: Prices, sweep: Array, moves: Array) -> int:
    incident, count = partition.nets.incident, 0
    for index in range(len(moves)):
        later = moves[min(index + 2, len(moves) - 1)].vertex
        start = incident.offsets[later]
        for position in range(start, min(start + AHEAD, incident.offsets[later + 1])):
            prefetch(partition.counts.summaries, incident.entries[position])
        v = int64(moves[index].vertex)
        count += propose(partition, prices, sweep, v, draw(sweep.key, v), moves[count])
    return count


@helper
def _admit(partition: Partition, prices: Prices, shared: _Shared, chunks: int, width: int) -> int:
    """Gathers the admitted proposals at the front, and returns their number."""
    (fullest, volumes, halos, sizes), emptiest = shared.expected, shared.emptiest
    for block in range(len(sizes)):
        volumes[block], halos[block] = (
            partition.totals.volumes[block],
            partition.totals.halos[block],
        )
        sizes[block] = partition.totals.sizes[block]
        for constraint in range(fullest.shape[1]):
            fullest[block, constraint] = partition.excess[block, constraint]
            emptiest[block, constraint] = partition.excess[block, constraint]
    loads, admitted = partition.rules.loads, 0
    for chunk in range(chunks):
        _expect_chunks(partition, shared, chunk, chunks, width)
        for slot in range(chunk * width, chunk * width + shared.filled[chunk]):
            move = shared.moves[slot]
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
                kept = shared.moves[admitted]
                kept.vertex, kept.source, kept.target = v, source, target
                admitted += 1
    return admitted


@helper
def _expect_chunks(
    partition: Partition, shared: _Shared, chunk: int, chunks: int, width: int
) -> None:
    """The others wait for the admission, and most of what it reads is in their caches."""
    later, soon = min(chunk + 2, chunks - 1), min(chunk + 1, chunks - 1)
    for slot in range(later * width, later * width + shared.filled[later]):
        prefetch(shared.moves, slot)
    for slot in range(soon * width, soon * width + shared.filled[soon]):
        prefetch(partition.rules.loads, shared.moves[slot].vertex * partition.rules.loads.shape[1])
