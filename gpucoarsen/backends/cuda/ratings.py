"""The algebraic distance, and the formula that all three edge ratings share. No syncs."""

from gpucoarsen.arrays import Csr, Floats, weights_per_arc
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import arcs_of, sum_by
from gpucoarsen.backends.protocol import ALGEBRAIC_ONE, ALGEBRAIC_SWEEPS, ALGEBRAIC_VECTORS


def algebraic_closeness(launch: Launcher, graph: Csr, key: int) -> Floats:
    xp, arcs, axes = launch.xp, arcs_of(launch, graph), ALGEBRAIC_VECTORS
    degrees = sum_by(launch, arcs.tails, weights_per_arc(xp, graph), arcs.vertices)
    points = xp.empty(arcs.vertices * axes, "int64")
    launch("scatter_points", len(points), key, ALGEBRAIC_ONE, len(points), points)
    for _ in range(ALGEBRAIC_SWEEPS):
        sums = points.copy()
        launch("add_neighbour_means", arcs.size, arcs, degrees, points, axes, sums)
        points = sums >> 1
    closeness, unit = xp.empty(arcs.size, "float64"), ALGEBRAIC_SWEEPS * ALGEBRAIC_ONE
    launch("weigh_by_distance", arcs.size, arcs, points, axes, unit, closeness)
    return closeness


def rate(launch: Launcher, graph: Csr, factors: Floats | None) -> Floats:
    ratings = (
        weights_per_arc(launch.xp, graph).astype("float64") if factors is None else factors.copy()
    )
    launch("rate_arcs", len(ratings), arcs_of(launch, graph), ratings)
    return ratings
