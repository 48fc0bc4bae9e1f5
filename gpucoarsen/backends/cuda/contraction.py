"""Contraction, with one sort of the arcs. The coarse sizes are the scalars that reach the host."""

from gpucoarsen.arrays import Array, Csr
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import arcs_of, distinct, forget_arcs, sum_by, unpack_pairs


def number_clusters(launch: Launcher, leaders: Array) -> tuple[Array, int]:
    used = launch.xp.zeros(len(leaders), "int32")
    used[leaders] = 1
    counts = launch.xp.cumsum(used, dtype="int32")
    return counts[leaders] - 1, int(counts[-1])  # synchronises


def contract(launch: Launcher, graph: Csr, coarse_of: Array, count: int) -> Csr:
    xp, arcs = launch.xp, arcs_of(launch, graph)
    pairs = xp.empty(arcs.size, "int64")
    launch("pair_clusters", arcs.size, arcs, coarse_of, pairs)
    pairs = distinct(launch, pairs)
    rows = unpack_pairs(launch, pairs, count)
    del pairs
    weights = xp.zeros(len(rows.entries), "int64")
    launch("add_arc_weights", arcs.size, arcs, coarse_of, rows, weights)
    forget_arcs(launch)
    return Csr(*rows, weights, sum_by(launch, coarse_of, graph.vertex_weights, count))
