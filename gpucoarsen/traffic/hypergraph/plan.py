"""Which blocks share which nets of a hypergraph. On the host."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from gpucoarsen.arrays import (
    Array,
    Csr,
    Digraph,
    Floats,
    Incidence,
    Int32s,
    Int64s,
    Network,
    Rows,
    Totals,
)
from gpucoarsen.errors import InputError
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.rows import row, take_rows
from gpucoarsen.traffic.plan import Plan


class SharingPlan(Plan):
    def __init__(
        self, incidence: Incidence, network: Network, labels: Int32s, k: int, is_mesh: bool
    ) -> None:
        super().__init__(network, labels, k)
        self._incidence, self._is_mesh = incidence, is_mesh

    @cached_property
    def _touched(self) -> Rows:
        """The blocks of each net that is cut. The other nets have none here."""
        pins = self._incidence.pins
        touched = Rows(np.zeros_like(pins.offsets), np.empty_like(pins.entries))
        _list_blocks(pins, self.labels, np.full(self.k, -1), touched)
        return touched._replace(entries=touched.entries[: touched.offsets[-1]].copy())

    def total_volume(self, totals: Totals, cut: int) -> int:
        """The connectivity. The volumes count each cut net once more than that does."""
        return int(totals.volumes.sum()) - cut

    def traffic(self, pooled: int = 1) -> Int64s:
        return self.shared_weight(self._incidence.weights, pooled)

    def sums_of(self, weights: Floats) -> tuple[Floats, float, float]:
        """With these weights for the nets: the volumes, the cut and the connectivity."""
        counts = np.diff(self._touched.offsets)
        volumes = np.bincount(self._touched.entries, np.repeat(weights, counts), self.k)
        connectivity = (weights * np.maximum(counts - 1, 0)).sum()
        return volumes.astype(np.float64), float(weights[counts > 0].sum()), float(connectivity)

    def shared_weight(self, weights: Array, pooled: int) -> Array:
        """[a, b] is the weight of the nets that the blocks a and b share."""
        traffic, shared = self._no_traffic(pooled).astype(weights.dtype), self._pairs(weights)
        np.add.at(traffic, (shared.row // pooled, shared.col // pooled), shared.data)
        return traffic

    @cached_property
    def messages(self) -> Int64s:
        (offsets, blocks), counts = self._touched, np.zeros(self.k, np.int64)
        nets = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        order = np.argsort(blocks, kind="stable")
        _count_partners(self._touched, blocks[order], nets[order], np.full(self.k, -1), counts)
        return np.array([counts, counts])

    def shared_nets(self, block: int) -> dict[int, Int64s]:
        offsets, blocks = self._touched
        nets = np.searchsorted(offsets, np.flatnonzero(blocks == block), "right") - 1
        offsets, blocks = take_rows(self._touched, nets)
        order = np.argsort(blocks, kind="stable")
        others, firsts = np.unique(blocks[order], return_index=True)
        by_block = np.split(np.repeat(nets, np.diff(offsets))[order], firsts[1:])
        return {other: own for other, own in zip(others.tolist(), by_block) if other != block}

    @cached_property
    def graph(self) -> Csr:
        """Each net as a path through its pins in each block, which is enough to find the pieces."""
        if self._is_mesh:  # its cells hold together through their faces
            return self._network.graph
        from scipy.sparse import csr_array  # slow to import, and most runs never need it

        (offsets, pins), n = self._incidence.pins, len(self.labels)
        nets = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        order = np.lexsort((self.labels[pins], nets))
        pins, follows = pins[order], nets[1:] == nets[:-1]
        ends = pins[1:][follows], pins[:-1][follows]
        paths = csr_array((np.ones(len(ends[0]), bool), ends), (n, n))
        none = np.empty(0, np.int64)
        return Csr(paths.indptr.astype(np.int64), paths.indices.astype(np.int32), none, none)

    @cached_property
    def arcs(self) -> Digraph:
        _refuse("shards or halos" + ", unless ghosts are asked for" * self._is_mesh)

    def hot_rows(self, block: int, count: int) -> Int64s:
        _refuse("rows to cache")

    def _pairs(self, weights: Array) -> Any:
        """A sparse matrix with the weight that each two different blocks share."""
        from scipy.sparse import csr_array  # slow to import, and most runs never need it

        (offsets, blocks), shape = self._touched, (len(weights), self.k)
        touches = csr_array((np.ones(len(blocks), np.int64), blocks, offsets), shape)
        shared = (touches.T @ (touches * weights[:, None])).tocoo()
        shared.data[shared.row == shared.col] = 0
        return shared


def _refuse(what: str) -> NoReturn:
    raise InputError(f"a hypergraph's blocks have no {what}; shared_nets tells what they share")


@kernel
def _list_blocks(pins: Rows, labels: Int32s, latest: Int64s, touched: Rows) -> None:
    """Fills in `SharingPlan._touched`. `latest` has the last net that each block was found in."""
    for net in range(len(pins.offsets) - 1):
        start = end = touched.offsets[net]
        for position in row(pins.offsets, net):
            block = touched.entries[end] = labels[pins.entries[position]]
            end += latest[block] != net
            latest[block] = net
        touched.offsets[net + 1] = end if end > start + 1 else start


@kernel
def _count_partners(
    touched: Rows, blocks: Int32s, nets: Int64s, latest: Int64s, counts: Int64s
) -> None:
    """counts[block] = the other blocks in its nets. The pairs (block, net) come block by block."""
    for index in range(len(blocks)):
        block = blocks[index]
        for position in (
            row(touched.offsets, nets[index]) if counts[block] < len(counts) - 1 else range(0)
        ):
            other = touched.entries[position]
            counts[block] += (latest[other] != block) & (other != block)
            latest[other] = block
