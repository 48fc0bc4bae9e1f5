"""Steps of linear algebra that have the same bits everywhere. None calls BLAS or LAPACK.

Points are a float64 array with a row for each vertex. Each of its columns is a vector on the graph.
"""

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Laplacian, Matrix, Rows
from gpucoarsen.backends.protocol import PANEL, EmbeddingStages
from gpucoarsen.jit.rows import hashes

_ROUNDING = 1e-13  # a direction with a smaller share of the largest eigenvalue is only rounding
_NOISE_BITS = 7
_DRAWS_PER_HASH = 8


def laplacian_of(backend: EmbeddingStages, graph: Csr) -> Laplacian:
    xp, ends = backend.xp, graph.offsets
    if len(graph.edge_weights):
        ends = xp.concatenate([xp.zeros(1, "int64"), xp.cumsum(graph.edge_weights)])[ends]
    adjacency = Matrix(Rows(graph.offsets, graph.neighbours), graph.edge_weights.astype("float64"))
    degrees = xp.maximum(ends[1:] - ends[:-1], 1).astype("float64")
    return Laplacian(adjacency, degrees, graph.vertex_weights.astype("float64"))


def noise(backend: EmbeddingStages, rows: int, width: int, key: int) -> Floats:
    """Points whose coordinates are uniform between -1 and 1."""
    draws = hashes(key, np.arange(rows * width // _DRAWS_PER_HASH)).astype("<i8").view(np.uint8)
    half = 2 ** (_NOISE_BITS - 1)
    points = backend.upload(draws & (2 * half - 1)).astype("float64").reshape(rows, width)
    points -= half - 0.5
    points *= 1 / half
    return points


class Means:
    """Weighted means of points within each of some sets of vertices."""

    def __init__(
        self, backend: EmbeddingStages, set_of: Int32s, sets: int, weights: Floats
    ) -> None:
        xp, n = backend.xp, len(set_of)
        members = backend.transpose(Rows(xp.arange(n + 1, dtype="int64"), set_of), sets)
        self._backend, self._sums = backend, Matrix(members, weights[members.entries])
        totals = backend.multiply(self._sums, xp.full((n, PANEL), 1.0))[:, :1]
        self._totals = xp.where(totals > 0, totals, 1.0)

    def of(self, points: Floats) -> Floats:
        return self._backend.multiply(self._sums, points) / self._totals


def ritz_pairs(backend: EmbeddingStages, unit: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Solves other @ c = μ unit @ c, for two small symmetric matrices on the host.

    It returns each μ, from the largest down, and the columns c, with c.T @ unit @ c = 1.
    Where `unit` is singular, the last μ and columns are 0.
    """
    basis = orthonormal_basis(backend, unit)
    values, vectors = backend.eigenpairs(_symmetric(_product(basis.T, _product(other, basis))))
    order = np.argsort(-values, kind="stable")
    return values[order], _product(basis, vectors[order].T)


def orthonormal_basis(backend: EmbeddingStages, gram: Floats) -> Floats:
    """For vectors with these inner products: the combinations that are orthonormal, or else 0."""
    lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
    values, vectors = backend.eigenpairs(_symmetric(gram / lengths / lengths[:, None]))
    norms = np.sqrt(np.where(values > _ROUNDING * values.max(), values, np.inf))
    return np.ascontiguousarray(vectors.T / norms / lengths[:, None])


def _symmetric(matrix: Floats) -> Floats:
    return np.ascontiguousarray(matrix + matrix.T) / 2


def _product(left: Floats, right: Floats) -> Floats:
    """`cumsum` adds from left to right. `sum` and `@` choose their order by the processor."""
    return np.cumsum(left[:, :, None] * right, axis=1)[:, -1].copy()
