"""Block loads, communication volumes, halos and the edge cut."""

from gpucoarsen.arrays import Csr, Digraph, Int32s, Int64s, Totals, to_host
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.row_sets import merge_rows
from gpucoarsen.backends.cuda.rows import arcs_of, forget_arcs, sum_by


def sum_loads(launch: Launcher, loads: Int64s, cluster_of: Int32s, count: int) -> Int64s:
    vertices, constraints = loads.shape
    sums, entries = launch.xp.zeros((count, constraints), "int64"), vertices * constraints
    launch("sum_loads", entries, loads, entries, constraints, cluster_of, sums)
    return sums


def _empty_totals(launch: Launcher, loads: Int64s, labels: Int32s, k: int) -> Totals:
    """The loads and sizes, with the volumes and halos still at 0."""
    sizes = sum_by(launch, labels, launch.xp.full(len(labels), 1, "int64"), k)
    volumes, halos = (launch.xp.zeros(k, "int64") for _ in range(2))
    return Totals(sum_loads(launch, loads, labels, k), volumes, halos, sizes)


def measure(
    launch: Launcher, arcs: Digraph, sizes: Int64s, loads: Int64s, labels: Int32s, k: int
) -> tuple[Totals, int]:
    graph = Csr(*arcs.successors, arcs.weights, sizes)
    pairs, cut = launch.xp.empty(len(graph.neighbours), "int64"), launch.xp.zeros(1, "int64")
    launch("list_crossings", len(pairs), arcs_of(launch, graph), labels, pairs, cut)
    forget_arcs(launch)
    _, sets = merge_rows(launch, pairs, len(labels))
    totals = _empty_totals(launch, loads, labels, k)
    launch(
        "add_volumes",
        len(pairs),
        sets,
        pairs,
        len(pairs),
        labels,
        sizes,
        totals.volumes,
        totals.halos,
    )
    return to_host(totals), int(cut[0]) // (2 if arcs.undirected else 1)  # synchronises
