"""Runs the search until the partition is balanced, and each block has each node type."""

import logging
from collections.abc import Callable
from math import ceil

import numpy as np

from gpucoarsen.api.connected import no_connected_blocks
from gpucoarsen.api.task import Task
from gpucoarsen.arrays import Int32s, Int64s, Totals, to_host
from gpucoarsen.errors import BalanceError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Balance, check_balance_possible, no_balance_found
from gpucoarsen.jit.rows import sum_loads
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.solve import Solution

Search = Callable[[Problem, Int32s | None], Solution]  # with the labels to start from, if any
# The limits of a wish that was not met grow by each of these in turn. The last lifts them.
_GROWTH = 1.02, 1.08, 1.2, 1.5, 2.0**62
_log = logging.getLogger("gpucoarsen")


def balanced(task: Task, search: Search, given: Int32s | None = None) -> Solution:
    """Raises if a constraint that was asked for cannot be met."""
    graph, _, balance, problem = task
    solution = _as_near_as_possible(graph, balance, problem, search, given)
    fixed = None if given is not None else _representatives(graph, problem, solution.labels)
    if fixed is not None:
        try:
            held = problem._replace(fixed=fixed)
            solution = _as_near_as_possible(graph, balance, held, search, solution.labels)
        except BalanceError as error:
            _log.warning("some blocks lack a node type, because with one in each, we %s", error)
    if solution.packing:
        _log.warning(
            "the limits could be met only by bin packing, which ignores the edges, and that made "
            "the objective %.1f times as high; a larger imbalance may avoid it",
            solution.packing,
        )
    report_missed_wishes(
        balance, solution.totals, "cannot balance %s: the nearest found has %s in a block"
    )
    return solution


def report_missed_wishes(balance: Balance, totals: Totals, notice: str) -> None:
    """`notice` has a place for the constraint's name, and one for the worst block's load."""
    for constraint in balance.wishes:
        loads, limits = totals.loads[:, constraint], balance.limits[:, constraint]
        worst = int((loads - limits).argmax())
        if loads[worst] > limits[worst]:
            amounts = (balance.amount(values[worst], constraint) for values in (loads, limits))
            _log.warning(
                f"{notice}, against a limit of %s", balance.loads.names[constraint], *amounts
            )


def _as_near_as_possible(
    graph: GraphData, balance: Balance, problem: Problem, search: Search, given: Int32s | None
) -> Solution:
    balance = balance._replace(limits=_least_limits(balance, problem.fixed))
    check_balance_possible(graph, balance, problem.fixed)
    solution = search(problem._replace(limits=balance.limits), given)
    for growth in _GROWTH if balance.wishes else ():
        if solution.rank.balanced:
            break
        limits, loads = balance.limits.copy(), solution.totals.loads
        missed = [c for c in balance.wishes if (loads[:, c] > limits[:, c]).any()]
        for constraint in missed or balance.wishes:
            total = int(loads[:, constraint].sum())
            grown = (ceil(growth * limit) for limit in limits[:, constraint].tolist())
            limits[:, constraint] = [min(limit, total) for limit in grown]
        balance = balance._replace(limits=limits)
        solution = search(problem._replace(limits=limits), given)
    if not solution.rank.balanced:
        if problem.connected:
            raise no_connected_blocks(graph, balance, problem, solution)
        raise no_balance_found(graph, balance, solution.totals.loads)
    return solution


def _least_limits(balance: Balance, fixed: Int32s) -> Int64s:
    """A wish must leave room for the heaviest vertex, and for the vertices that are fixed."""
    limits = balance.limits.copy()
    for constraint in balance.wishes:
        loads, own = to_host(balance.loads.values[:, constraint].copy()), limits[:, constraint]
        if loads.max() > own.max():
            own[:] = loads.max()
        if len(fixed):
            held = sum_loads(loads[fixed >= 0].reshape(-1, 1), fixed[fixed >= 0], len(limits))
            np.maximum(own, held[:, 0], out=own)
    return limits


def _representatives(graph: GraphData, problem: Problem, labels: Int32s) -> Int32s | None:
    """Fixes a vertex of each kind to each block, if some block lacks a kind that has enough.

    A kind that is too small for the devices may still have a vertex for each machine.
    """
    k, kinds = len(problem.limits), []
    for members in sorted(graph.kinds().values(), key=len):
        if len(members) >= k or len(members) >= problem.machines > 1:
            kinds.append((members, 1 if len(members) >= k else k // problem.machines))
    if not kinds:
        return None
    labels = to_host(labels)
    if all(
        np.bincount(labels[members] // size, minlength=k // size).all() for members, size in kinds
    ):
        return None
    fixed = problem.fixed.copy() if len(problem.fixed) else np.full(len(labels), -1, np.int32)
    degrees = np.diff(to_host(graph.csr.offsets))
    for members, size in kinds:
        # Fixing vertices of low degree restricts the search least.
        members = members[np.argsort(degrees[members], kind="stable")]
        free = members[fixed[members] < 0]
        present, firsts = np.unique(labels[free] // size, return_index=True)
        stayers = free[firsts[~np.isin(present, fixed[members] // size)]]
        fixed[stayers] = labels[stayers]
        lacking = np.setdiff1d(np.arange(k // size), fixed[members] // size)
        movers = members[fixed[members] < 0][: len(lacking)]
        fixed[movers] = lacking[: len(movers)] * size
    return fixed
