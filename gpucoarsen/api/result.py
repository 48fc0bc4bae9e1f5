"""A partition and its figures."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.graph.graph import Graph
from gpucoarsen.graph.values import whole_number


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Weights and the cut are in the input's units. Only `labels` stays on a graph's GPU."""

    labels: Array  # one block per vertex, in the input's order
    mcv: int
    total_volume: int
    edge_cut: float
    block_weights: Array
    block_volumes: Array
    balanced: bool
    backend: str  # "cpu" or "cuda:N"
    timings: dict[str, float]  # seconds per phase, and "total"
    _graph: Graph = field(compare=False)
    exchange: int  # the largest volume or halo of any block
    block_halos: Array
    block_loads: Array  # a row per block, and a column per constraint
    _load_names: tuple[str, ...]

    @cached_property
    def mapping(self) -> dict[Any, int]:
        """Each vertex's block, under the user's id or NetworkX label."""
        return dict(zip(self._graph.ids.tolist(), to_host(self.labels).tolist()))

    @cached_property
    def permutation(self) -> Array:
        """The vertices' positions, block by block, and ascending within each."""
        return np.argsort(to_host(self.labels), kind="stable")

    def halo(self, block: int) -> Array:
        """The positions of the vertices outside a block that have a neighbour in it."""
        block = whole_number(block, "block", 0, len(self.block_volumes) - 1)
        blocks, vertices = self._halos
        first, end = np.searchsorted(blocks, [block, block + 1])
        return vertices[first:end].copy()

    def __repr__(self) -> str:
        return (
            f"Result(k={len(self.block_volumes)}, mcv={self.mcv}, exchange={self.exchange}, "
            f"total_volume={self.total_volume}, edge_cut={self.edge_cut}, "
            f"balanced={self.balanced}, backend={self.backend!r})"
        )

    @cached_property
    def _halos(self) -> tuple[Array, Array]:
        """Sorted pairs of a block and a vertex in its halo."""
        labels, csr = to_host(self.labels), to_host(self._graph._csr)
        blocks = np.repeat(labels, np.diff(csr.offsets))
        outside = blocks != labels[csr.neighbours]
        pairs = np.unique(blocks[outside].astype(np.int64) << 32 | csr.neighbours[outside])
        return pairs >> 32, pairs & (2**32 - 1)

    def _traffic(self, pooled: int = 1) -> Array:
        """[a, b] is the volume that block a sends to block b, with so many blocks to a cell."""
        receivers, vertices = self._halos
        traffic = np.zeros((-(-len(self.block_volumes) // pooled),) * 2, np.int64)
        cells = to_host(self.labels)[vertices] // pooled, receivers // pooled
        np.add.at(traffic, cells, to_host(self._graph._sizes)[vertices])
        return traffic
