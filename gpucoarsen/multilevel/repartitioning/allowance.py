"""How much may move: what balance forces out, and the user's share on top."""

from typing import NamedTuple, cast

import numpy as np

from gpucoarsen.arrays import Array, Flags, Floats, Int32s, Int64s, to_host
from gpucoarsen.jit.rows import sum_loads
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.problem import Migration, Problem


class Allowance(NamedTuple):
    old_blocks: Int32s  # -1 for a vertex that is new, or whose block is gone
    weights: Int64s  # the vertices' sizes; but 0 for those, since their moves are free
    forced: int  # the weight that must move, so that no old block is overloaded
    limit: int  # on all the weight that moves

    def surplus(self, labels: Int32s) -> int:
        return max(int(self.weights[labels != self.old_blocks].sum()) - self.limit, 0)


def allowance_of(problem: Problem) -> Allowance:
    migration = cast(Migration, problem.migration)
    old_blocks = np.where(migration.old_blocks < len(problem.limits), migration.old_blocks, -1)
    weights = migration.sizes * (old_blocks >= 0)
    forced = int(weights[_leavers(problem, old_blocks, weights, weights)].sum())
    return Allowance(old_blocks, weights, forced, forced + migration.voluntary)


def kept_within(
    problem: Problem,
    level: Level,
    allowance: Allowance,
    labels: Int32s,
    needed: Flags | None = None,
) -> Flags:
    """The vertices that must lie in their old blocks, so that the others may all move.

    The others are those `needed` for balance, which by default are the overloaded blocks' excess.
    As far as the allowance goes, they are also those that `labels` has moved. Of these, the ones
    next to their old block go back first, so that the blocks stay compact.
    """
    (old_blocks, weights, _, limit), depths = allowance, depths_of(level, allowance, labels)
    if needed is None:
        needed = _leavers(problem, old_blocks, None, depths)
        if weights[needed].sum() > limit:
            needed = _leavers(problem, old_blocks, weights, depths)
    may_move = needed.copy()
    others = np.flatnonzero((labels != old_blocks) & (old_blocks >= 0) & ~may_move)
    # A vertex that is fixed elsewhere moves in any case, so it comes first.
    others = others[np.lexsort((depths[others], to_host(problem.fixed)[others] < 0))]
    may_move[others] = np.cumsum(weights[others]) <= limit - weights[may_move].sum()
    return (old_blocks >= 0) & ~may_move


def _leavers(problem: Problem, old_blocks: Int32s, weights: Int64s | None, order: Array) -> Flags:
    """Vertices without which each old block is within its limits. A low `order` leaves first.

    With `weights`, those that take the most load along for their weight come before all others.
    """
    loads, leaves = to_host(problem.loads), np.zeros(len(old_blocks), bool)
    is_free = to_host(problem.fixed) < 0 if len(problem.fixed) else ~leaves
    for constraint in range(loads.shape[1]):
        stays, load = (old_blocks >= 0) & ~leaves, loads[:, constraint]
        held = sum_loads(loads[stays], old_blocks[stays], len(problem.limits))
        excess = (held - problem.limits)[:, constraint]
        line = np.flatnonzero(stays & is_free & (load > 0) & (excess[old_blocks] > 0))
        costs = [] if weights is None else [weights[line] / load[line]]
        line = line[np.lexsort((order[line], *costs, old_blocks[line]))]
        blocks, before = old_blocks[line], np.cumsum(load[line]) - load[line]
        leaves[line] = before - before[np.searchsorted(blocks, blocks)] < excess[blocks]
    return leaves


def depths_of(level: Level, allowance: Allowance, labels: Int32s) -> Floats:
    """For a vertex in its old block, the hops to that block's border.

    For one that has moved, minus the hops to a vertex of its old block that has not.
    """
    (backend, graph, _), has_stayed = level, labels == allowance.old_blocks
    xp, old_blocks, stayers = backend.xp, *backend.upload((allowance.old_blocks, has_stayed))
    # An arc between two groups gets the priority 0.
    is_cut = backend.prioritise(graph, None, backend.upload(labels), 0) == 0
    cut_before = xp.concatenate([xp.zeros(1, "int64"), xp.cumsum(is_cut)])[graph.offsets]
    border = stayers & (cut_before[1:] > cut_before[:-1])
    inward, outward = (backend.hops(graph, old_blocks, sources) for sources in (border, stayers))
    hops = backend.download(xp.where(stayers, inward, outward))
    return np.where(hops < 0, np.inf, hops) * np.where(has_stayed, 1, -1)
