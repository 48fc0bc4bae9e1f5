"""Which vertices of a sub-round might propose a move. Leaving out the others changes no result."""

from gpucoarsen.arrays import Array
from gpucoarsen.backends.cpu.refinement.gain_cache import ABSENT, ALONE, MASS, UNCUT, tally
from gpucoarsen.backends.cpu.refinement.prices import Prices, penalty
from gpucoarsen.backends.cpu.refinement.proposals import (
    Partition,
    allowed_loss,
    cost_of_new_home,
    is_evicted,
    owned_sums,
    relief_of,
)
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import draw, eight_bytes, int64, prefetch


@helper
def may_evict(partition: Partition, prices: Prices, heaviest: Array) -> bool:
    """False only if no vertex's relief comes near its block's price."""
    for block in range(partition.counts.k):
        relief = penalty(prices, partition.excess, block, heaviest, 0, 1)
        if 2 * relief >= prices.volume[block] + prices.halo[block] - 2:
            return True
    return False


@helper
def list_turns(
    partition: Partition,
    sweep: Array,
    sub_round: int,
    first_slot: int,
    everyone: bool,
    moves: Array,
) -> int:
    """Lists these slots' boundary vertices, or else everyone, and returns their number."""
    n, count = len(partition.labels), 0
    groups = (n + sweep.sub_rounds - 1) // sweep.sub_rounds
    group = (draw(sweep.key, -1 - sub_round) % groups + first_slot) % groups
    key, rounds = sweep.key, sweep.sub_rounds
    for _ in range(len(moves)):
        if everyone or rounds > 8 or eight_bytes(partition.boundary, group * rounds):
            v = group * rounds + ((draw(key, n + group) + sub_round) & (rounds - 1))
            if v < n:
                moves[count].vertex = v
                count += partition.boundary[v] | everyone
        group = 0 if group + 1 == groups else group + 1
    return count


@helper
def keep_promising(partition: Partition, prices: Prices, sweep: Array, moves: Array) -> int:
    """Keeps the vertices that might propose something, and returns their number."""
    count, incident = 0, partition.nets.incident
    for index in range(len(moves)):
        later = int64(moves[min(index + 6, len(moves) - 1)].vertex)
        prefetch(partition.gain_cache, later * partition.gain_cache.shape[1])
        prefetch(incident.offsets, later)
        prefetch(partition.nets.owned, later)
        prefetch(partition.rules.loads, later * partition.rules.loads.shape[1])
        prefetch(partition.rules.fixed, later)
        prefetch(partition.labels, later)
        soon = moves[min(index + 3, len(moves) - 1)].vertex
        prefetch(partition.counts.summaries, partition.nets.owned[soon])
        prefetch(incident.entries, incident.offsets[soon])
        v = int64(moves[index].vertex)
        if partition.rules.fixed[v] >= 0:
            continue
        if not (
            partition.boundary[v]
            or is_evicted(partition, prices, v, relief_of(partition, prices, v))
        ):
            continue
        if len(partition.gain_cache):
            if partition.gain_cache[v, MASS] == 0:
                tally(
                    partition.gain_cache,
                    partition.nets,
                    partition.counts.summaries,
                    v,
                    int64(partition.labels[v]),
                )
            if _is_hopeless(partition, prices, v, draw(sweep.key, v)):
                continue
        moves[count].vertex = v
        count += 1
    return count


@helper
def _is_hopeless(partition: Partition, prices: Prices, v: int, key: int) -> bool:
    """Whether the gain cache shows that `propose` would find nothing, whatever the nets' homes."""
    sums, source = partition.gain_cache[v], int64(partition.labels[v])
    budget = allowed_loss(prices, key, int64(sums[MASS])) + relief_of(partition, prices, v)
    budget += sums[ALONE] * (prices.highest + prices.halo[source])
    budget -= sums[UNCUT] * (prices.volume[source] - prices.lowest)
    owned = owned_sums(partition, v)
    for block in range(partition.counts.k):
        cost = sums[ABSENT + block] * (prices.lowest + prices.halo[block])
        cost += cost_of_new_home(prices, owned, source, block)
        affordable = (cost <= budget) & (block != source)
        if (
            affordable
            and cost + penalty(prices, partition.excess, block, partition.rules.loads, v, 0)
            <= budget
        ):
            return False
    return True
