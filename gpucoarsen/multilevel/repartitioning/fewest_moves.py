"""The last resort for `max_moved`: an integer program finds the fewest moves that give balance.

Moving a heavy vertex may need room that other moves must make first, which no greedy rule finds.
The program ignores the edges. Vertices that are alike in block, loads and size form one *kind*, and
it chooses how many of each kind go to each block. On the host.
"""

import numpy as np

from gpucoarsen.arrays import Floats, Int32s, to_host
from gpucoarsen.jit.rows import sum_loads
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.repartitioning.allowance import Allowance

_MOST_VARIABLES, _MOST_NODES = 20_000, 200  # of the program, and of its search tree


def fewest_moves(
    problem: Problem, allowance: Allowance, labels: Int32s, depths: Floats
) -> Int32s | None:
    """Each vertex starts in its old block, or else as in `labels`. The shallowest ones move."""
    from scipy import optimize, sparse  # slow to import, and most runs never need it

    loads, fixed, k = to_host(problem.loads), to_host(problem.fixed), len(problem.limits)
    labels = np.where(allowance.old_blocks < 0, labels, allowance.old_blocks)
    labels = np.where(fixed < 0, labels, fixed)
    free = np.flatnonzero(fixed < 0)[np.argsort(depths[fixed < 0], kind="stable")]
    rows = np.column_stack([labels, allowance.weights, loads])[free]
    kinds, kind_of, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    totals = np.maximum(loads.sum(axis=0), 1)
    # If there are too many, those count that take the most load along for their size.
    worth = (kinds[:, 2:] / totals).max(axis=1, initial=0) / (kinds[:, 1] + 1e-9)
    chosen = np.argsort(-worth, kind="stable")[: _MOST_VARIABLES // k]
    if not len(chosen):
        return None

    kind, target = np.repeat(chosen, k), np.tile(np.arange(k), len(chosen))
    numbers, shape = np.arange(len(kind)), (k, len(kind))
    flow = sparse.csr_array((np.ones(len(kind)), (target, numbers)), shape)
    flow -= sparse.csr_array((np.ones(len(kind)), (kinds[kind, 0], numbers)), shape)
    held, sizes = sum_loads(loads, labels, k), np.bincount(labels, minlength=k)
    floors = problem.floors * problem.floors_are_limits
    each_kind = sparse.csr_array((np.ones(len(kind)), (numbers // k, numbers)))
    rules = [(each_kind, 0, counts[chosen]), (flow, 1 - sizes, np.inf)]
    for c, load in enumerate(kinds[kind, 2:].T):
        unit = max(int(load.max()), 1) / 2**10  # the solver's tolerances are absolute
        room = (floors - held)[:, c] / unit, (problem.limits - held)[:, c] / unit
        rules.append((flow * (load / unit), *room))
    # A move that is free costs a little, so that no more are made than are needed.
    costs = kinds[kind, 1] + 1 / (2 * len(labels))
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": 1e-3}
    found = optimize.milp(costs, constraints=rules, integrality=1, options=options)
    if found.x is None:
        return None
    moves = np.rint(found.x).astype(np.int64).reshape(-1, k)
    for own, numbers in zip(chosen[moves.any(axis=1)], moves[moves.any(axis=1)]):
        labels[free[kind_of.reshape(-1) == own][: numbers.sum()]] = np.repeat(range(k), numbers)
    return labels.astype(np.int32)
