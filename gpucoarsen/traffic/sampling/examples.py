"""An *example* is one training vertex or one training edge. On the host."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s, Rows
from gpucoarsen.jit.rows import hashes
from gpucoarsen.randomness import derive


class Examples(NamedTuple):
    """They are numbered group by group. A group has those of one node type or of one edge type."""

    owners: Int32s  # the training vertex, or the edge's target. Its block trains on the example
    sources: Int32s  # the edge's source, or the training vertex again
    group_offsets: Int64s  # group g has the examples from group_offsets[g] on
    # A row for each group: the first vertex that its negative samples are drawn from, and the
    # number of those. That is 0 for a group of vertices.
    negative_ranges: Int64s
    negatives: int = 0  # for each edge

    def seeds(self, chosen: Int32s, key: int) -> Int32s:
        """A row for each chosen example: its owner, its source, and fresh negative samples."""
        owners = self.owners[chosen]
        if not self.negative_ranges.any():
            return owners.reshape(-1, 1)
        groups = np.searchsorted(self.group_offsets, chosen, side="right") - 1
        firsts, counts = self.negative_ranges[groups].T[:, :, None]
        lots = hashes(derive(key, -2), np.arange(len(chosen) * self.negatives))
        drawn = firsts + lots.reshape(len(chosen), self.negatives) % np.maximum(counts, 1)
        negatives = np.where(counts > 0, drawn, owners[:, None])
        return np.column_stack([owners, self.sources[chosen], negatives]).astype(np.int32)


def shuffled(examples: Int32s, epochs: int, size: int, key: int) -> Rows:
    """The examples, shuffled for each epoch, in rows of at most this size."""
    count = len(examples)
    lots = hashes(derive(key, -1), np.arange(epochs * count)).reshape(epochs, count)
    starts = np.arange(epochs)[:, None] * count + np.arange(0, count, size)
    entries = examples[np.argsort(lots, kind="stable")].reshape(-1)
    return Rows(np.append(starts, epochs * count), entries)
