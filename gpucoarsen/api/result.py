"""A partition and its figures."""

import os
import time
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.figures import Figures
from gpucoarsen.api.mesh_plot import flat_cells
from gpucoarsen.api.plot import MOST_CELLS, check_plottable, draw_partition, saved
from gpucoarsen.api.shard import Shard
from gpucoarsen.api.shard_builder import ShardBuilder
from gpucoarsen.api.shard_saving import save_shards
from gpucoarsen.api.tables import block_table, summary
from gpucoarsen.api.task import Task
from gpucoarsen.api.units import figures_of, traffic_of
from gpucoarsen.arrays import Int32s, Totals, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.previous import NONE_ABSENT, Absent
from gpucoarsen.io.meshes.writing import drawable_mesh, is_for_paraview, write_vtu
from gpucoarsen.io.writing import write_labels
from gpucoarsen.multilevel.connectivity.pieces import pieces_per_block
from gpucoarsen.multilevel.solve import Solution
from gpucoarsen.traffic.model import machines_of
from gpucoarsen.traffic.plan import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Figures):
    """A partition and its figures. Weights and the cut are in the input's units.

    For a hypergraph, a block's volume and halo are the weight of the cut nets that touch it. The
    total volume is the connectivity, and the edge cut is the weight of the cut nets.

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
        The weight of the edges between blocks, or of the arcs if the graph is directed. For a
        graph in shards it is NaN if some weights are negative, or too small beside the largest.
    block_volumes, block_halos : ndarray of int64
        What each block sends, and what it receives. A partial sum counts as one row.
    block_loads : ndarray
        A row for each block, and a column for each balance constraint. With partial sums, a
        block's edges are the arcs that it adds up, also for other blocks.
    constraints : tuple of str
        The names of those columns, as messages and tables give them.
    block_weights : ndarray
        The blocks' loads in the first constraint.
    balanced : bool
        Whether every block has a vertex, and is within all the limits and floors that were asked
        for. What we spread evenly without being asked, such as training vertices, gets a notice
        instead.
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
    moved : int or None
        After `repartition`: how many vertices changed their block. New ones do not count.
    """

    labels: NDArray[np.int32]
    machines: "Result | None"
    _graph: GraphData
    _labels: Int32s  # one plain array
    _plan: Plan
    _old_blocks: Int32s | None  # on the host, after `repartition`; -1 for a new vertex
    _absent: Absent = NONE_ABSENT

    @property
    def block_messages(self) -> NDArray[np.int64]:
        """The number of other blocks that each block sends to, or shares nets with."""
        return self._plan.messages[0]

    def pieces(self) -> NDArray[np.int64]:
        """The number of connected pieces that each block is in.

        Arcs count in both directions. The cells of a mesh hold together through their faces.
        """
        return pieces_per_block(self._plan.graph, self._plan.labels, self.k)

    @cached_property
    def mapping(self) -> dict[Hashable, int]:
        """A dict from each vertex's id or NetworkX label to its block."""
        parts = (self._graph.ids(), to_host(self._labels)), self._absent
        return {v: b for ids, blocks in parts for v, b in zip(ids.tolist(), blocks.tolist())}

    @cached_property
    def permutation(self) -> NDArray[np.intp]:
        """The vertices' positions, block by block, and ascending within each."""
        return self._graph.for_user(np.argsort(to_host(self._labels), kind="stable"))

    def members(self, block: int) -> list[Hashable]:
        """The ids of a block's vertices, in the input's order. They are the keys of `mapping`."""
        block = whole_number(block, "block", 0, self.k - 1)
        return self._graph.ids()[to_host(self._labels) == block].tolist()

    def moves(self) -> NDArray[np.void]:
        """After `repartition`: a table with a row for each vertex that changed its block.

        It is a structured array with the columns `id`, `old_block` and `new_block`, which
        `pandas.DataFrame` takes as it is.
        """
        old_blocks, labels = old_blocks_in(self), to_host(self._labels)
        moved = (old_blocks >= 0) & (old_blocks != labels)
        ids = self._graph.ids()[moved]
        table = np.empty(len(ids), [("id", ids.dtype), ("old_block", "i4"), ("new_block", "i4")])
        table["id"], table["old_block"], table["new_block"] = ids, old_blocks[moved], labels[moved]
        return table

    def traffic(self) -> NDArray[np.int64 | np.float64]:
        """A k by k matrix of what each row's block sends to each column's.

        Its rows add up to `block_volumes`, and its columns to `block_halos`. Estimates are floats.
        For a hypergraph, it has the weight of the nets that each two blocks share.
        """
        return traffic_of(self._graph, self._plan)

    def shared_nets(self, block: int) -> dict[int, NDArray[np.int64]]:
        """For a hypergraph: each block that shares nets with this one, and their positions."""
        shared = self._plan.shared_nets(whole_number(block, "block", 0, self.k - 1))
        return {other: self._graph.for_user(nets) for other, nets in shared.items()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a partition file as the command does.

        It has a block on each line, or the columns `id` and `block` if the vertices have ids.
        A name that ends in `.parquet` gives Parquet. For a mesh, one that ends in `.vtu` gives the
        mesh with the cell array `block`. The suffixes of other formats are refused.
        """
        if is_for_paraview(file := Path(path)):
            write_vtu(file, drawable_mesh(self._graph, file), to_host(self._labels))
        else:
            write_labels(file, self._graph, self._labels, absent=self._absent)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each block's volume, halo and load, and the traffic between the blocks.

        A flat mesh is drawn too, in its blocks' colours. It returns a Matplotlib figure, and saves
        that if given a path. It needs the extra `plot`.
        """
        file, pooled = None if path is None else Path(path), -(-self.k // MOST_CELLS)
        check_plottable(file)
        traffic = traffic_of(self._graph, self._plan, pooled)
        flat = flat_cells(self._graph.mesh, self._labels)
        return saved(draw_partition(self, traffic, pooled, flat), file)

    def halo(self, block: int) -> NDArray[np.int64]:
        """The positions of the vertices outside a block whose rows it receives."""
        block = whole_number(block, "block", 0, self.k - 1)
        blocks, vertices = self._plan.halos
        first, end = np.searchsorted(blocks, [block, block + 1])
        return self._graph.for_user(vertices[first:end].copy())

    def hot_rows(self, block: int, count: int) -> NDArray[np.int64]:
        """The positions of up to `count` foreign vertices that a block fetches most often.

        They are the best rows for that block's cache, and the best comes first. The result must
        have been made with `sampling`. For a cache that a machine's trainers share, ask `machines`.
        """
        block = whole_number(block, "block", 0, self.k - 1)
        return self._graph.for_user(self._plan.hot_rows(block, whole_number(count, "count", 0)))

    def shard(self, block: int) -> Shard:
        """All that the worker of one block needs: its vertices, its edges, and what it swaps."""
        block = whole_number(block, "block", 0, self.k - 1)
        return self._shard_builder.shard(block)

    def save_shards(self, folder: str | os.PathLike[str], data: Any = None) -> None:
        """Write a file for each block, which `Shard.load` and `torch.DistributedGraph` read.

        `data` maps names to arrays or tensors with a row for each vertex, or is a PyG `Data`. Each
        file gets its own rows. The folder is written whole or not at all.
        """
        save_shards(Path(folder), self._graph, self._plan, data)

    def __repr__(self) -> str:
        return (
            f"Result(k={self.k}, mcv={self.mcv}, exchange={self.exchange}, "
            f"total_volume={self.total_volume}, edge_cut={self.edge_cut}, "
            f"balanced={self.balanced}, backend={self.backend!r}"
            + ", estimated=True" * self.estimated
            + (f", moved={self.moved}" if self.moved is not None else "")
            + (f", machines={self.machines}" if self.machines else "")
            + ")"
        )

    def _repr_html_(self) -> str:
        return block_table(self).html([f"{self.k:,} blocks", *summary(self)])

    @cached_property
    def _shard_builder(self) -> ShardBuilder:
        return ShardBuilder(self._graph, self._plan)


def result_of(task: Task, solution: Solution) -> Result:
    graph, request, balance, problem = task

    def result(totals: Totals, cut: int, blocks_per_machine: int, upper: Result | None) -> Result:
        labels = machines_of(solution.labels, blocks_per_machine)
        flat, k = graph.for_user(labels), len(balance.limits)
        for_user: Any = graph.by_type(flat) or flat
        plan = problem.traffic.plan(graph.network, solution.labels, k, blocks_per_machine)
        old = problem.migration and problem.migration.old_blocks // blocks_per_machine
        return Result(
            moved=None if old is None else int(((old >= 0) & (old != to_host(labels))).sum()),
            _old_blocks=old,
            labels=for_user,
            **figures_of(graph, balance.loads, plan, totals, cut),
            constraints=balance.loads.names,
            balanced=balance.is_met(solution.totals),
            backend=solution.backend,
            timings={**solution.seconds, "total": time.perf_counter() - request.started},
            estimated=plan.estimated,
            machines=upper,
            _graph=graph,
            _labels=labels,
            _plan=plan,
        )

    machines = None
    if solution.machines and problem.blocks_per_machine:
        machines = result(*solution.machines, problem.blocks_per_machine, None)
    return result(solution.totals, solution.cut, 1, machines)


def graph_in(result: Result) -> GraphData:
    return result._graph


def labels_in(result: Result) -> Int32s:
    return result._labels


def old_blocks_in(result: Result) -> Int32s:
    if result._old_blocks is None:
        raise InputError("only a result of repartition knows which vertices moved")
    return result._old_blocks


def absent_in(result: Result) -> Absent:
    return result._absent


def plan_in(result: Result) -> Plan:
    return result._plan
