"""Which rows travel between the blocks of one partition. On the host, and only when asked."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from gpucoarsen.arrays import Array, Digraph, Flags, Int32s, Int64s, Network, to_host
from gpucoarsen.errors import InputError


class Plan:
    """That of a halo swap. A traffic model whose job sends something else has a subclass."""

    estimated: ClassVar[bool] = False  # whether the figures are estimates, and not counts
    sends_sums: ClassVar[bool] = False

    def __init__(self, network: Network, labels: Int32s, k: int) -> None:
        self._network, self._labels, self.k = network, labels, k

    @cached_property
    def labels(self) -> Int32s:
        return to_host(self._labels)

    @cached_property
    def arcs(self) -> Digraph:
        return to_host(self._network.arcs) or Digraph.both_ways(to_host(self._network.graph))

    @property
    def summed(self) -> Flags | None:
        """Per arc: whether a partial sum serves it, and not its tail's row. None means no arc."""
        return None

    @cached_property
    def halos(self) -> tuple[Int64s, Int64s]:
        """Sorted pairs of a block, and a vertex whose row it receives."""
        tails, heads = self._crossing(summed=False)
        return sorted_pairs(self.labels[heads], tails)

    def traffic(self, pooled: int = 1) -> Array:
        """[a, b] is what block a sends to block b, with `pooled` blocks to a row and a column."""
        (receivers, vertices), traffic = self.halos, self._no_traffic(pooled)
        cells = self.labels[vertices] // pooled, receivers // pooled
        np.add.at(traffic, cells, to_host(self._network.sizes)[vertices])
        return traffic

    def hot_rows(self, block: int, count: int) -> Int64s:
        """The foreign vertices that the block fetches most often, best first."""
        raise InputError(
            "hot_rows needs a result that was made with sampling. In a swap of halos, each row of "
            "halo(block) is fetched equally often"
        )

    def _no_traffic(self, pooled: int) -> Array:
        side = -(-self.k // pooled)
        return np.zeros((side, side), np.float64 if self.estimated else np.int64)

    def _crossing(self, summed: bool) -> tuple[Int32s, Int32s]:
        """The tails and heads of those arcs between blocks that are summed, or that are not."""
        offsets, heads = self.arcs.successors
        tails = np.repeat(np.arange(len(self.labels), dtype=np.int32), np.diff(offsets))
        chosen = self.labels[tails] != self.labels[heads]
        chosen &= (False if self.summed is None else self.summed) == summed
        return tails[chosen], heads[chosen]


def sorted_pairs(blocks: Array, numbers: Array) -> tuple[Int64s, Int64s]:
    """The distinct pairs (block, number), ascending, as two arrays."""
    pairs = np.unique(blocks.astype(np.int64) << 32 | numbers)
    return pairs >> 32, pairs & (2**32 - 1)
