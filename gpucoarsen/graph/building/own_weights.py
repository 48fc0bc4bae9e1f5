"""The user's own edge weights, for where the search's integers are rounded or left out."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Floats, Int32s, Rows, to_host


class OwnWeights(NamedTuple):
    matrix: Any  # SciPy's, with an entry for each arc. None in shards, where no process has all
    is_signed: bool  # the search then has no weights

    @classmethod
    def of(cls, n: int, tails: Array, heads: Array, weights: Array, directed: bool) -> "OwnWeights":
        """From arcs without loops. Repeats add up."""
        from scipy.sparse import csr_array  # slow to import, and most runs never need it

        weights, ends = to_host(weights).astype(np.float64), (to_host(tails), to_host(heads))
        found = cls(csr_array((weights, ends), shape=(n, n)), bool(weights.min() < 0))
        return found if directed else found.undirected()

    def undirected(self) -> "OwnWeights":
        """Each edge takes the direction whose weight is further from 0."""
        high = self.matrix.maximum(self.matrix.T)
        if self.is_signed:
            low = self.matrix.minimum(self.matrix.T)
            takes_low = (high + low) < 0
            high = high - high * takes_low + low * takes_low
        return self._replace(matrix=high.tocsr())

    def reversed(self) -> "OwnWeights":
        return self._replace(matrix=self.matrix.T.tocsr())

    def per_arc(self, successors: Rows) -> Floats:
        offsets, heads = successors
        return self.matrix[np.repeat(np.arange(len(offsets) - 1), np.diff(offsets)), heads]

    def cut(self, labels: Int32s) -> float:
        """The weight of the arcs between blocks. An undirected edge has two."""
        if self.matrix is None:
            return math.nan
        tails = np.repeat(labels, np.diff(self.matrix.indptr))
        return float(self.matrix.data[tails != labels[self.matrix.indices]].sum())
