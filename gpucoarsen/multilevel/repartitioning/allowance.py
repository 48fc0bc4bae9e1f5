"""How much may move: what balance forces out, and the user's share on top. On the host."""

from typing import NamedTuple, cast

import numpy as np

from gpucoarsen.arrays import Flags, Int32s, Int64s, to_host
from gpucoarsen.jit.rows import sum_loads
from gpucoarsen.multilevel.problem import Migration, Problem


class Allowance(NamedTuple):
    old_blocks: Int32s  # -1 for a vertex that is new, or whose block is gone
    weights: Int64s  # the vertices' sizes; but 0 for those, since their moves are free
    forced: Flags  # few vertices without which no old block would be overloaded
    limit: int  # on the weight that moves

    def surplus(self, labels: Int32s) -> int:
        return max(int(self.weights[labels != self.old_blocks].sum()) - self.limit, 0)


def allowance_of(problem: Problem) -> Allowance:
    migration = cast(Migration, problem.migration)
    old_blocks = np.where(migration.old_blocks < len(problem.limits), migration.old_blocks, -1)
    weights = migration.sizes * (old_blocks >= 0)
    forced = leavers(problem, old_blocks, weights, np.zeros(len(weights), bool))
    return Allowance(old_blocks, weights, forced, int(weights[forced].sum()) + migration.voluntary)


def leavers(problem: Problem, old_blocks: Int32s, weights: Int64s, preferred: Flags) -> Flags:
    """Vertices without which each old block is within its limits.

    The `preferred` ones go first, and then those that take the most load along for their weight.
    """
    loads, leaves = to_host(problem.loads), np.zeros(len(weights), bool)
    is_free = to_host(problem.fixed) < 0 if len(problem.fixed) else ~leaves
    for constraint in range(loads.shape[1]):
        stays, load = (old_blocks >= 0) & ~leaves, loads[:, constraint]
        held = sum_loads(loads[stays], old_blocks[stays], len(problem.limits))
        excess = (held - problem.limits)[:, constraint]
        line = np.flatnonzero(stays & is_free & (load > 0) & (excess[old_blocks] > 0))
        line = line[np.lexsort((weights[line] / load[line], ~preferred[line], old_blocks[line]))]
        blocks, before = old_blocks[line], np.cumsum(load[line]) - load[line]
        leaves[line] = before - before[np.searchsorted(blocks, blocks)] < excess[blocks]
    return leaves


def kept_within(problem: Problem, allowance: Allowance, labels: Int32s) -> Flags:
    """The vertices that must lie in their old blocks, so that the others may all move.

    As far as the allowance goes, the others are those that `labels` has moved.
    """
    old_blocks, weights, forced, limit = allowance
    has_moved = (labels != old_blocks) & (old_blocks >= 0)
    may_move = leavers(problem, old_blocks, weights, has_moved)
    may_move = may_move if weights[may_move].sum() <= limit else forced.copy()
    # A vertex that is fixed elsewhere moves in any case, so it comes first.
    others = np.flatnonzero(has_moved & ~may_move)
    others = others[np.argsort(to_host(problem.fixed)[others] < 0, kind="stable")]
    may_move[others] = np.cumsum(weights[others]) <= limit - weights[may_move].sum()
    return (old_blocks >= 0) & ~may_move
