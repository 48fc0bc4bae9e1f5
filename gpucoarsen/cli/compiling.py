"""The command `compile`: small tasks that between them call every kernel, a process to each."""

import io
import logging
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from gpucoarsen import (
    BackendError,
    BalanceError,
    Graph,
    Hypergraph,
    evaluate,
    partition,
    read_graph,
    refine,
)
from gpucoarsen.api.request import Request
from gpucoarsen.api.running import partitioned
from gpucoarsen.arrays import Constraints
from gpucoarsen.backends.choice import finely_threaded_cpu
from gpucoarsen.dask.backend.cluster import InProcess
from gpucoarsen.dask.reading.arcs import Arcs
from gpucoarsen.dask.reading.cleaning import sharded_edges, survey
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.graph.meshes.owners import blocks_of_points
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import read_file
from gpucoarsen.jit import cache
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.multilevel.balance.chains import Route, rebalanced
from gpucoarsen.multilevel.coarsening.communities import whole_communities
from gpucoarsen.multilevel.connectivity.skeleton import skeleton_of
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks
from gpucoarsen.verification import stages
from gpucoarsen.verification.cases import standard_cases


def compile_all() -> None:
    """Numba compiles on one thread, so it takes processes to use all cores."""
    workers, context = min(default_threads(), len(TASKS)), multiprocessing.get_context("spawn")
    try:
        with ProcessPoolExecutor(workers, context) as pool:
            notices = [text for texts in pool.map(_notices_of, TASKS) for text in texts]
        # A new process finds out whether the cache has really kept everything.
        with ProcessPoolExecutor(1, context) as pool:
            missed = any(list(pool.map(_notices_of, TASKS)))
    except BrokenExecutor as error:
        raise BackendError("a compiling process was killed; is there enough memory?") from error
    if missed:
        causes = (notice for notice in notices if notice.startswith("cannot keep"))
        raise BackendError(next(causes, f"cannot keep compiled code in {cache.root()}"))
    print(f"all kernels are compiled, in {cache.root()}")


def _notices_of(task: Callable[[], None]) -> list[str]:
    text, logger = io.StringIO(), logging.getLogger("gpucoarsen")
    logger.handlers = [logging.StreamHandler(text)]
    task()
    return text.getvalue().splitlines()


def _stages(*comparers: Callable[..., Iterator[Any]]) -> None:
    backend = finely_threaded_cpu(2)
    with backend.session():
        for compare in comparers:
            list(compare(backend, standard_cases(40)[0]))


def _reading() -> None:
    for text in (
        "2 1 1\n2 0.5\n1 0.5\n",
        "source,target\n1,2\n2,3\n",
        "source,target\n" + "".join(f"a,b{v}\n" for v in range(300)),
    ):
        read_graph(io.StringIO(text))


def _paper() -> None:
    partition(complex_network(50, 100), 3, preset="paper", backend="cpu")


def _start() -> None:
    graph = data_of(complex_network(50, 100)).csr
    grown_blocks(graph, np.full(3, 20), key=0)
    list(whole_communities(graph, np.ones(50), np.zeros(50, np.int32), heaviest=20))


def _packing() -> None:
    for weights, k in (([2, 2, 2], 2), ([1, 1, 1], 3)):  # no packing, and a block left empty
        graph = Graph.from_edges([0, 1], [1, 2], vertex_weights=weights)
        with suppress(BalanceError):
            refine(graph, [0, 0, 0], k=k, preset="paper", backend="cpu")


def _connected() -> None:
    grid = Graph.from_edges([(v, v + step) for v in range(100) for step in (1, 10)])
    refine(grid, np.arange(110) % 3, connected=True, message_cost=1, backend="cpu")
    on_host = data_of(grid).csr
    skeleton_of(on_host, np.zeros(110, np.int32), key=0)


def _chains() -> None:
    ring = data_of(Graph.from_edges([(v, (v + 1) % 30) for v in range(30)])).csr
    loads, limits = np.ones((30, 1), np.int64), np.full((3, 1), 10, np.int64)
    constraints = Constraints(loads, np.full(30, -1, np.int32), limits, limits // 2)
    rebalanced(ring, constraints, np.arange(30, dtype=np.int32) // 12, Route(3), key=0)


def _hypergraph() -> None:
    _ = partition(Hypergraph([range(v, v + 3) for v in range(50)]), 3, backend="cpu").block_messages


def _partial_sums() -> None:
    evaluate(complex_network(50, 100), np.arange(50) % 2, partial_sums=True, backend="cpu").shard(0)


def _mesh() -> None:
    text = "20\n" + "".join(f"{v} {v + 1} {v + 2}\n" for v in range(1, 21))
    mesh = read_file(io.StringIO(text), ReadOptions("metis-mesh"))
    result = partitioned(mesh, Request(2, backend="cpu"))
    assert mesh.nets
    blocks_of_points(mesh.nets.pins, result.labels)


def _shards() -> None:
    arcs, cluster = complex_network(6000, 12_000).to_scipy().tocoo(), InProcess()
    part = Arcs(arcs.row.astype("int32"), arcs.col.astype("int32"), None)
    graph = GraphData.of(sharded_edges(cluster, [part], [survey(part)], 6000, shards=2))
    for k in (2, 33):  # the pins are counted in two ways
        partition_shards(cluster, graph, ShardedRequest(k, preset="strong", backend="cpu"))


# The slowest come first.
TASKS: list[Callable[[], None]] = [
    partial(_stages, stages.compare_refinement, stages.compare_traffic),
    partial(_stages, stages.compare_ratings),
    partial(_stages, stages.compare_coarsening, stages.compare_sampling),
    partial(_stages, stages.compare_vectors, stages.compare_merging, stages.compare_placement),
    _shards,
    _connected,
    _chains,
    _hypergraph,
    _mesh,
    _partial_sums,
    _start,
    _reading,
    _packing,
    _paper,
]
