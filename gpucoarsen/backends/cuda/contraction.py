"""Contraction, with a hash set for each coarse row. Only sizes reach the host."""

from gpucoarsen.arrays import Csr, Int32s, Rows
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.row_sets import merge_rows, sorted_rows
from gpucoarsen.backends.cuda.rows import arcs_of, forget_arcs, sum_by


def number_clusters(launch: Launcher, leaders: Int32s) -> tuple[Int32s, int]:
    used = launch.xp.zeros(len(leaders), "int32")
    used[leaders] = 1
    counts = launch.cumsum(used, dtype="int32")
    return counts[leaders] - 1, int(counts[-1])  # synchronises


def contract(launch: Launcher, graph: Csr, coarse_of: Int32s, count: int) -> Csr:
    xp, arcs = launch.xp, arcs_of(launch, graph)
    pairs = xp.empty(arcs.size, "int64")
    launch("pair_clusters", arcs.size, arcs, coarse_of, pairs)
    rows, sets = merge_rows(launch, pairs, count, numbered=True)
    weights = xp.zeros(len(rows.entries), "int64")
    launch("add_arc_weights", arcs.size, arcs, pairs, sets, rows.offsets, weights)
    forget_arcs(launch)
    return Csr(*rows, weights, sum_by(launch, coarse_of, graph.vertex_weights, count))


def sort_rows(launch: Launcher, graph: Csr) -> Csr:
    rows, weights = sorted_rows(launch, Rows(graph.offsets, graph.neighbours), graph.edge_weights)
    return Csr(*rows, weights, graph.vertex_weights)
