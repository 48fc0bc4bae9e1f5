"""Which rows travel between the blocks of one partition. On the host, and only when asked."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from gpucoarsen.arrays import (
    Array,
    Csr,
    Digraph,
    Flags,
    Int32s,
    Int64s,
    Network,
    Rows,
    Totals,
    to_host,
)
from gpucoarsen.errors import InputError
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.rows import row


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
    def graph(self) -> Csr:
        return to_host(self._network.graph)

    @cached_property
    def arcs(self) -> Digraph:
        return to_host(self._network.arcs) or Digraph.both_ways(self.graph)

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

    @cached_property
    def messages(self) -> Int64s:
        """Two rows: the number of blocks that each sends to, and that it receives from."""
        return self._messages(self.arcs.successors, self.labels)

    def work_of_vertices(self) -> Int64s:
        """The arcs that each vertex makes its block add up."""
        return np.diff(self.arcs.predecessors.offsets)

    def total_volume(self, totals: Totals, cut: int) -> int:
        return int(totals.volumes.sum())

    def shared_nets(self, block: int) -> dict[int, Int64s]:
        raise InputError("only a hypergraph's blocks share nets; those of a graph have a halo")

    def hot_rows(self, block: int, count: int) -> Int64s:
        """The foreign vertices that the block fetches most often, best first."""
        raise InputError(
            "hot_rows needs a result that was made with sampling. In a swap of halos, each row of "
            "halo(block) is fetched equally often"
        )

    def _messages(self, heads: Rows, block_of: Int32s) -> Int64s:
        """Each vertex that has a size sends to the blocks of its `heads`."""
        senders = np.flatnonzero(to_host(self._network.sizes))
        by_block = self.labels[senders].astype(np.min_scalar_type(self.k))  # sorts fastest
        senders = senders[np.argsort(by_block, kind="stable")]
        counts = np.zeros((2, self.k), np.int64)
        _count_messages(heads, block_of, senders, self.labels, np.full(self.k, -1), counts)
        return counts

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


@kernel
def _count_messages(
    heads: Rows, block_of: Int32s, senders: Int64s, labels: Int32s, latest: Int64s, counts: Int64s
) -> None:
    """`senders` come block by block. `latest` has the last block that each has heard from."""
    for v in senders:
        sender = labels[v]
        for position in row(heads.offsets, v):
            receiver = block_of[heads.entries[position]]
            if latest[receiver] != sender and receiver != sender:
                latest[receiver] = sender
                counts[0, sender] += 1
                counts[1, receiver] += 1


def sorted_pairs(blocks: Array, numbers: Array) -> tuple[Int64s, Int64s]:
    """The distinct pairs (block, number), ascending, as two arrays."""
    pairs = np.unique(blocks.astype(np.int64) << 32 | numbers)
    return pairs >> 32, pairs & (2**32 - 1)
