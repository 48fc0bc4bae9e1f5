"""Refinement in sub-rounds. A team of threads proposes moves, one admits them, all apply them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import (
    Constraints,
    Floats,
    Int32s,
    Int64s,
    Nets,
    Records,
    Sweep,
    Totals,
)
from gpucoarsen.backends.cpu.refinement.active_vertices import keep_active, list_turns, may_evict
from gpucoarsen.backends.cpu.refinement.admission import Proposed, admit, proposed_from
from gpucoarsen.backends.cpu.refinement.counting import count_pins
from gpucoarsen.backends.cpu.refinement.edge_nets import are_edges
from gpucoarsen.backends.cpu.refinement.messages import count_messages, empty_messages
from gpucoarsen.backends.cpu.refinement.moves import MOVE
from gpucoarsen.backends.cpu.refinement.pin_counts import state_place
from gpucoarsen.backends.cpu.refinement.prices import SWEEP, Prices, set_prices
from gpucoarsen.backends.cpu.refinement.proposals import Partition, propose
from gpucoarsen.backends.cpu.refinement.updates import BATCH, relabel, update_nets
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, atomic_add, draw, int64, prefetch
from gpucoarsen.jit.processors import zeros_apart
from gpucoarsen.jit.synchronisation import wait_for_team
from gpucoarsen.jit.workers import Workers

_CHUNK = 256  # the most slots that a thread claims at a time
_PIN_COST = 16  # in the entries that `Workers.share` counts
_PADDING = 16  # keeps two threads' sums on separate cache lines
_CLAIMED, _ADMITTED = 0, 1


class Shared(NamedTuple):
    """What the team shares during a sub-round."""

    proposed: Proposed
    tallies: Int64s  # chunks claimed, and moves admitted
    prices: Int64s  # three rows for each member
    penalty_weights: Floats  # a row per member
    changes: Int64s  # in volumes and in halos, for each member
    batches: Int64s  # scratch, a row per member
    heaviest: Int64s  # one row, with the largest load of any vertex in each constraint
    least_excess: Int64s  # as in `Prices`


class CpuRefiner:
    def __init__(
        self,
        workers: Workers,
        nets: Nets,
        constraints: Constraints,
        labels: Int32s,
        message_cost: int = 0,
    ) -> None:
        labels, as_edges = labels.copy(), are_edges(nets) and not message_cost
        counts, totals, boundary = count_pins(workers, nets, constraints, labels, as_edges)
        if len(constraints.old_blocks):  # a vertex may return to a block that is no neighbour
            boundary[: len(labels)] |= labels != constraints.old_blocks
        cached_losses = np.zeros(len(labels), np.int64)
        excess = totals.loads - constraints.limits
        symmetric = len(nets.inward) > 0 and np.array_equal(nets.weights, nets.inward)
        messages = empty_messages(message_cost, counts.k if message_cost else 0)
        if message_cost:
            count_messages(nets, counts, messages, totals)
        self._partition = Partition(
            nets,
            constraints,
            labels,
            totals,
            excess,
            counts,
            boundary,
            cached_losses,
            symmetric,
            messages,
        )
        self._heaviest = np.array([[column.max() for column in constraints.loads.T]])
        self._least_excess = constraints.floors - constraints.limits
        self._workers, self.decay = workers, 0

    def labels(self) -> Int32s:
        return self._partition.labels.copy()

    def totals(self) -> Totals:
        return Totals(*(sums.copy() for sums in self._partition.totals))

    def cut_pins(self) -> int:
        return int(self._partition.counts.cut_pins[0])

    def run(self, sweeps: Sequence[Sweep]) -> None:
        (k, constraint_count), pins = self._partition.excess.shape, self._partition.nets.pins
        self.decay = sweeps[-1].decay
        fewest = min(sweep.sub_rounds for sweep in sweeps)
        slots = -(-len(self._partition.labels) // fewest)
        size = min(self._workers.share(_PIN_COST * len(pins.entries) // fewest), slots)
        shared = Shared(
            proposed_from(np.empty(slots, MOVE), np.empty(slots, np.int32), k, constraint_count),
            zeros_apart(2, np.int64),
            np.empty((size, 3, k + _PADDING), np.int64),
            np.empty((size, constraint_count + _PADDING)),
            np.zeros((size, 2, k + _PADDING), np.int64),
            np.empty((size, BATCH), np.int64),
            self._heaviest,
            self._least_excess,
        )
        partition, records = self._partition, np.array(list(sweeps), SWEEP)
        if not partition.messages.cost:
            self._workers.team(size, _run, records, partition, shared)
            return
        for number in range(len(records)):
            self._workers.team(size, _run, records[number : number + 1], partition, shared)
            count_messages(partition.nets, partition.counts, partition.messages, partition.totals)


@kernel
def _run(
    member: int, size: int, barrier: Int64s, sweeps: Records, partition: Partition, shared: Shared
) -> None:
    """One member's part of the sweeps. In each sub-round all propose, one admits, and all update.

    The team of `size` threads meets at `barrier` after each of those steps.
    """
    for number in range(len(sweeps)):
        sweep = sweeps[number]
        for sub_round in range(sweep.sub_rounds):
            prices = propose_share(member, size, sweep, sub_round, partition, shared)
            if not wait_for_team(barrier, size):
                return
            if member == 0:
                admit_alone(size, sweep, prices, partition, shared)
            if not wait_for_team(barrier, size):
                return
            update_share(member, size, partition, shared)
            if not wait_for_team(barrier, size):
                return


@helper
def propose_share(
    member: int, size: int, sweep: Sweep, sub_round: int, partition: Partition, shared: Shared
) -> Prices:
    own, (slots, chunks, width) = shared.prices[member], _chunks(size, sweep, partition)
    penalty_weights = shared.penalty_weights[member]
    prices = set_prices(partition.totals, sweep, own, penalty_weights, shared.least_excess)
    evicts = sweep.evicts and may_evict(partition, prices, shared.heaviest)
    chunk = atomic_add(shared.tallies, _CLAIMED, 1)
    while chunk < chunks:
        mine = shared.proposed.moves[chunk * width : min((chunk + 1) * width, slots)]
        count = list_turns(partition, sweep, sub_round, chunk * width, evicts, mine)
        count = keep_active(partition, prices, sweep, mine[:count])
        shared.proposed.filled[chunk] = _propose_all(partition, prices, sweep, mine[:count])
        chunk = atomic_add(shared.tallies, _CLAIMED, 1)
    return prices


@helper
def admit_alone(
    size: int, sweep: Sweep, prices: Prices, partition: Partition, shared: Shared
) -> None:
    _, chunks, width = _chunks(size, sweep, partition)
    shared.tallies[_ADMITTED] = admit(
        partition.totals,
        partition.excess,
        partition.constraints.loads,
        prices,
        shared.proposed,
        chunks,
        width,
    )
    shared.tallies[_CLAIMED] = 0
    relabel(partition, shared.proposed.moves[: shared.tallies[_ADMITTED]])


@helper
def update_share(member: int, size: int, partition: Partition, shared: Shared) -> None:
    admitted = shared.proposed.moves[: shared.tallies[_ADMITTED]]
    update_nets(partition, admitted, member, size, shared.batches[member], shared.changes[member])


@helper
def _chunks(size: int, sweep: Sweep, partition: Partition) -> tuple[int, int, int]:
    """A sub-round's slots, the number of chunks that they form, and the slots in a chunk."""
    slots = (len(partition.labels) + sweep.sub_rounds - 1) // sweep.sub_rounds
    width = _CHUNK if size == 1 else max(1, min(_CHUNK, slots // (16 * size)))
    return slots, (slots + width - 1) // width, width


@helper
def _propose_all(partition: Partition, prices: Prices, sweep: Sweep, moves: Records) -> int:
    """Gives each vertex in `moves` its turn, and keeps the proposals. Returns their number."""
    incident, count = partition.nets.incident, 0
    for index in range(len(moves)):
        last = int64(moves[min(index + 8, len(moves) - 1)].vertex)
        prefetch(incident.offsets, last)
        prefetch(partition.nets.owned, last)
        prefetch(partition.labels, last)
        prefetch(partition.constraints.loads, last * partition.constraints.loads.shape[1])
        soon = moves[min(index + 4, len(moves) - 1)].vertex
        prefetch(incident.entries, incident.offsets[soon])
        prefetch(partition.counts.summaries, partition.nets.owned[soon])
        if len(partition.nets.inward):
            prefetch(partition.nets.inward, partition.nets.owned[soon])
        later = moves[min(index + 2, len(moves) - 1)].vertex
        start = incident.offsets[later]
        counts = partition.counts
        for position in range(
            start, min(start + AHEAD * (not counts.has_edges), incident.offsets[later + 1])
        ):
            prefetch(counts.summaries, incident.entries[position])
            if counts.words:
                net = int64(incident.entries[position])
                prefetch(counts.states, state_place(counts, net, partition.labels[later]))
        v = int64(moves[index].vertex)
        count += propose(partition, prices, sweep, v, draw(sweep.key, v), moves[count])
    return count
