"""From the blocks of a mesh's highest cells to those of its other cells and its points."""

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s, Rows
from gpucoarsen.graph.mesh import Mesh
from gpucoarsen.graph.meshes.neighbours import Probes, cells_around, distinct, met
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import row, take_rows


def blocks_of_all_cells(mesh: Mesh, labels: Int32s) -> Int32s:
    """A lower cell takes the block of a cell that has all its points, or else any. Or it has -1."""
    blocks, n = np.full(len(mesh.kinds), -1, np.int32), len(labels)
    blocks[mesh.highest] = labels
    around = cells_around(distinct(mesh.highest_cells()), len(mesh.points))
    for needs_all in (True, False):
        lower = np.flatnonzero(blocks < 0)
        points = distinct(take_rows(mesh.cells, lower))
        needs = np.diff(points.offsets) if needs_all else np.full(len(lower), 1)
        probes, cells = met(Probes(points, needs, np.full(len(lower), n)), around, n)
        probes, firsts = np.unique(probes, return_index=True)
        blocks[lower[probes]] = labels[cells[firsts]]
    return blocks


def blocks_of_points(cells_at: Rows, labels: Int32s) -> Int32s:
    """Each gets one of its cells' blocks, so that the blocks own about as many."""
    blocks = np.full(len(cells_at.offsets) - 1, -1, np.int32)
    _deal(cells_at, labels, np.zeros(labels.max() + 1, np.int64), blocks)
    return blocks


@kernel
def _deal(cells_at: Rows, labels: Int32s, owned: Int64s, blocks: Int32s) -> None:
    """First the points that have no choice. Each other goes to the block that owns fewest."""
    for may_choose in (False, True):
        for point in range(len(blocks)):
            best, is_shared = -1, False
            for position in row(cells_at.offsets, point) if blocks[point] < 0 else range(0):
                block = int64(labels[cells_at.entries[position]])
                is_shared |= best >= 0 and block != best
                best = block if best < 0 or owned[block] < owned[best] else best
            if best >= 0 and (may_choose or not is_shared):
                blocks[point] = best
                owned[best] += 1
