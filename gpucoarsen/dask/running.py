"""`partition` for a graph in shards, on any cluster: from the request to a result."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from gpucoarsen.api.balancing import balanced
from gpucoarsen.api.hardware import Hardware, check_backend, run_on
from gpucoarsen.api.many_runs import best_run
from gpucoarsen.api.offers import Feature
from gpucoarsen.api.request import Request
from gpucoarsen.api.result import Result, result_of
from gpucoarsen.api.task import task_of
from gpucoarsen.arrays import Csr, Digraph, Int32s, Int64s, Network, Rows
from gpucoarsen.dask.backend.backend import ShardedBackend
from gpucoarsen.dask.backend.cluster import Cluster
from gpucoarsen.dask.backend.connectivity_sets import MAX_BLOCKS
from gpucoarsen.dask.backend.shards import Sharded, as_entries
from gpucoarsen.dask.cycle import Centre, solve_in_shards
from gpucoarsen.dask.presets import SHARDED_PRESETS
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.training_set import training_set
from gpucoarsen.multilevel.presets import Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.solve import Solution
from gpucoarsen.traffic.plan import Plan, sorted_pairs

# By default the client holds an eighth of the edges, within these bounds. On a graph with very many
# vertices, the upper bound rises to half their number.
_CENTRAL_SHARE, _LEAST_CENTRAL, _MOST_CENTRAL = 8, 2**10, 2**22
# Coarsening stops at some dozens of vertices for each block. So with many blocks, the client needs
# so many edges for each further one. A thinner sample of that level would mislead it.
_FEW_BLOCKS, _CENTRAL_PER_BLOCK = 32, 4000
# A matching ends with the first round that adds no more than this share of the vertices.
_LEAST_MATCHED = 0.02


@dataclass(frozen=True, eq=False)
class ShardedRequest(Request):
    """Reading the graph may take hours, so even the backend is checked at once."""

    central_edges: int | None = None
    train: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number(self.k, "k", 1, MAX_BLOCKS)
        if self.central_edges is not None:
            whole_number(self.central_edges, "central_edges", 1)
        check_backend(self.hardware)

    @property
    def features(self) -> set[Feature]:
        return {Feature.SHARDS, *super().features}


class _PlanWithoutEdges(Plan):
    """`receivers` has the other blocks that each vertex has an arc into."""

    def __init__(self, network: Network, labels: Int32s, k: int, receivers: Rows) -> None:
        super().__init__(network, labels, k)
        self._receivers = receivers

    @cached_property
    def graph(self) -> Csr:
        raise InputError("a result from gpucoarsen.dask has no edges, so its pieces are unknown")

    @cached_property
    def arcs(self) -> Digraph:
        raise InputError("a result from gpucoarsen.dask has no edges, so it has no shards")

    @cached_property
    def halos(self) -> tuple[Int64s, Int64s]:
        offsets, blocks = self._receivers
        return sorted_pairs(blocks, np.repeat(np.arange(len(self.labels)), np.diff(offsets)))

    @cached_property
    def messages(self) -> Int64s:
        offsets, blocks = self._receivers
        return self._messages(
            Rows(offsets, blocks.astype(np.int32)), np.arange(self.k, dtype=np.int32)
        )


def partition_shards(cluster: Cluster, graph: GraphData, request: ShardedRequest) -> Result:
    reading, wishes = time.perf_counter() - request.started, []
    if request.train is not None:
        wishes = training_set(graph, request.train).wishes(graph.num_vertices)
    task = task_of(graph, request, wishes)
    backend, central = ShardedBackend(cluster, _LEAST_MATCHED), cast(Preset, request.settings())
    k = len(task.problem.limits)
    edges = request.central_edges or default_central_edges(graph.num_vertices, graph.num_edges, k)
    centre = Centre(
        2 * int(edges),
        central,
        lambda level, work: run_on(request.hardware, level, central.gpu_work, work),
    )

    def search(problem: Problem, _: Int32s | None) -> Solution:
        """Shards cannot refine, so each search starts afresh."""

        def run(seed: int, _: Hardware) -> Solution:
            return solve_in_shards(backend, problem, SHARDED_PRESETS[request.preset], centre, seed)

        return best_run(run, request.seeds, request.hardware, None)

    with backend.session():
        best = balanced(task, search)
        receivers = backend.receivers(graph.network.all_arcs.successors, best.labels, k)
    best = best._replace(seconds={"reading": reading, **best.seconds})
    graph = _without_shards(graph)
    plan = _PlanWithoutEdges(graph.network, best.labels, k, receivers)
    return replace(result_of(task, best), _graph=graph, _plan=plan)


def _without_shards(graph: GraphData) -> GraphData:
    """The graph without its edges, so that the cluster can drop them. It keeps their number."""
    arcs = graph.arcs
    if arcs:
        successors, predecessors = (
            Rows(o, as_entries(Sharded(len(entries)))) for o, entries in arcs[:2]
        )
        arcs = arcs._replace(successors=successors, predecessors=predecessors)
    csr = graph.csr._replace(neighbours=as_entries(Sharded(len(graph.csr.neighbours))))
    return replace(graph, csr=csr, arcs=arcs)


def default_central_edges(vertices: int, edges: int, k: int) -> int:
    wanted = max(edges // _CENTRAL_SHARE, _CENTRAL_PER_BLOCK * (k - _FEW_BLOCKS), _LEAST_CENTRAL)
    return min(wanted, max(vertices // 2, _MOST_CENTRAL))
