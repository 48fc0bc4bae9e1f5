"""Local search for a packing: overloaded blocks give vertices away, or swap them for lighter ones.

A swap mends what no single move can, such as a block with too many edges when all the blocks that
have room for edges are full of vertices. Sequential, on the host.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Floats, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import add_loads, sum_loads

_NOBODY = -1
# A stage makes so many trials per vertex, or per pair of vertices up to a bound, whichever is more.
_TRIALS_PER_VERTEX, _TRIALS_PER_PAIR, _BOUND = 20, 500, 2_000_000
_PARTNERS = 8  # that a vertex is offered to, in one trial
# In the later stages, so many trials in 1,024 may make things no better, and so many a bit worse.
_STAGES = (0, 0), (1024, 0), (1024, 8), (1024, 64), (1024, 2)


class _Packing(NamedTuple):
    loads: Int64s
    excess: Int64s  # the blocks' loads less their limits
    worth: Floats  # per constraint: what a unit of overload counts
    free: Int64s
    labels: Int32s


def swap_until_balanced(constraints: Constraints, free: Int64s, labels: Int32s, key: int) -> bool:
    """Changes the labels of `free` vertices in place. Returns whether all limits then hold."""
    packing = _packing_of(constraints.loads, constraints.limits, free, labels)
    trials = max(_TRIALS_PER_VERTEX * len(free), min(_TRIALS_PER_PAIR * len(free) ** 2, _BOUND))
    return _is_solved(packing, trials, _STAGES, key)


def swapped(constraints: Constraints, labels: Int32s, blocks_per_machine: int, key: int) -> Int32s:
    """After a short search within each machine, which never raises the overload."""
    (loads, fixed, limits), labels = constraints[:3], labels.copy()
    firsts = labels - labels % blocks_per_machine
    for first in np.unique(firsts[fixed < 0]).tolist():
        members = np.flatnonzero(firsts == first)
        free, own = np.flatnonzero(fixed[members] < 0), labels[members] - first
        packing = _packing_of(loads[members], limits[first:][:blocks_per_machine], free, own)
        _is_solved(packing, _TRIALS_PER_VERTEX * len(free), _STAGES[:2], key)
        labels[members] = own + first
    return labels


def _packing_of(loads: Int64s, limits: Int64s, free: Int64s, labels: Int32s) -> _Packing:
    # Overload is counted in typical vertices, so that neither a rare class nor a large unit
    # outweighs the others.
    worth = np.count_nonzero(loads, axis=0) / np.maximum(loads.sum(axis=0), 1)
    return _Packing(loads, sum_loads(loads, labels, len(limits)) - limits, worth, free, labels)


def _is_solved(packing: _Packing, trials: int, stages: Sequence[tuple[int, int]], key: int) -> bool:
    for stage, odds in enumerate(stages):
        overloaded = int((packing.excess > 0).any(axis=1).sum())
        if _search(packing, overloaded, trials, *odds, key + stage & 2**62 - 1):
            return True
    return False


@kernel
def _search(
    packing: _Packing, overloaded: int, trials: int, level_odds: int, uphill_odds: int, key: int
) -> bool:
    """Tries random moves and swaps out of overloaded blocks, and keeps those that help."""
    loads, excess, _, free, labels = packing
    for trial in range(trials):
        if not overloaded:
            break
        chance = draw(key, trial)
        v = free[(chance >> 10) % len(free)]
        source = int64(labels[v])
        # Other blocks swap too, now and then, which moves the free room to where it is of use.
        troubled = _is_overloaded(excess, source)
        if not troubled and (not level_odds or trial & 7):
            continue
        best, target, partner = np.inf, source, _NOBODY
        for offer in range(_PARTNERS):
            other = draw(chance, offer)
            u = free[other % len(free)] if offer & 1 else _NOBODY
            block = int64(labels[u]) if offer & 1 else other % len(excess)
            if block != source:
                rise = _rise(packing, source, u, v) + _rise(packing, block, v, u)
                if rise < best:
                    best, target, partner = rise, block, u
        odds = 1024 if best < 0 else level_odds if best == 0 else uphill_odds * troubled
        if target == source or chance & 1023 >= odds:
            continue
        overloaded -= troubled + _is_overloaded(excess, target)
        for vertex, giver, taker in ((v, source, target), (partner, target, source)):
            if vertex != _NOBODY:
                labels[vertex] = taker
                add_loads(excess, giver, loads, vertex, -1)
                add_loads(excess, taker, loads, vertex, 1)
        overloaded += _is_overloaded(excess, source) + _is_overloaded(excess, target)
    return not overloaded


@helper
def _is_overloaded(excess: Int64s, block: int) -> int:
    worst = 0
    for constraint in range(excess.shape[1]):
        worst = max(worst, excess[block, constraint])
    return int64(worst > 0)


@helper
def _rise(packing: _Packing, block: int, arriving: int, leaving: int) -> float:
    """In the block's overload, when one vertex takes the place of another. Either may be nobody."""
    rise = 0.0
    for constraint in range(len(packing.worth)):
        before = after = packing.excess[block, constraint]
        if arriving != _NOBODY:
            after += packing.loads[arriving, constraint]
        if leaving != _NOBODY:
            after -= packing.loads[leaving, constraint]
        rise += packing.worth[constraint] * (max(after, 0) - max(before, 0))
    return rise
