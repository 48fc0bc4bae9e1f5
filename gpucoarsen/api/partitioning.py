"""The public functions `partition`, `refine` and `evaluate`."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gpucoarsen.api.many_runs import best_run
from gpucoarsen.api.result import Result
from gpucoarsen.errors import InputError
from gpucoarsen.graph.balance import balance_of, check_balance_possible, no_balance_found
from gpucoarsen.graph.capacity import MAX_VERTICES
from gpucoarsen.graph.graph import Graph, as_graph
from gpucoarsen.graph.labels import block_count, fixed_blocks, labels_of
from gpucoarsen.graph.loads import in_user_units
from gpucoarsen.graph.values import one_of, unscaled, whole_number
from gpucoarsen.multilevel.coarsening.ratings import with_rating
from gpucoarsen.multilevel.presets import PRESETS
from gpucoarsen.multilevel.problem import OBJECTIVES
from gpucoarsen.multilevel.solve import Job, Run, run_job


def partition(
    graph: Any,
    k: int,
    imbalance: float | Sequence[float] = 0.03,
    objective: str = "mcv",
    preset: str = "default",
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    *,
    targets: Any = None,
    balance: str | Sequence[Any] = "vertices",
    fixed: Any = None,
    rating: str | None = None,
    trees: int = 20,
    runs: int = 1,
    executor: Any = None,
) -> Result:
    """Split a graph into k balanced blocks. docs/api.md describes the options.

    >>> triangles = Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> result = partition(triangles, 2)
    >>> result.mcv, result.block_weights.tolist()
    (1, [3, 3])
    """
    start = time.perf_counter()
    seed, runs = whole_number(seed, "seed"), whole_number(runs, "runs", 1)
    job = _job(as_graph(graph), k, imbalance, targets, balance, backend, threads)
    job = _with_search(job, objective, preset, fixed, rating, trees)
    return _balanced_result(job, best_run(job, range(seed, seed + runs), executor), start)


def refine(
    graph: Any,
    labels: Any,
    *,
    k: int | None = None,
    imbalance: float | Sequence[float] = 0.03,
    objective: str = "mcv",
    preset: str = "default",
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    targets: Any = None,
    balance: str | Sequence[Any] = "vertices",
    fixed: Any = None,
) -> Result:
    """Improve any tool's partition. The result is balanced, and no worse than a balanced input.

    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> refine(path, [0, 0, 0, 1]).labels.tolist()
    [0, 0, 1, 1]
    """
    start, graph = time.perf_counter(), as_graph(graph)
    labels, k = labels_of(graph, labels, k)
    job = _job(graph, k, imbalance, targets, balance, backend, threads)._replace(labels=labels)
    job = _with_search(job, objective, preset, fixed)
    return _balanced_result(job, run_job(job, whole_number(seed, "seed")), start)


def evaluate(
    graph: Any,
    labels: Any,
    *,
    k: int | None = None,
    imbalance: float | Sequence[float] = 0.03,
    backend: str = "auto",
    threads: int | None = None,
    targets: Any = None,
    balance: str | Sequence[Any] = "vertices",
) -> Result:
    """The figures of any partition, balanced or not.

    >>> star = Graph.from_edges([(0, 1), (0, 2), (0, 3)])
    >>> evaluate(star, [0, 0, 1, 1]).block_volumes.tolist()
    [1, 2]
    """
    start, graph = time.perf_counter(), as_graph(graph)
    labels, k = labels_of(graph, labels, k)
    job = _job(graph, k, imbalance, targets, balance, backend, threads)._replace(labels=labels)
    return _result(job, run_job(job, 0), start)


def _job(
    graph: Graph, k: Any, imbalance: Any, targets: Any, balance: Any, backend: Any, threads: Any
) -> Job:
    k = block_count(graph, k)
    return Job(graph, balance_of(graph, k, balance, imbalance, targets), backend, threads)


def _with_search(
    job: Job, objective: Any, preset: Any, fixed: Any, rating: Any = None, trees: Any = 20
) -> Job:
    one_of(objective, "objective", OBJECTIVES)
    settings = PRESETS[one_of(preset, "preset", PRESETS)]
    settings = replace(settings, coarsening=with_rating(settings.coarsening, rating, trees))
    if preset == "paper":
        for lacking, asked in (
            (f"the objective {objective}", objective not in ("mcv", "cut")),
            ("fixed vertices", fixed is not None),
            ("several balance constraints", job.balance.limits.shape[1] > 1),
        ):
            if asked:
                raise InputError(f"the preset paper does not offer {lacking}; the others do")
    if objective == "cut" and 2 * job.graph.num_edges > MAX_VERTICES:
        raise InputError(f"the objective cut takes at most {MAX_VERTICES // 2:,} edges")
    if fixed is not None:
        fixed = fixed_blocks(job.graph, fixed, len(job.balance.limits))
    check_balance_possible(job.graph, job.balance, fixed)
    return job._replace(objective=objective, preset=settings, fixed=fixed)


def _balanced_result(job: Job, run: Run, start: float) -> Result:
    if not run.rank.balanced:
        raise no_balance_found(job.graph, job.balance, run.totals.loads)
    return _result(job, run, start)


def _result(job: Job, run: Run, start: float) -> Result:
    loads = job.balance.loads
    return Result(
        labels=run.labels,
        mcv=int(run.totals.volumes.max()),
        total_volume=int(run.totals.volumes.sum()),
        edge_cut=unscaled(run.cut, job.graph._edge_scale),
        block_weights=unscaled(run.totals.loads[:, 0].copy(), loads.scales[0]),
        block_volumes=run.totals.volumes,
        balanced=run.rank.balanced,
        backend=run.backend,
        timings={**run.seconds, "total": time.perf_counter() - start},
        _graph=job.graph,
        exchange=int(max(run.totals.volumes.max(), run.totals.halos.max())),
        block_halos=run.totals.halos,
        block_loads=in_user_units(run.totals.loads, loads.scales),
        _load_names=loads.names,
    )
