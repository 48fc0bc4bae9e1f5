"""Smoothing, which brings vectors nearer to the lowest eigenvectors of L x = λ M x.

L = D - A is the Laplacian, and M has the vertices' masses on its diagonal.
"""

from cpu_reference.vectors import Matrix, Points, multiply


def smooth(
    adjacency: Matrix,
    degrees: list[float],
    masses: list[float],
    points: Points,
    eigenvalues: list[float],
    sweeps: int,
) -> Points:
    """Jacobi sweeps for (L - λ M) x = 0, where each column has its own estimate of λ.

    The momentum and the step are those of the Chebyshev polynomials of the fourth kind. With them,
    s sweeps reach about as far as s² plain ones. Each degree must be positive.
    """
    before = points
    for sweep in range(1, sweeps + 1):
        momentum, step = (2 * sweep - 3) / (2 * sweep + 1), (4 * sweep - 2) / (2 * sweep + 1)
        after = []
        for u, sums in enumerate(multiply(adjacency, points)):
            row, reciprocal = [], 1.0 / degrees[u]
            for x, old, neighbours, eigenvalue in zip(points[u], before[u], sums, eigenvalues):
                # The cap keeps a poor estimate from blowing up a vertex that has few edges.
                shift = min(eigenvalue * (masses[u] * reciprocal), 1.0)
                residual = neighbours * reciprocal - x + shift * x
                row.append(x + momentum * (x - old) + step * residual)
            after.append(row)
        before, points = points, after
    return points
