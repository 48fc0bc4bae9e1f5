"""Boruvka's forest (three launches and a sync per round), rooted by an Euler tour (no sync)."""

from gpucoarsen.arrays import Csr, Int32s, UInt16s
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import UNCHOSEN, arcs_of, roots_of


def spanning_forest(launch: Launcher, graph: Csr, contrast: UInt16s, key: int) -> Int32s:
    xp, arcs = launch.xp, arcs_of(launch, graph)
    n = arcs.vertices
    leaders, ends = xp.arange(n, dtype="int32"), xp.full(2 * n, -1, "int32")
    while True:  # each round at least halves the trees that still have an edge out
        tree_of = roots_of(launch, leaders)
        cheapest, hooked = xp.full(n, UNCHOSEN, "int64"), xp.zeros(1, "int32")
        launch("find_cheapest_edges", arcs.size, arcs, contrast, key, tree_of, cheapest)
        launch("hook_trees", n, arcs, tree_of, cheapest, UNCHOSEN, leaders, ends, hooked)
        if not int(hooked[0]):  # synchronises
            return _root(launch, ends, tree_of)


def _root(launch: Launcher, ends: Int32s, tree_of: Int32s) -> Int32s:
    xp, n, count = launch.xp, len(tree_of), len(ends)
    first_at, next_at = xp.full(n, -1, "int64"), xp.empty(count, "int64")
    lowest, successors = xp.full(n, n, "int32"), xp.empty(count, "int64")
    launch("list_half_edges", count, ends, count, tree_of, first_at, next_at, lowest)
    launch("link_tour", count, ends, count, tree_of, first_at, next_at, lowest, successors)
    tour, spare = (successors, xp.full(count, 1, "int64")), (next_at, xp.empty(count, "int64"))
    for _ in range(count.bit_length()):
        launch("jump_along_tour", count, *tour, count, *spare)
        tour, spare = spare, tour
    parent = xp.full(n, -1, "int32")
    launch("orient_edges", count, ends, count, tour[1], parent)
    return parent
