"""Which vertices of a sub-round might propose a move. Leaving out the others changes no result."""

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.refinement.ledger import ABSENT, ALONE, MASS, UNCUT, tally
from gpucoarsen.backends.cpu.refinement.prices import Prices, penalty
from gpucoarsen.backends.cpu.refinement.proposals import (
    Level,
    allowed_loss,
    cost_of_new_home,
    is_evicted,
    owned_sums,
    relief_of,
)
from gpucoarsen.backends.cpu.runtime.intrinsics import draw, eight_bytes, int64, prefetch
from gpucoarsen.backends.cpu.runtime.jit import helper


@helper
def may_evict(level: Level, prices: Prices, heaviest: Array) -> bool:
    """False only if no vertex's relief comes near its block's price."""
    for block in range(level.counts.k):
        relief = penalty(prices, level.excess, block, heaviest, 0, 1)
        if 2 * relief >= prices.volume[block] + prices.halo[block] - 2:
            return True
    return False


@helper
def enlist(
    level: Level, sweep: Array, sub_round: int, first_slot: int, everyone: bool, moves: Array
) -> int:
    """Lists those slots' vertices that are exposed, or else everyone, and returns their number."""
    n, count = len(level.labels), 0
    groups = (n + sweep.sub_rounds - 1) // sweep.sub_rounds
    group = (draw(sweep.key, -1 - sub_round) % groups + first_slot) % groups
    key, rounds = sweep.key, sweep.sub_rounds
    for _ in range(len(moves)):
        if everyone or rounds > 8 or eight_bytes(level.exposed, group * rounds):
            v = group * rounds + ((draw(key, n + group) + sub_round) & (rounds - 1))
            if v < n:
                moves[count].vertex = v
                count += level.exposed[v] | everyone
        group = 0 if group + 1 == groups else group + 1
    return count


@helper
def shortlist(level: Level, prices: Prices, sweep: Array, moves: Array) -> int:
    """Keeps the vertices that might propose something, and returns their number."""
    count, incident = 0, level.nets.incident
    for index in range(len(moves)):
        later = int64(moves[min(index + 6, len(moves) - 1)].vertex)
        prefetch(level.ledger, later * level.ledger.shape[1])
        prefetch(incident.offsets, later)
        prefetch(level.nets.owned, later)
        prefetch(level.rules.loads, later * level.rules.loads.shape[1])
        prefetch(level.rules.fixed, later)
        prefetch(level.labels, later)
        soon = moves[min(index + 3, len(moves) - 1)].vertex
        prefetch(level.counts.summaries, level.nets.owned[soon])
        prefetch(incident.entries, incident.offsets[soon])
        v = int64(moves[index].vertex)
        if level.rules.fixed[v] >= 0:
            continue
        if not (level.exposed[v] or is_evicted(level, prices, v, relief_of(level, prices, v))):
            continue
        if len(level.ledger):
            if level.ledger[v, MASS] == 0:
                tally(level.ledger, level.nets, level.counts.summaries, v, int64(level.labels[v]))
            if _is_hopeless(level, prices, v, draw(sweep.key, v)):
                continue
        moves[count].vertex = v
        count += 1
    return count


@helper
def _is_hopeless(level: Level, prices: Prices, v: int, key: int) -> bool:
    """Whether the ledger shows that `propose` would find nothing, whatever the nets' homes."""
    sums, source = level.ledger[v], int64(level.labels[v])
    budget = allowed_loss(prices, key, int64(sums[MASS])) + relief_of(level, prices, v)
    budget += sums[ALONE] * (prices.highest + prices.halo[source])
    budget -= sums[UNCUT] * (prices.volume[source] - prices.lowest)
    owned = owned_sums(level, v)
    for block in range(level.counts.k):
        cost = sums[ABSENT + block] * (prices.lowest + prices.halo[block])
        cost += cost_of_new_home(prices, owned, source, block)
        affordable = (cost <= budget) & (block != source)
        if (
            affordable
            and cost + penalty(prices, level.excess, block, level.rules.loads, v, 0) <= budget
        ):
            return False
    return True
