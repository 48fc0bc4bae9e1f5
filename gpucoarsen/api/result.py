"""A partition and its figures."""

import os
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.plan import Plan, sorted_pairs
from gpucoarsen.api.plot import MOST_CELLS, check_plottable, draw_partition, saved
from gpucoarsen.api.shard import Shard
from gpucoarsen.api.tables import block_table, summary
from gpucoarsen.arrays import Array, Rows, to_host
from gpucoarsen.backends.choice import cpu_backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import unscaled, whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.loads import Loads, in_user_units
from gpucoarsen.io.writing import write_labels
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.multilevel.solve import Solution
from gpucoarsen.traffic.model import TrafficModel
from gpucoarsen.traffic.partial_sums import PartialSums
from gpucoarsen.traffic.sampling import SampledBatches

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    estimated : bool
        Whether the volumes and halos are estimates. With `sampling` they are: of the rows per
        epoch, from samples that the search did not see. `halo` and `shard` still describe a swap
        of whole halos.
    machines : Result or None
        If k was a pair: the partition into machines, with the traffic between those. This result's
        own figures are the devices', and count their traffic to all other devices.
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
    _traffic: TrafficModel | None = None
    estimated: bool = False
    machines: "Result | None" = None

    @property
    def k(self) -> int:
        """The number of blocks. With machines of several devices, each device is a block."""
        return len(self.block_volumes)

    @cached_property
    def mapping(self) -> dict[Hashable, int]:
        """A dict from each vertex's id or NetworkX label to its block."""
        return dict(zip(self._graph.ids().tolist(), to_host(self._labels).tolist()))

    @cached_property
    def permutation(self) -> NDArray[np.intp]:
        """The vertices' positions, block by block, and ascending within each."""
        return self._graph.for_user(np.argsort(to_host(self._labels), kind="stable"))

    def members(self, block: int) -> list[Hashable]:
        """The ids of a block's vertices, in the input's order. They are the keys of `mapping`."""
        block = whole_number(block, "block", 0, self.k - 1)
        return self._graph.ids()[to_host(self._labels) == block].tolist()

    def traffic(self) -> NDArray[np.int64 | np.float64]:
        """A k by k matrix of what each row's block sends to each column's.

        Its rows add up to `block_volumes`, and its columns to `block_halos`. Estimates are floats.
        """
        traffic = traffic_in(self)
        return traffic if self.estimated else traffic.astype(np.int64)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a partition file as the command does.

        It has a block on each line, or the columns `id` and `block` if the vertices have ids.
        A name that ends in `.parquet` gives Parquet.
        """
        write_labels(Path(path), self._graph, self._labels)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each block's volume, halo and load, and the traffic between the blocks.

        It returns a Matplotlib figure, and saves that if given a path. It needs the extra `plot`.
        """
        file, pooled = None if path is None else Path(path), -(-self.k // MOST_CELLS)
        check_plottable(file)
        return saved(draw_partition(self, traffic_in(self, pooled), pooled), file)

    def halo(self, block: int) -> NDArray[np.int64]:
        """The positions of the vertices outside a block whose rows it receives."""
        block = whole_number(block, "block", 0, self.k - 1)
        blocks, vertices = self._halos
        first, end = np.searchsorted(blocks, [block, block + 1])
        return self._graph.for_user(vertices[first:end].copy())

    def shard(self, block: int) -> Shard:
        """All that the worker of one block needs: its vertices, its edges, and what it swaps."""
        block = whole_number(block, "block", 0, self.k - 1)
        if self._receivers is not None:
            raise InputError("a result from gpucoarsen.dask has no edges, so it has no shards")
        return self._plan.shard(block)

    def __repr__(self) -> str:
        return (
            f"Result(k={self.k}, mcv={self.mcv}, exchange={self.exchange}, "
            f"total_volume={self.total_volume}, edge_cut={self.edge_cut}, "
            f"balanced={self.balanced}, backend={self.backend!r}"
            + ", estimated=True" * self.estimated
            + (f", machines={self.machines}" if self.machines else "")
            + ")"
        )

    def _repr_html_(self) -> str:
        return block_table(self).html([f"{self.k:,} blocks", *summary(self)])

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._graph, self._labels, self.k, has_partial_sums(self))

    @cached_property
    def _halos(self) -> tuple[Array, Array]:
        """Sorted pairs of a block and a vertex in its halo."""
        if self._receivers is None:
            return self._plan.rows()
        offsets, blocks = self._receivers
        return sorted_pairs(blocks, np.repeat(np.arange(len(self._labels)), np.diff(offsets)))


def result_of(
    graph: GraphData, loads: Loads, solution: Solution, start: float, traffic: TrafficModel
) -> Result:
    """`start` is the reading of `perf_counter` when the call began."""
    totals, flat = solution.totals, graph.for_user(solution.labels)
    labels: Any = graph.by_type(flat) or flat
    machines = None
    if solution.machines:
        (sums, cut), k = solution.machines, len(totals.sizes)
        machine_of = solution.labels // (k // len(sums.sizes))
        upper = solution._replace(labels=machine_of, totals=sums, cut=cut, machines=None)
        machines = result_of(graph, loads, upper, start, traffic)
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
        _traffic=traffic,
        estimated=isinstance(traffic, SampledBatches),
        machines=machines,
    )


def without_edges(result: Result, graph: GraphData, receivers: Rows) -> Result:
    """For a graph in shards. `graph` no longer refers to them, so the cluster can drop them."""
    return replace(result, _graph=graph, _receivers=receivers)


def graph_in(result: Result) -> GraphData:
    return result._graph


def labels_in(result: Result) -> Array:
    return result._labels


def has_partial_sums(result: Result) -> bool:
    return isinstance(result._traffic, PartialSums)


def traffic_in(result: Result, pooled: int = 1) -> Array:
    """[a, b] is the volume that block a sends to block b, with `pooled` blocks to a cell."""
    k, labels = result.k, to_host(result._labels)
    traffic = np.zeros((-(-k // pooled),) * 2)
    if isinstance(result._traffic, SampledBatches):
        backend, network = cpu_backend(default_threads()), to_host(result._graph.network)
        with backend.session():
            for block, rows in enumerate(result._traffic.fetches(backend, network, labels, k)):
                rows[block] = 0
                np.add.at(traffic[:, block // pooled], np.arange(k) // pooled, rows)
        return traffic
    receivers, vertices = result._halos
    cells = labels[vertices] // pooled, receivers // pooled
    np.add.at(traffic, cells, to_host(result._graph.sizes)[vertices])
    if has_partial_sums(result):
        senders, heads = result._plan.sums()
        np.add.at(traffic, (senders // pooled, labels[heads] // pooled), 1)
    return traffic
