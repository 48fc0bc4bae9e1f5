"""Points from the vertices' features, as a graph convolution sees them.

Each vertex's features are averaged with its neighbours', and cut to 16 principal components.
With the vertex weights as inertia, a merge costs the variance that it hides (Ward's method).
"""

from typing import NamedTuple, cast

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Matrix
from gpucoarsen.backends.protocol import PANEL, EmbeddingStages
from gpucoarsen.multilevel.coarsening.embedded.algebra import (
    Means,
    laplacian_of,
    noise,
    orthonormal_basis,
)
from gpucoarsen.multilevel.coarsening.embedded.embedding import Embedding
from gpucoarsen.randomness import Stage, derive

_HOPS = 3
_POWER_STEPS = 2
# Each point is divided by its length plus this share of the mean length. So its direction counts
# most, and a few outliers cannot take up all the clusters.
_LENGTH_OFFSET = 0.3


class Features(NamedTuple):
    """A row for each vertex, with no entry above 1 in size."""

    rows: Floats | Matrix  # dense and float64, or sparse
    columns: Matrix | None  # the transpose of sparse rows


class SmoothedFeatures(Embedding):
    follows_edges = False
    share = 0.11  # six steps halve the vertices

    def __init__(self, backend: EmbeddingStages, graph: Csr, key: int, features: Features) -> None:
        self._backend, self._features = backend, backend.upload(features)
        self._take_inertia(graph)
        xp, n = backend.xp, len(self.inertia)
        self._adjacency, degrees, _ = laplacian_of(backend, graph)
        # A vertex counts itself as much as an average neighbour, whatever the unit of the weights.
        loops = degrees / xp.maximum(graph.offsets[1:] - graph.offsets[:-1], 1)
        has_edges = backend.multiply(self._adjacency, xp.full((n, PANEL), 1.0))[:, :1] > 0
        self._loops = loops.reshape(-1, 1)
        self._totals = self._loops + degrees.reshape(-1, 1) * has_edges
        self._mean = Means(backend, xp.zeros(n, "int32"), 1, xp.full(n, 1.0))

        axes = self._transposed(noise(backend, n, PANEL, derive(key, Stage.NOISE)))
        for _ in range(_POWER_STEPS):
            axes = self._transposed(self._projected(axes))
        points = self._projected(axes)
        squares = backend.combine(points * points, xp.full((PANEL, PANEL), 1.0))[:, :1].copy()
        # Like every other root, these are taken on the host.
        lengths = backend.upload(np.sqrt(backend.download(squares))) * xp.full((1, PANEL), 1.0)
        lengths += self._mean.of(lengths) * _LENGTH_OFFSET
        self.points = points / xp.where(lengths > 0, lengths, 1.0)
        del self._features, self._adjacency

    def follow(self, coarse: Csr, coarse_of: Int32s) -> None:
        count = len(coarse.vertex_weights)
        self.points = Means(self._backend, coarse_of, count, self.inertia).of(self.points)
        self._take_inertia(coarse)

    def _take_inertia(self, graph: Csr) -> None:
        self.inertia = self._backend.xp.maximum(graph.vertex_weights, 1).astype("float64")

    def _projected(self, axes: Floats) -> Floats:
        """Z @ axes, where Z has the smoothed features less their mean. Z itself is never built."""
        backend, rows = self._backend, self._features.rows
        points = (
            backend.multiply(rows, axes)
            if isinstance(rows, Matrix)
            else backend.combine(rows, axes)
        )
        for _ in range(_HOPS):
            points = self._neighbourhood_sums(points) / self._totals
        return points - self._mean.of(points)

    def _transposed(self, points: Floats) -> Floats:
        """Orthonormal axes that span the columns of Z.T @ points."""
        backend, (rows, columns) = self._backend, self._features
        points = points - self._mean.of(points)
        for _ in range(_HOPS):
            points = self._neighbourhood_sums(points / self._totals)
        axes = (
            backend.multiply(columns, points)
            if columns
            else backend.inner_products(cast(Floats, rows), points)
        )
        basis = orthonormal_basis(backend, backend.download(backend.inner_products(axes, axes)))
        return backend.combine(axes, backend.upload(basis))

    def _neighbourhood_sums(self, points: Floats) -> Floats:
        return self._backend.multiply(self._adjacency, points) + points * self._loops
