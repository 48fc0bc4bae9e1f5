"""Balances the arcs that each block really adds up, in a job where those depend on the partition.

The search needs a fixed load for each vertex. So it takes the loads of the latest partition, and
refines that until the blocks' real work is within the limits too.
"""

import numpy as np

from gpucoarsen.api.balancing import Search
from gpucoarsen.api.task import Task, edge_columns
from gpucoarsen.arrays import Int32s, Int64s, to_host
from gpucoarsen.jit.rows import sum_by
from gpucoarsen.multilevel.problem import Problem, rank
from gpucoarsen.multilevel.solve import Solution

# The first search has looser limits, since the arcs that either block may take will level the work.
_FIRST_LOOSENESS = 1.1
# The next has the true ones. Each further one keeps this share of the slack, since its own moves
# change the work again.
_MOST_SEARCHES, _SLACK_KEPT = 10, 0.7


def with_real_work(task: Task, solution: Solution) -> Solution:
    """For a partition that is only measured."""
    return _recounted(task, task.problem, solution)[0] if _has_work(task) else solution


def balancing_real_work(task: Task, search: Search, measure: Search) -> Search:
    if not _has_work(task):
        return search
    columns = edge_columns(task.balance)

    def searched(problem: Problem, given: Int32s | None) -> Solution:
        found, loads = [], problem.loads
        if given is not None and 0 <= int(given.min()) <= int(given.max()) < len(problem.limits):
            start, loads = _recounted(task, problem, measure(problem, given))
            found += [start] if _has_fixed_in_place(problem, given) else []
        for number in range(_MOST_SEARCHES):
            limits = _limits(problem.limits, columns, int(loads[:, columns[0]].sum()), number)
            solution = search(problem._replace(loads=loads, limits=limits), given)
            solution, loads = _recounted(task, problem, solution)
            found.append(solution)
            if solution.rank.balanced:
                break
            given = solution.labels
        return min(found, key=lambda own: own.rank._replace(underload=0))

    return searched


def _has_fixed_in_place(problem: Problem, labels: Int32s) -> bool:
    fixed = problem.fixed
    return not len(fixed) or bool(((fixed < 0) | (fixed == to_host(labels))).all())


def _has_work(task: Task) -> bool:
    return task.request.partial_sums and bool(edge_columns(task.balance))


def _recounted(task: Task, problem: Problem, solution: Solution) -> tuple[Solution, Int64s]:
    """The solution with its real work, and the vertices' loads that add up to that."""
    k, columns, size = len(problem.limits), edge_columns(task.balance), problem.blocks_per_machine
    work = problem.traffic.plan(problem.network, solution.labels, k).work_of_vertices()
    loads, totals = to_host(problem.loads).copy(), solution.totals
    totals = totals._replace(loads=totals.loads.copy())
    loads[:, columns] = work[:, None]
    totals.loads[:, columns] = sum_by(to_host(solution.labels), work, k)[:, None]
    real = rank(problem, totals, solution.cut)
    order = solution.rank._replace(overload=real.overload, underload=real.underload)
    if solution.machines and size:
        machines, cut = solution.machines
        machines = machines._replace(loads=totals.loads.reshape(k // size, size, -1).sum(axis=1))
        solution = solution._replace(machines=(machines, cut))
    return solution._replace(rank=order, totals=totals), task.graph.beside(loads)


def _limits(limits: Int64s, columns: list[int], total: int, searches: int) -> Int64s:
    """After so many searches."""
    own, limits = limits[:, columns], limits.copy()
    shares = np.minimum(np.ceil(own * (total / np.maximum(own.sum(axis=0), 1))), own)
    tight = shares + (own - shares) * _SLACK_KEPT ** (searches - 1)
    limits[:, columns] = tight if searches else np.minimum(own * _FIRST_LOOSENESS, total)
    return limits
