"""Jacobi sweeps, with up to four launches each and no synchronisation between them."""

from gpucoarsen.arrays import Floats, Laplacian
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.vectors import multiplier
from gpucoarsen.backends.protocol import chebyshev_weights


def smooth(
    launch: Launcher, problem: Laplacian, points: Floats, eigenvalues: Floats, sweeps: int
) -> Floats:
    times_adjacency, (n, width) = multiplier(launch, problem.adjacency), points.shape
    before, vertices = points.copy(), (1.0 / problem.degrees, problem.masses, n)
    for weights in chebyshev_weights(sweeps):
        vectors = points, times_adjacency(points), eigenvalues, width
        launch("take_jacobi_step", n * width, *vertices, *vectors, *weights, before)
        before, points = points, before
    return points
