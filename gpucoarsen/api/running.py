"""From a request and a graph in memory to a result. The library and the command both end here."""

import logging
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import floor

from gpucoarsen.api.balancing import Search, balanced, report_missed_wishes
from gpucoarsen.api.given import Partition, as_labels, as_previous, layout_in
from gpucoarsen.api.hardware import Hardware, handed_back, run_on
from gpucoarsen.api.many_runs import best_run
from gpucoarsen.api.options import Adaptation
from gpucoarsen.api.request import Request
from gpucoarsen.api.result import Result, result_of
from gpucoarsen.api.task import Task, task_of
from gpucoarsen.api.work import balancing_real_work, with_real_work
from gpucoarsen.arrays import Int32s, to_host
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.labels import block_count, labels_of
from gpucoarsen.graph.vertex_data.previous import NONE_ABSENT, Previous
from gpucoarsen.multilevel.presets import (
    PASS_GPU_WORK,
    PaperPreset,
    Preset,
    for_hypergraphs,
    for_meshes,
)
from gpucoarsen.multilevel.problem import Migration, Problem
from gpucoarsen.multilevel.solve import Solution, solve


def partitioned(graph: GraphData, request: Request) -> Result:
    return _searched(task_of(graph, request), None)


def refined(graph: GraphData, labels: Partition, request: Request) -> Result:
    return _searched(*_task_and_labels(graph, labels, request))


def repartitioned(graph: GraphData, previous: Partition | Previous, request: Request) -> Result:
    k, old = request.k or layout_in(previous), as_previous(graph, previous)
    old.announce()
    absent = (
        old.carried(graph, None if k is None else block_count(graph, k))
        if request.keep_absent
        else NONE_ABSENT
    )
    task, sizes = task_of(graph, replace(request, k=k or old.k)), to_host(graph.sizes)
    voluntary = floor(Fraction(str(request.max_moved)) * int(sizes[old.old_blocks >= 0].sum()))
    problem = task.problem._replace(migration=Migration(old.old_blocks, sizes, voluntary))
    return replace(_searched(task._replace(problem=problem), old.old_blocks), _absent=absent)


def evaluated(graph: GraphData, labels: Partition, request: Request) -> Result:
    task, given = _task_and_labels(graph, labels, request)
    measured = with_real_work(task, _run(task.problem, 0, None, given, 0, request.hardware))
    report_missed_wishes(task.balance, measured.totals, "%s are uneven: a block has %s")
    return result_of(task, measured)


def _searched(task: Task, given: Int32s | None) -> Result:
    request, pins = task.request, task.graph.counts.get("pins", 0)
    settings = request.settings(_adaptation(task.graph))

    def search(problem: Problem, start: Int32s | None) -> Solution:
        run = partial(_run, problem, pins, settings, start)
        return best_run(run, request.seeds, request.hardware, request.executor)

    def measure(problem: Problem, labels: Int32s | None) -> Solution:
        return _run(problem, 0, None, labels, 0, request.hardware)

    solution = _in_one_piece(task, search) if given is None else None
    solution = solution or balanced(task, balancing_real_work(task, search, measure), given)
    if surplus := solution.rank.surplus_moves:
        logging.getLogger("gpucoarsen").warning(
            "%s more moved than max_moved allows: within it, no partition was found that has the "
            "fixed vertices in place, no empty block, and every load within its limit%s",
            f"{surplus:,}",
            ", in connected blocks" * request.connected,
        )
    return result_of(task, solution)


def _in_one_piece(task: Task, search: Search) -> Solution | None:
    """Connected blocks cost a mesh nothing. So it gets those unasked, unless other rules press."""
    graph, _, balance, problem = task
    has_faces = graph.mesh and len(graph.csr.neighbours) >= graph.num_vertices
    if not has_faces or problem.connected or len(problem.fixed) or len(balance.loads.names) > 1:
        return None
    solution = search(problem._replace(connected=True), None)
    return solution if solution.rank.balanced else None


def _adaptation(graph: GraphData) -> Adaptation | None:
    if not graph.nets or graph.arcs:  # the search has the nets of a graph
        return None
    cells_per_point = graph.counts["pins"] / max(graph.counts["nets"], 1)
    return partial(for_meshes, cells_per_point) if graph.mesh else for_hypergraphs


def _task_and_labels(graph: GraphData, labels: Partition, request: Request) -> tuple[Task, Int32s]:
    """Unless the request has a k, the labels give it."""
    k = request.k or layout_in(labels)
    given, count = labels_of(graph, as_labels(graph, labels), k)
    return task_of(graph, replace(request, k=k or count)), given


def _run(
    problem: Problem,
    pins: int,
    preset: Preset | PaperPreset | None,
    given: Int32s | None,
    seed: int,
    hardware: Hardware,
) -> Solution:
    """The labels come back to where the graph is."""

    def task(backend: Backend) -> Solution:
        solution = solve(backend, problem, preset, seed, given)
        return solution._replace(labels=handed_back(backend, problem.graph, solution.labels))

    gpu_work = preset.gpu_work if preset else PASS_GPU_WORK
    return run_on(hardware, problem.graph, gpu_work, task, pins)
