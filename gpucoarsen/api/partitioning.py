"""The public functions `partition`, `refine` and `evaluate`."""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from gpucoarsen.api.hardware import Hardware, handed_back, run_on
from gpucoarsen.api.jobs import traffic_of
from gpucoarsen.api.many_runs import Executor, best_run
from gpucoarsen.api.options import (
    BackendName,
    BalanceName,
    ObjectiveName,
    PresetName,
    Rating,
    hardware_of,
    objective_of,
    preset_of,
)
from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.api.result import Result, result_of
from gpucoarsen.arrays import Array
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.balance import Balance, balance_of, check_balance_possible, no_balance_found
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.labels import block_count, fixed_blocks, labels_of
from gpucoarsen.graph.types import ArrayInput
from gpucoarsen.graph.values import whole_number
from gpucoarsen.multilevel.presets import PASS_EFFORT, PaperPreset, Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.solve import Solution, solve
from gpucoarsen.objectives.mcv import Mcv
from gpucoarsen.objectives.objective import Objective

Blocks: TypeAlias = ArrayInput | Mapping[Any, int | ArrayInput]
BalanceInput: TypeAlias = BalanceName | Sequence[BalanceName | Blocks]


def partition(
    graph: GraphOrPath,
    k: int,
    imbalance: float | Sequence[float] = 0.03,
    objective: ObjectiveName = "mcv",
    preset: PresetName = "default",
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    *,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    fixed: Blocks | None = None,
    rating: Rating | None = None,
    trees: int = 20,
    runs: int = 1,
    executor: Executor | None = None,
    partial_sums: bool = False,
) -> Result:
    """Split a graph into k balanced blocks that communicate little.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph to split.
    k : int
        The number of blocks.
    imbalance : float or list of float
        The fraction by which a block may exceed its share. A list has a number for each item of
        `balance`, or for each constraint.
    objective : {"mcv", "exchange", "volume", "cut"}
        What to minimise: the most that any block sends, the most that any block sends or
        receives, the sum of what they all send, or the weight of the edges between blocks. The
        last does not go with a directed graph or with partial sums.
    preset : {"fast", "default", "strong", "paper"}
        How hard to try. "paper" is the published method alone. It takes only the objectives "mcv"
        and "cut", one constraint, an undirected graph, and no fixed vertices or partial sums.
    seed : int
        The same graph, options and seed give the same labels on any backend and any number of
        threads.
    backend : {"auto", "cpu", "cuda", "cuda:N"}
        Where to run. "auto" takes a GPU for a large graph if one works, and else the CPU.
    threads : int, optional
        The number of CPU threads. The default is every processor that the process may use, within
        a container's quota, `OMP_NUM_THREADS` and `NUMBA_NUM_THREADS`.
    targets : array_like, optional
        k positive numbers: the blocks' sizes, relative to each other. The default is equal sizes.
    balance : {"vertices", "edges"} or list
        What the blocks share evenly: the vertex weights, or the arcs into their vertices. A list
        balances several things at once. Each item is one of those words, or an array with a
        non-negative number, a flag or a row of them for each vertex.
    fixed : array_like or mapping, optional
        The block that each vertex must lie in, with -1 for a free vertex; or a mapping from some
        of the ids to blocks.
    rating : {"ex_cond", "ex_alg", "expansion2"}, optional
        The edge rating of the main hierarchy, instead of the preset's.
    trees : int
        The number of BFS trees that "ex_cond" samples.
    runs : int
        Keep the best result of the seeds `seed` to `seed + runs - 1`.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to make those runs. The result does not depend on it.
    partial_sums : bool
        Whether a block may send its share of a vertex's sum in place of the rows that it adds up,
        as in a GCN or a sparse matrix product. The figures then count the fewest rows and sums that
        will do, and `Result.shard` says which those are. All vertex sizes must be 1.

    Returns
    -------
    Result
        A balanced partition and its figures.

    Raises
    ------
    InputError
        If the graph or an option cannot be used.
    BalanceError
        If no balanced partition was found.
    BackendError
        If a GPU was asked for and cannot run.

    Examples
    --------
    >>> triangles = Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> result = partition(triangles, 2, objective="exchange", balance=["vertices", "edges"])
    >>> result.exchange, result.block_loads.tolist()
    (1, [[3, 7], [3, 7]])
    """
    start, data = time.perf_counter(), input_data(graph)
    seed, runs = whole_number(seed, "seed"), whole_number(runs, "runs", 1)
    rules = balance_of(data, block_count(data, k), balance, imbalance, targets)
    settings = preset_of(preset, rating, trees)
    problem = problem_of(data, rules, objective_of(objective), fixed, settings, partial_sums)
    run = partial(_run, problem, settings, None)
    best = best_run(run, range(seed, seed + runs), hardware_of(backend, threads), executor)
    return result_of(data, rules.loads, balanced(data, rules, best), start, partial_sums)


def refine(
    graph: GraphOrPath,
    labels: Blocks,
    *,
    k: int | None = None,
    imbalance: float | Sequence[float] = 0.03,
    objective: ObjectiveName = "mcv",
    preset: PresetName = "default",
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    fixed: Blocks | None = None,
    partial_sums: bool = False,
) -> Result:
    """Improve any tool's partition.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph that was split.
    labels : array_like or mapping
        A block for each vertex, or a mapping from ids to blocks, or from node types to arrays.
        A pandas Series goes by its index wherever that holds the ids, here and in all arguments.
        It need not be balanced.
    k : int, optional
        The number of blocks. The default is the highest label plus one.
    imbalance, objective, preset, seed, backend, threads, targets, balance, fixed, partial_sums
        As for `partition`. Fixed vertices are first moved to their blocks.

    Returns
    -------
    Result
        A balanced partition, which is never worse than a balanced input.

    Examples
    --------
    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> refine(path, [0, 0, 0, 1]).labels.tolist()
    [0, 0, 1, 1]
    """
    start, data = time.perf_counter(), input_data(graph)
    given, k = labels_of(data, labels, k)
    rules, settings = balance_of(data, k, balance, imbalance, targets), preset_of(preset)
    problem = problem_of(data, rules, objective_of(objective), fixed, settings, partial_sums)
    best = _run(problem, settings, given, whole_number(seed, "seed"), hardware_of(backend, threads))
    return result_of(data, rules.loads, balanced(data, rules, best), start, partial_sums)


def evaluate(
    graph: GraphOrPath,
    labels: Blocks,
    *,
    k: int | None = None,
    imbalance: float | Sequence[float] = 0.03,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    partial_sums: bool = False,
) -> Result:
    """Measure any partition, balanced or not.

    Parameters
    ----------
    graph, labels, k
        As for `refine`.
    imbalance, targets, balance
        As for `partition`. They decide the result's `balanced` and `block_loads`.
    backend, threads, partial_sums
        As for `partition`.

    Returns
    -------
    Result
        The same labels, with their figures.

    Examples
    --------
    >>> star = Graph.from_edges([(0, 1), (0, 2), (0, 3)])
    >>> evaluate(star, [0, 0, 1, 1]).block_volumes.tolist()
    [1, 2]
    >>> evaluate(star, [0, 0, 1, 1], partial_sums=True).block_volumes.tolist()
    [1, 1]
    """
    start, data = time.perf_counter(), input_data(graph)
    given, k = labels_of(data, labels, k)
    rules = balance_of(data, k, balance, imbalance, targets)
    traffic = traffic_of(data, Mcv(), partial_sums)
    problem = Problem(data.network, rules.loads.values, rules.limits, traffic, Mcv())
    measured = _run(problem, None, given, 0, hardware_of(backend, threads))
    return result_of(data, rules.loads, measured, start, partial_sums)


def problem_of(
    graph: GraphData,
    rules: Balance,
    objective: Objective,
    fixed: Blocks | None,
    preset: Preset | PaperPreset,
    partial_sums: bool = False,
) -> Problem:
    """Raises if the preset cannot solve it, or if a count shows that nothing can."""
    for lacking, asked in (
        (f"the objective {objective.name}", not objective.in_paper),
        ("fixed vertices", fixed is not None),
        ("several balance constraints", rules.limits.shape[1] > 1),
        ("directed graphs", graph.arcs is not None),
        ("partial sums", partial_sums),
    ):
        if asked and isinstance(preset, PaperPreset):
            raise InputError(f"the preset paper does not offer {lacking}; the others do")
    traffic = traffic_of(graph, objective, partial_sums)
    blocks = None if fixed is None else fixed_blocks(graph, fixed, len(rules.limits))
    check_balance_possible(graph, rules, blocks)
    return Problem(graph.network, rules.loads.values, rules.limits, traffic, objective, blocks)


def _run(
    problem: Problem,
    preset: Preset | PaperPreset | None,
    given: Array | None,
    seed: int,
    hardware: Hardware,
) -> Solution:
    """The labels come back to where the graph is."""

    def task(backend: Backend) -> Solution:
        solution = solve(backend, problem, preset, seed, given)
        return solution._replace(labels=handed_back(backend, problem.graph, solution.labels))

    return run_on(hardware, problem.graph, preset.effort if preset else PASS_EFFORT, task)


def balanced(graph: GraphData, rules: Balance, solution: Solution) -> Solution:
    if not solution.rank.balanced:
        raise no_balance_found(graph, rules, solution.totals.loads)
    return solution
