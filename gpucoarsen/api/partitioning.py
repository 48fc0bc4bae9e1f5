"""The public functions `partition`, `refine` and `evaluate`."""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from gpucoarsen.api.balancing import balanced
from gpucoarsen.api.hardware import Hardware, handed_back, run_on
from gpucoarsen.api.jobs import Job, job_of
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
from gpucoarsen.api.result import Result, graph_in, labels_in, result_of
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.arrays import Array
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Balance, balance_of
from gpucoarsen.graph.vertex_data.labels import block_count, devices_of, fixed_blocks, labels_of
from gpucoarsen.multilevel.presets import PASS_EFFORT, PaperPreset, Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.solve import Solution, solve
from gpucoarsen.objectives.mcv import Mcv

BlockCount: TypeAlias = int | tuple[int, int]
Blocks: TypeAlias = ArrayInput | Mapping[Any, int | ArrayInput]
BalanceInput: TypeAlias = BalanceName | Sequence[BalanceName | Blocks]


@follows_data
def partition(
    graph: GraphOrPath,
    k: BlockCount,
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
    sampling: Sampling | None = None,
) -> Result:
    """Split a graph into k balanced blocks that communicate little.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph to split.
    k : int, or a pair of int
        The number of blocks. (4, 8) means 4 machines of 8 devices, with a block for each device.
        The traffic between machines then comes first, and `label // 8` is the machine.
    imbalance : float or list of float
        The fraction by which a block may exceed its share. A list has a number for each item of
        `balance`, or for each constraint.
    objective : {"mcv", "exchange", "volume", "cut"}
        What to minimise: the most that any block sends, the most that any block sends or
        receives, the sum of what they all send, or the weight of the edges between blocks. The
        last does not go with a directed graph or with partial sums or sampling.
    preset : {"fast", "default", "strong", "paper"}
        How hard to try. "paper" is the published method alone. It takes only the objectives "mcv"
        and "cut", one constraint, an undirected graph, one level of blocks, and no fixed
        vertices, partial sums or sampling.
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
        The edge rating, instead of the preset's, from the input down to initial partitioning.
        V-cycles and the attempts of initial partitioning always take "expansion2".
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
    sampling : Sampling, optional
        For a job that fetches the rows of sampled mini-batches. The figures are then estimates of
        the rows per epoch, and the training vertices are spread evenly too. All vertex sizes must
        be 1.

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
    job = job_of(data, objective_of(objective), partial_sums, sampling)
    rules = balance_of(data, block_count(data, k), balance, imbalance, targets, job.wishes)
    settings, hardware = preset_of(preset, rating, trees), hardware_of(backend, threads)
    problem = problem_of(data, rules, job, fixed, settings, devices_of(k))

    def search(problem: Problem, given: Array | None) -> Solution:
        run = partial(_run, problem, settings, given)
        return best_run(run, range(seed, seed + runs), hardware, executor)

    return result_of(data, rules.loads, balanced(data, rules, problem, search), start, job.traffic)


@follows_data
def refine(
    graph: GraphOrPath,
    labels: Blocks | Result,
    *,
    k: BlockCount | None = None,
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
    sampling: Sampling | None = None,
) -> Result:
    """Improve any tool's partition.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph that was split.
    labels : array_like, mapping or Result
        A block for each vertex, or a mapping from ids to blocks, or from node types to arrays.
        Of a `Result`, only the labels and k are taken, so give its other options again.
        A pandas Series goes by its index wherever that holds the ids, here and in all arguments.
        It need not be balanced.
    k : int, or a pair of int, optional
        As for `partition`. The default is a `Result`'s own k, or the highest label plus one.
    imbalance, objective, preset, seed, backend, threads, targets, balance, partial_sums, sampling
        As for `partition`.
    fixed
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
    labels, k = _labels_and_k(data, labels, k)
    (given, count), seed = labels_of(data, labels, k), whole_number(seed, "seed")
    job = job_of(data, objective_of(objective), partial_sums, sampling)
    rules = balance_of(data, count, balance, imbalance, targets, job.wishes)
    settings, hardware = preset_of(preset), hardware_of(backend, threads)
    problem = problem_of(data, rules, job, fixed, settings, devices_of(k))

    def search(problem: Problem, given: Array | None) -> Solution:
        return _run(problem, settings, given, seed, hardware)

    best = balanced(data, rules, problem, search, given)
    return result_of(data, rules.loads, best, start, job.traffic)


@follows_data
def evaluate(
    graph: GraphOrPath,
    labels: Blocks | Result,
    *,
    k: BlockCount | None = None,
    imbalance: float | Sequence[float] = 0.03,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    partial_sums: bool = False,
    sampling: Sampling | None = None,
) -> Result:
    """Measure any partition, balanced or not.

    Parameters
    ----------
    graph, labels, k
        As for `refine`.
    imbalance, targets, balance
        As for `partition`. They decide the result's `balanced` and `block_loads`.
    backend, threads, partial_sums, sampling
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
    labels, k = _labels_and_k(data, labels, k)
    (given, count), job = labels_of(data, labels, k), job_of(data, Mcv(), partial_sums, sampling)
    rules = balance_of(data, count, balance, imbalance, targets, job.wishes)
    problem = problem_of(data, rules, job, None, None, devices_of(k))
    measured = _run(problem, None, given, 0, hardware_of(backend, threads))
    return result_of(data, rules.loads, measured, start, job.traffic)


def problem_of(
    graph: GraphData,
    rules: Balance,
    job: Job,
    fixed: Blocks | None,
    preset: Preset | PaperPreset | None,
    devices: int | None = None,
) -> Problem:
    """Raises if the preset cannot solve it."""
    for lacking, asked in (
        (f"the objective {job.objective.name}", not job.objective.in_paper),
        (job.option, job.option is not None),
        ("fixed vertices", fixed is not None),
        ("several balance constraints", rules.limits.shape[1] > 1),
        ("directed graphs", graph.arcs is not None),
        ("machines of several devices", devices is not None),
    ):
        if asked and isinstance(preset, PaperPreset):
            raise InputError(f"the preset paper does not offer {lacking}; the others do")
    blocks = None if fixed is None else fixed_blocks(graph, fixed, len(rules.limits))
    sizes = graph.network, rules.loads.values, rules.limits
    return Problem(*sizes, job.traffic, job.objective, blocks, devices=devices)


def _labels_and_k(
    graph: GraphData, labels: Blocks | Result, k: BlockCount | None
) -> tuple[Blocks, BlockCount | None]:
    """Unpacks a `Result`. It goes by id if its graph had the vertices in another order."""
    if not isinstance(labels, Result):
        return labels, k
    result, machines, own = labels, labels.machines, graph_in(labels)
    if k is None:
        k = (machines.k, result.k // machines.k) if machines else result.k
    by_id = own is not graph and own.has_ids and graph.has_ids
    return result.mapping if by_id else labels_in(result), k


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
