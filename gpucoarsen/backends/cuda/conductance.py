"""Conductances and path minima. A few launches and one sync per doubling of the forest's height."""

from typing import NamedTuple

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s, weights_per_arc
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import arcs_of, sum_by


class _Ancestry(NamedTuple):
    jumps: Int32s
    depths: Int32s
    levels: int
    vertices: int


def cut_conductance(launch: Launcher, graph: Csr, parent: Int32s) -> Floats:
    xp, arcs, tree = launch.xp, arcs_of(launch, graph), _ancestry(launch, parent)
    inner = xp.zeros(arcs.vertices, "int64")
    launch("weigh_ancestors", arcs.size, arcs, tree, inner)
    degrees = sum_by(launch, arcs.tails, weights_per_arc(launch.xp, graph), arcs.vertices)
    sums = _subtree_sums(launch, tree, degrees), _subtree_sums(launch, tree, inner)
    conductance = xp.empty(arcs.vertices, "float64")
    launch("divide_cuts", arcs.vertices, tree, *sums, conductance)
    return conductance


def path_minima(launch: Launcher, graph: Csr, parent: Int32s, conductance: Floats) -> Floats:
    xp, arcs, tree = launch.xp, arcs_of(launch, graph), _ancestry(launch, parent)
    minima = xp.empty(len(tree.jumps), "float64")
    minima[: arcs.vertices] = conductance
    for level in range(1, tree.levels):
        launch("double_minima", arcs.vertices, tree, level, minima)
    cond = xp.empty(arcs.size, "float64")
    launch("find_path_minima", arcs.size, arcs, tree, minima, cond)
    return cond


def _ancestry(launch: Launcher, parent: Int32s) -> _Ancestry:
    xp, n = launch.xp, len(parent)
    rows, depths = [parent], (parent >= 0).astype("int32")
    while True:
        longer = xp.empty(n, "int32")
        deeper = xp.empty(n, "int32")
        unfinished = xp.zeros(1, "int32")
        launch("double_jumps", n, rows[-1], depths, n, longer, deeper, unfinished)
        depths = deeper
        if not int(unfinished[0]):  # synchronises
            return _Ancestry(xp.concatenate(rows), depths, len(rows), n)
        rows.append(longer)


def _subtree_sums(launch: Launcher, tree: _Ancestry, sums: Int64s) -> Int64s:
    for level in range(tree.levels):
        deeper = sums.copy()
        launch("deepen_sums", tree.vertices, tree, level, sums, deeper)
        sums = deeper
    return sums
