"""Which of a sub-round's proposals are made. One thread keeps the running sums per block."""

from typing import NamedTuple

from gpucoarsen.arrays import Int32s, Int64s, Records, Totals
from gpucoarsen.backends.cpu.metrics import empty_totals
from gpucoarsen.backends.cpu.refinement.prices import Prices, cost_of_change, penalty
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import int64, prefetch
from gpucoarsen.jit.rows import add_loads


class Proposed(NamedTuple):
    moves: Records  # each chunk's proposals, from the chunk's first slot on
    filled: Int32s  # the number of proposals in each chunk
    expected: Totals  # after the proposals so far; its loads are the excess with all arrivals
    emptiest: Int64s  # the excess after all departures so far


def proposed_from(moves: Records, filled: Int32s, k: int, constraints: int) -> Proposed:
    return Proposed(moves, filled, empty_totals(k, constraints), empty_totals(k, constraints).loads)


@helper
def admit(
    totals: Totals,
    excess: Int64s,
    loads: Int64s,
    prices: Prices,
    proposed: Proposed,
    chunks: int,
    width: int,
) -> int:
    """Gathers the admitted proposals at the front, and returns their number."""
    (fullest, volumes, halos, sizes), emptiest = proposed.expected, proposed.emptiest
    for block in range(len(sizes)):
        volumes[block], halos[block] = totals.volumes[block], totals.halos[block]
        sizes[block] = totals.sizes[block]
        for constraint in range(fullest.shape[1]):
            fullest[block, constraint] = excess[block, constraint]
            emptiest[block, constraint] = excess[block, constraint]
    admitted = 0
    for chunk in range(chunks):
        _expect_chunks(loads, proposed, chunk, chunks, width)
        for slot in range(chunk * width, chunk * width + proposed.filled[chunk]):
            move = proposed.moves[slot]
            v, source, target = int64(move.vertex), int64(move.source), int64(move.target)
            cost = move.remainder + penalty(prices, fullest, target, loads, v, 0)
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
                kept = proposed.moves[admitted]
                kept.vertex, kept.source, kept.target = v, source, target
                admitted += 1
    return admitted


@helper
def _expect_chunks(loads: Int64s, proposed: Proposed, chunk: int, chunks: int, width: int) -> None:
    """Prefetches the proposals, which lie in the caches of the threads that made them.

    All other threads wait during the admission, so each cache miss here delays them all.
    """
    later, soon = min(chunk + 2, chunks - 1), min(chunk + 1, chunks - 1)
    for slot in range(later * width, later * width + proposed.filled[later]):
        prefetch(proposed.moves, slot)
    for slot in range(soon * width, soon * width + proposed.filled[soon]):
        prefetch(loads, proposed.moves[slot].vertex * loads.shape[1])
