"""Which vertices of a sub-round might propose a move. Leaving out the others changes no result."""

from gpucoarsen.arrays import Int64s, Records, Sweep
from gpucoarsen.backends.cpu.refinement.cached_losses import is_active
from gpucoarsen.backends.cpu.refinement.prices import Prices, overload_penalty
from gpucoarsen.backends.cpu.refinement.proposals import Partition, balance_gain_of, is_evicted
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import draw, eight_bytes, int64


@helper
def may_evict(partition: Partition, prices: Prices, heaviest: Int64s) -> bool:
    """Whether any vertex might be evicted. If not, a sub-round need only visit the boundary.

    `is_evicted` asks for a balance gain of half the block's price. No vertex gains more than one
    that has the heaviest load in every constraint, so this tries such a vertex in each block.
    """
    for block in range(partition.counts.k):
        balance_gain = overload_penalty(prices, partition.excess, block, heaviest, 0, 1)
        # A gain is computed in floats and then rounded down. So a lighter vertex's may come out
        # one higher than this.
        if 2 * (balance_gain + 1) >= prices.both[block]:
            return True
    return False


@helper
def first_group(key: int, sub_round: int, groups: int) -> int:
    """The group of consecutive vertices at which a sub-round's order begins."""
    return draw(key, -1 - sub_round) % groups


@helper
def turn_in(group: int, n: int, key: int, sub_round: int, sub_rounds: int) -> int:
    """The group's vertex whose turn it is. In the last group, that may be n or more."""
    return group * sub_rounds + ((draw(key, n + group) + sub_round) & (sub_rounds - 1))


@helper
def list_turns(
    partition: Partition,
    sweep: Sweep,
    sub_round: int,
    first_slot: int,
    everyone: bool,
    moves: Records,
) -> int:
    """Lists these slots' boundary vertices, or else everyone, and returns their number."""
    n, count = len(partition.labels), 0
    groups = (n + sweep.sub_rounds - 1) // sweep.sub_rounds
    group = (first_group(sweep.key, sub_round, groups) + first_slot) % groups
    key, rounds = sweep.key, sweep.sub_rounds
    for _ in range(len(moves)):
        if everyone or rounds > 8 or eight_bytes(partition.boundary, group * rounds):
            v = turn_in(group, n, key, sub_round, rounds)
            if v < n:
                moves[count].vertex = v
                count += partition.boundary[v] | everyone
        group = 0 if group + 1 == groups else group + 1
    return count


@helper
def keep_active(partition: Partition, prices: Prices, sweep: Sweep, moves: Records) -> int:
    """Keeps the vertices that are free, active and may have a target. Returns their number."""
    count = 0
    for index in range(len(moves)):
        v = int64(moves[index].vertex)
        balance_gain = balance_gain_of(partition, prices, v)
        active = is_active(
            prices, sweep, partition.cached_losses[v], draw(sweep.key, v), balance_gain
        )
        wanted = partition.boundary[v] or is_evicted(partition, prices, v, balance_gain)
        moves[count].vertex = v
        count += active & wanted & (partition.constraints.fixed[v] < 0)
    return count
