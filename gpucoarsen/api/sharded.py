"""`partition` for a graph in shards, on any cluster: from the options to a result."""

import logging
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.api.balancing import balanced
from gpucoarsen.api.hardware import Hardware, check_backend, run_on
from gpucoarsen.api.jobs import job_of
from gpucoarsen.api.many_runs import best_run
from gpucoarsen.api.options import (
    BackendName,
    ObjectiveName,
    PresetName,
    Rating,
    hardware_of,
    objective_of,
    preset_of,
)
from gpucoarsen.api.partitioning import problem_of
from gpucoarsen.api.result import Result, result_of, without_edges
from gpucoarsen.arrays import Array, Rows
from gpucoarsen.backends.sharded.backend import ShardedBackend
from gpucoarsen.backends.sharded.cluster import Cluster
from gpucoarsen.backends.sharded.connectivity_sets import MAX_BLOCKS
from gpucoarsen.backends.sharded.shards import Sharded
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Wish, balance_of
from gpucoarsen.graph.vertex_data.labels import block_count, devices_of
from gpucoarsen.graph.vertex_data.loads import single_load
from gpucoarsen.multilevel.presets import SHARDED_PRESETS, Preset, ShardedPreset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.sharded import Centre, solve_in_shards
from gpucoarsen.multilevel.solve import Solution
from gpucoarsen.objectives.objective import Objective

# By default the client holds an eighth of the edges, within these bounds. On a graph with very many
# vertices, the upper bound rises to half their number.
_CENTRAL_SHARE, _LEAST_CENTRAL, _MOST_CENTRAL = 8, 2**10, 2**22
# A matching ends with the first round that adds no more than this share of the vertices.
_LEAST_MATCHED = 0.02


class Settings(NamedTuple):
    """The options that can be checked before the graph is read, which may take hours."""

    k: int
    objective: Objective
    sharded: ShardedPreset
    central: Preset
    seeds: range
    hardware: Hardware
    central_edges: int | None


def settings_of(
    k: int,
    objective: ObjectiveName = "mcv",
    preset: PresetName = "default",
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    rating: Rating | None = None,
    trees: int = 20,
    runs: int = 1,
    central_edges: int | None = None,
    partial_sums: bool = False,
    sampling: bool = False,
) -> Settings:
    for name, asked in (
        ("partial sums", partial_sums),
        ("sampling", sampling),
        ("machines of several devices", devices_of(k)),
    ):
        if asked:
            raise InputError(f"a graph in shards does not go with {name}; that needs it in memory")
    central = preset_of(preset, rating, trees)
    if not isinstance(central, Preset):
        raise InputError("the preset paper needs the whole graph in memory; the others do not")
    goal = objective_of(objective)
    if goal.own_traffic:
        raise InputError(
            f"the objective {goal.name} needs the whole graph in memory; the others do not"
        )
    seed, hardware = whole_number(seed, "seed"), hardware_of(backend, threads)
    check_backend(hardware)
    return Settings(
        whole_number(k, "k", 1, MAX_BLOCKS),
        goal,
        SHARDED_PRESETS[preset],
        central,
        range(seed, seed + whole_number(runs, "runs", 1)),
        hardware,
        None if central_edges is None else whole_number(central_edges, "central_edges", 1),
    )


def partition_shards(
    cluster: Cluster,
    graph: GraphData,
    settings: Settings,
    imbalance: Any = 0.03,
    targets: Any = None,
    balance: Any = "vertices",
    fixed: Any = None,
    start: float | None = None,
) -> Result:
    """`start` is the reading of `perf_counter` before the graph was read."""
    called, (k, objective, preset, central, seeds, hardware, edges) = time.perf_counter(), settings
    rules = balance_of(graph, block_count(graph, k), balance, imbalance, targets, _wishes(graph))
    problem = problem_of(graph, rules, job_of(graph, objective), fixed, central)
    backend = ShardedBackend(cluster, _LEAST_MATCHED)
    centre = Centre(
        2 * (edges or default_central_edges(graph.num_vertices, graph.num_edges)),
        central,
        lambda level, task: run_on(hardware, level, central.effort, task),
    )

    def search(problem: Problem, _: Array | None) -> Solution:
        """Shards cannot refine, so each search starts afresh."""

        def run(seed: int, _: Hardware) -> Solution:
            return solve_in_shards(backend, problem, preset, centre, seed)

        return best_run(run, seeds, hardware, None)

    with backend.session():
        best = balanced(graph, rules, problem, search)
        receivers = backend.receivers(graph.network.all_arcs.successors, best.labels, k)
    if start is not None:
        best = best._replace(seconds={"reading": called - start, **best.seconds})
    result = result_of(graph, rules.loads, best, start or called, problem.traffic)
    return without_edges(result, _without_shards(graph), receivers)


def _wishes(graph: GraphData) -> list[Wish]:
    """Spreads the vertices that have edges. Otherwise all of them could end in one block."""
    has_edges = np.diff(graph.csr.offsets) > 0
    count = int(has_edges.sum())
    if not 0 < 2 * count < graph.num_vertices:
        return []
    logging.getLogger("gpucoarsen").warning(
        "only %s of %s vertices have edges, so those are spread evenly too%s",
        *(f"{count:,}", f"{graph.num_vertices:,}"),
        ""
        if graph.has_ids or graph.node_types
        else "; --ids, or ids=True, takes the numbers as ids, not positions",
    )
    return [Wish(single_load(has_edges.astype(np.int64), "vertices with edges"))]


def _without_shards(graph: GraphData) -> GraphData:
    """The graph without its edges, so that the cluster can drop them. It keeps their number."""
    arcs = graph.arcs
    if arcs:
        successors, predecessors = (Rows(o, Sharded(len(entries))) for o, entries in arcs[:2])
        arcs = arcs._replace(successors=successors, predecessors=predecessors)
    csr = graph.csr._replace(neighbours=Sharded(len(graph.csr.neighbours)))
    return replace(graph, csr=csr, arcs=arcs)


def default_central_edges(vertices: int, edges: int) -> int:
    return max(min(edges // _CENTRAL_SHARE, max(vertices // 2, _MOST_CENTRAL)), _LEAST_CENTRAL)
