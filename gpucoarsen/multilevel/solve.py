"""A checked task, and one run of it on a backend."""

from functools import partial
from typing import NamedTuple

from gpucoarsen.arrays import Array, Totals
from gpucoarsen.backends.choice import run_on
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.graph.balance import Balance
from gpucoarsen.graph.graph import Graph
from gpucoarsen.multilevel.coarsening.weights import weighed
from gpucoarsen.multilevel.cycles import Multilevel
from gpucoarsen.multilevel.paper import PaperMethod
from gpucoarsen.multilevel.presets import Coarsening, PaperPreset, Preset
from gpucoarsen.multilevel.problem import Problem, Rank, rank, smallest_blocks
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.randomness import derive


class Job(NamedTuple):
    graph: Graph
    balance: Balance
    backend: str
    threads: int | None
    objective: str = "mcv"
    preset: Preset | PaperPreset | None = None  # None only measures `labels`
    fixed: Array | None = None
    labels: Array | None = None  # a partition to start from


class Run(NamedTuple):
    rank: Rank
    labels: Array  # where the graph is
    totals: Totals
    cut: int
    backend: str
    seconds: dict[str, float]


def run_job(job: Job, seed: int, gpu: int | None = None) -> Run:
    """`gpu` is the device for `auto` and `cuda` to prefer, if the graph is on none."""
    return run_on(job.backend, job.threads, job.graph, partial(_run, job, seed), gpu)


def _run(job: Job, seed: int, backend: Backend) -> Run:
    graph, k, watch = job.graph, len(job.balance.limits), Stopwatch(backend)
    n = graph.num_vertices
    fixed = backend.xp.full(n, -1, "int32") if job.fixed is None else backend.upload(job.fixed)
    limits, sizes = job.balance.limits, backend.upload(graph._sizes)
    clusters = Coarsening.vertices_per_block * smallest_blocks(limits)
    csr, loads, factors = weighed(backend, graph._csr, job.balance.loads.values, clusters)
    problem = Problem(csr, loads, sizes, fixed, limits, factors, job.objective)

    def measured(labels: Array) -> Run:
        with watch.phase("evaluation"):
            totals, cut = backend.measure(csr, sizes, loads, labels, k)
        return Run(rank(problem, totals, cut), labels, totals, cut, backend.name, watch.seconds)

    given = backend.xp.zeros(n, "int32") if job.labels is None else backend.upload(job.labels)
    if job.preset is None or k == 1:
        best = measured(given)
    else:
        method = (
            PaperMethod(backend, problem, job.preset, watch)
            if isinstance(job.preset, PaperPreset)
            else Multilevel(backend, problem, job.preset, watch)
        )
        if job.labels is None:
            best = measured(method.partition(derive(0, seed)))
        else:
            given = backend.xp.where(fixed < 0, given, fixed)
            runs = measured(given), measured(method.refine(given, derive(0, seed)))
            best = min(runs, key=lambda run: run.rank)
    return best._replace(labels=graph._beside(best.labels))
