"""Block loads, communication volumes, halos and the edge cut."""

from gpucoarsen.arrays import Csr, Digraph, Int32s, Int64s, Totals, to_host
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.row_sets import merge_rows
from gpucoarsen.backends.cuda.rows import arcs_of, forget_arcs, sum_by


def sum_loads(launch: Launcher, loads: Int64s, cluster_of: Int32s, count: int) -> Int64s:
    return sum_by(launch, cluster_of, loads, count)


def measure(
    launch: Launcher, arcs: Digraph, sizes: Int64s, loads: Int64s, labels: Int32s, k: int
) -> tuple[Totals, int]:
    xp, graph = launch.xp, Csr(*arcs.successors, arcs.weights, sizes)
    pairs, cut = xp.empty(len(graph.neighbours), "int64"), xp.zeros(1, "int64")
    launch.striding("list_crossings", len(pairs), arcs_of(launch, graph), labels, pairs, cut)
    forget_arcs(launch)
    _, sets = merge_rows(launch, pairs, len(labels))
    sums = xp.zeros((2, k), "int64")
    launch.striding("add_volumes", len(pairs), sets, pairs, len(pairs), labels, sizes, k, sums)
    members = sum_by(launch, labels, xp.full(len(labels), 1, "int64"), k)
    totals = to_host(Totals(sum_by(launch, labels, loads, k), sums[0], sums[1], members))
    return totals, int(cut[0]) // (2 if arcs.undirected else 1)  # synchronises
