"""Jacobi sweeps towards the Laplacian's lowest eigenvectors, as in cpu_reference/smoothing.py."""

from gpucoarsen.arrays import Floats, Laplacian
from gpucoarsen.backends.cpu.vectors import empty_points, row_product
from gpucoarsen.backends.protocol import PANEL, chebyshev_weights
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.panels import filled, lesser, load, store
from gpucoarsen.jit.workers import Workers


def smooth(
    workers: Workers, problem: Laplacian, points: Floats, eigenvalues: Floats, sweeps: int
) -> Floats:
    before, offsets = empty_points(*points.shape), problem.adjacency.rows.offsets
    before[:] = points
    for momentum, step in chebyshev_weights(sweeps):
        workers.over_rows(_sweep, offsets, problem, points, eigenvalues, momentum, step, before)
        before, points = points, before
    return points


@kernel
def _sweep(
    first: int,
    end: int,
    problem: Laplacian,
    points: Floats,
    eigenvalues: Floats,
    momentum: float,
    step: float,
    before: Floats,
) -> None:
    """The next points take the place of those `before`."""
    for u in range(first, end):
        reciprocal = 1.0 / problem.degrees[u]
        for axis in range(0, points.shape[1], PANEL):
            place = u * points.shape[1] + axis
            neighbours, x = row_product(problem.adjacency, u, points, axis), load(points, place)
            shift = load(eigenvalues, axis) * filled(problem.masses[u] * reciprocal)
            residual = neighbours * filled(reciprocal) - x + lesser(shift, filled(1.0)) * x
            moved = x + filled(momentum) * (x - load(before, place))
            store(before, place, moved + filled(step) * residual)
