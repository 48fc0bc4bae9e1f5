"""One run on one backend: upload the problem, run a preset's partitioner, and measure."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar, cast

from gpucoarsen.arrays import Int32s, Totals
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.coarsening.weights import weighed
from gpucoarsen.multilevel.connectivity.pieces import components_of, count_strays
from gpucoarsen.multilevel.machines import MachinesFirst, search_from_labels
from gpucoarsen.multilevel.paper import PaperMethod
from gpucoarsen.multilevel.presets import Coarsening, PaperPreset, Preset
from gpucoarsen.multilevel.problem import Problem, Rank, rank, smallest_blocks
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.repartitioning.allowance import allowance_of
from gpucoarsen.multilevel.search import Search
from gpucoarsen.randomness import derive

_Search = TypeVar("_Search")


class Solution(NamedTuple):
    rank: Rank
    labels: Int32s  # on the backend's device
    totals: Totals
    cut: int
    backend: str
    seconds: dict[str, float]
    machines: tuple[Totals, int] | None = None  # their totals and cut, if the blocks are devices
    packing: float | None = None  # as in `Stopwatch`


def solve(
    backend: Backend,
    problem: Problem,
    preset: Preset | PaperPreset | None,
    seed: int = 0,
    given: Int32s | None = None,
) -> Solution:
    """Partitions from scratch, or refines the `given` labels. With no preset, measures them."""
    problem, watch = uploaded(backend, problem), Stopwatch(backend)
    measure = partial(measured, backend, problem, watch=watch)
    if len(problem.limits) == 1:
        return measure(backend.xp.zeros(len(problem.loads), "int32"))
    if preset is None:
        return measure(backend.upload(cast(Int32s, given)))
    arguments, key = (backend, problem, preset, watch), derive(0, seed)
    if given is None:
        return measure(_method(Search, *arguments).partition(key))
    given = backend.xp.where(problem.fixed < 0, backend.upload(given), problem.fixed)
    refined = measure(_method(search_from_labels, *arguments).refine(given, key))
    if int(given.min()) < 0 or int(given.max()) >= len(problem.limits):  # as in repartitioning
        return refined
    # Unless the user has set floors, missing them is no reason to return a worse partition.
    return min(
        measure(given)._replace(packing=None),
        refined,
        key=lambda solution: solution.rank._replace(underload=0),
    )


def _method(
    on_one_machine: Callable[[Backend, Problem, Preset, Stopwatch], _Search],
    backend: Backend,
    problem: Problem,
    preset: Preset | PaperPreset,
    watch: Stopwatch,
) -> PaperMethod | MachinesFirst | _Search:
    if isinstance(preset, PaperPreset):
        return PaperMethod(backend, problem, preset, watch)
    if problem.machines > 1:
        return MachinesFirst(backend, problem, preset, watch)
    return on_one_machine(backend, problem, preset, watch)


def measured(backend: Backend, problem: Problem, labels: Int32s, watch: Stopwatch) -> Solution:
    partition = backend, problem.network, problem.loads, labels, len(problem.limits)
    with watch.phase("evaluation"):
        totals, cut = problem.traffic.measure(*partition)
        order, machines = rank(problem, _with_messages(problem, totals, labels, 1), cut), None
        if problem.blocks_per_machine:
            machines = problem.traffic.measure_machines(*partition, problem.blocks_per_machine)
            upper = _with_messages(problem, machines[0], labels, problem.blocks_per_machine)
            figure = problem.objective.figure(upper, machines[1])
            order = order._replace(objective=figure, tie_break=order.objective)
        if problem.connected:
            graph = backend.download(problem.graph)
            strays = count_strays(graph, components_of(graph), backend.download(labels))
            order = order._replace(stray_pieces=strays)
        if problem.migration:
            surplus = allowance_of(problem).surplus(backend.download(labels))
            order = order._replace(surplus_moves=surplus)
    return Solution(
        order, labels, totals, cut, backend.name, watch.seconds, machines, watch.packing
    )


def _with_messages(
    problem: Problem, totals: Totals, labels: Int32s, blocks_per_machine: int
) -> Totals:
    if not problem.message_cost:
        return totals
    plan = problem.traffic.plan(problem.network, labels, len(problem.limits), blocks_per_machine)
    sent, received = problem.message_cost * plan.messages
    return totals._replace(volumes=totals.volumes + sent, halos=totals.halos + received)


def uploaded(backend: Backend, problem: Problem) -> Problem:
    clusters = Coarsening.vertices_per_block * smallest_blocks(problem.limits)
    graph, loads, factors = weighed(backend, problem.graph, problem.loads, clusters)
    free = not len(problem.fixed)
    return problem._replace(
        network=backend.upload(problem.network._replace(graph=graph)),
        loads=loads,
        fixed=backend.xp.full(len(loads), -1, "int32") if free else backend.upload(problem.fixed),
        load_factors=factors,
    )
