"""A partition and its figures."""

import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.plan import Plan, sorted_pairs
from gpucoarsen.api.shard import Shard
from gpucoarsen.arrays import Array, Rows, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import Loads, in_user_units
from gpucoarsen.graph.values import unscaled, whole_number
from gpucoarsen.multilevel.solve import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A partition and its figures. Weights and the cut are in the input's units.

    Attributes
    ----------
    labels : ndarray of int32
        The block of each vertex, in the input's order. It stays on the GPU if the graph is there,
        and is a tensor if the graph came as tensors. For a graph with node types, it is a dict
        with the labels of each type.
    mcv : int
        The maximum communication volume: the most that any block sends.
    exchange : int
        The most that any block sends or receives.
    total_volume : int
        What all the blocks send together.
    edge_cut : int or float
        The weight of the edges between blocks, or of the arcs if the graph is directed.
    block_volumes, block_halos : ndarray of int64
        What each block sends, and what it receives. A partial sum counts as one row.
    block_loads : ndarray
        A row for each block, and a column for each balance constraint.
    constraints : tuple of str
        The names of those columns, as messages and tables give them.
    block_weights : ndarray
        The blocks' loads in the first constraint.
    balanced : bool
        Whether every block has a vertex and is within all its limits.
    backend : str
        Where it ran: "cpu", "cuda:N" or "dask".
    timings : dict
        Seconds for each phase, and the "total". The phases' names may change.
    """

    labels: NDArray[np.int32]
    mcv: int
    total_volume: int
    edge_cut: float
    block_weights: NDArray[np.int64 | np.float64]
    block_volumes: NDArray[np.int64]
    balanced: bool
    backend: str
    timings: dict[str, float]
    exchange: int
    block_halos: NDArray[np.int64]
    block_loads: NDArray[np.int64 | np.float64]
    constraints: tuple[str, ...]
    _graph: GraphData
    _labels: Array  # one plain array
    _receivers: Rows | None = None  # of each vertex, if the graph's edges were left on a cluster
    _partial_sums: bool = False

    @cached_property
    def mapping(self) -> dict[Hashable, int]:
        """A dict from each vertex's id or NetworkX label to its block."""
        return dict(zip(self._graph.ids().tolist(), to_host(self._labels).tolist()))

    @cached_property
    def permutation(self) -> NDArray[np.intp]:
        """The vertices' positions, block by block, and ascending within each."""
        return self._graph.for_user(np.argsort(to_host(self._labels), kind="stable"))

    def halo(self, block: int) -> NDArray[np.int64]:
        """The positions of the vertices outside a block whose rows it receives."""
        block = whole_number(block, "block", 0, len(self.block_volumes) - 1)
        blocks, vertices = self._halos
        first, end = np.searchsorted(blocks, [block, block + 1])
        return self._graph.for_user(vertices[first:end].copy())

    def shard(self, block: int) -> Shard:
        """All that the worker of one block needs: its vertices, its edges, and what it swaps."""
        block = whole_number(block, "block", 0, len(self.block_volumes) - 1)
        if self._receivers is not None:
            raise InputError("a result from gpucoarsen.dask has no edges, so it has no shards")
        return self._plan.shard(block)

    def __repr__(self) -> str:
        return (
            f"Result(k={len(self.block_volumes)}, mcv={self.mcv}, exchange={self.exchange}, "
            f"total_volume={self.total_volume}, edge_cut={self.edge_cut}, "
            f"balanced={self.balanced}, backend={self.backend!r})"
        )

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._graph, self._labels, len(self.block_volumes), self._partial_sums)

    @cached_property
    def _halos(self) -> tuple[Array, Array]:
        """Sorted pairs of a block and a vertex in its halo."""
        if self._receivers is None:
            return self._plan.rows()
        offsets, blocks = self._receivers
        return sorted_pairs(blocks, np.repeat(np.arange(len(self._labels)), np.diff(offsets)))


def result_of(
    graph: GraphData, loads: Loads, solution: Solution, start: float, partial_sums: bool = False
) -> Result:
    """`start` is the reading of `perf_counter` when the call began."""
    totals, flat = solution.totals, graph.for_user(solution.labels)
    labels: Any = graph.by_type(flat) or flat
    return Result(
        labels=labels,
        mcv=int(totals.volumes.max()),
        exchange=int(max(totals.volumes.max(), totals.halos.max())),
        total_volume=int(totals.volumes.sum()),
        edge_cut=unscaled(solution.cut, graph.edge_scale),
        block_volumes=totals.volumes,
        block_halos=totals.halos,
        block_loads=in_user_units(totals.loads, loads.scales),
        constraints=loads.names,
        block_weights=unscaled(totals.loads[:, 0].copy(), loads.scales[0]),
        balanced=solution.rank.balanced,
        backend=solution.backend,
        timings={**solution.seconds, "total": time.perf_counter() - start},
        _graph=graph,
        _labels=solution.labels,
        _partial_sums=partial_sums,
    )


def without_edges(result: Result, graph: GraphData, receivers: Rows) -> Result:
    """For a graph in shards. `graph` no longer refers to them, so the cluster can drop them."""
    return replace(result, _graph=graph, _receivers=receivers)


def graph_in(result: Result) -> GraphData:
    return result._graph


def labels_in(result: Result) -> Array:
    return result._labels


def has_partial_sums(result: Result) -> bool:
    return result._partial_sums


def traffic_in(result: Result, pooled: int = 1) -> Array:
    """[a, b] is the volume that block a sends to block b, with so many blocks to a cell."""
    (receivers, vertices), labels = result._halos, to_host(result._labels)
    traffic = np.zeros((-(-len(result.block_volumes) // pooled),) * 2, np.int64)
    cells = labels[vertices] // pooled, receivers // pooled
    np.add.at(traffic, cells, to_host(result._graph.sizes)[vertices])
    if result._partial_sums:
        senders, heads = result._plan.sums()
        np.add.at(traffic, (senders // pooled, labels[heads] // pooled), 1)
    return traffic
