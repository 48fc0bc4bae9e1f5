"""Block weights, communication volumes and the edge cut, with one sort of the arcs."""

from gpucoarsen.backends.arrays import Array, Csr, Totals, to_host
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import arcs_of, distinct, sum_by


def empty_totals(launch: Launcher, vertex_weights: Array, labels: Array, k: int) -> Totals:
    """The weights and sizes, with the volumes still at 0."""
    sizes = sum_by(launch, labels, launch.xp.full(len(labels), 1, "int64"), k)
    return Totals(sum_by(launch, labels, vertex_weights, k), launch.xp.zeros(k, "int64"), sizes)


def measure(
    launch: Launcher, graph: Csr, sizes: Array, labels: Array, k: int
) -> tuple[Totals, int]:
    pairs, cut = launch.xp.empty(len(graph.neighbours), "int64"), launch.xp.zeros(1, "int64")
    launch("list_crossings", len(pairs), arcs_of(launch, graph), labels, pairs, cut)
    pairs = distinct(pairs)
    totals = empty_totals(launch, graph.vertex_weights, labels, k)
    launch("add_volumes", len(pairs), pairs, len(pairs), labels, sizes, totals.volumes)
    return to_host(totals), int(cut[0]) // 2  # synchronises
