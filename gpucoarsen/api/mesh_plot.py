"""Draws a flat mesh in its blocks' colours."""

from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Floats, Int32s, to_host
from gpucoarsen.graph.cell_kinds import PIXEL
from gpucoarsen.graph.mesh import Mesh

_FLAT = 1e-6  # the most thickness, as a share of the width
_MOST_OUTLINED, _MOST_NUMBERED = 5000, 128  # cells, and blocks


class FlatCells(NamedTuple):
    corners: Floats  # for each cell, a row for each corner. The last repeats to fill them up
    labels: Int32s


def flat_cells(mesh: Mesh | None, labels: Int32s) -> FlatCells | None:
    """None unless the cells lie in one plane."""
    if not mesh or mesh.dimension != 2 or not mesh.has_coordinates:
        return None
    offsets, entries = mesh.corners()
    used = mesh.points[np.unique(entries)]
    if not np.isfinite(used).all():
        return None
    extents = np.ptp(used, axis=0)
    plane = np.delete(np.eye(3), extents.argmin(), axis=1)
    if extents.min() > _FLAT * extents.max():  # it may lie in a slanted plane
        variances, axes = np.linalg.eigh(np.cov(used.T))
        if variances[0] > _FLAT**2 * variances[2]:
            return None
        plane = axes[:, :0:-1]
    places = np.minimum(
        offsets[:-1, None] + np.arange(np.diff(offsets).max()), offsets[1:, None] - 1
    )
    if (is_pixel := mesh.kinds[mesh.highest] == PIXEL).any():  # its corners come row by row
        order = [0, 1, 3] + [2] * (places.shape[1] - 3)
        places[is_pixel] = offsets[:-1][is_pixel, None] + order
    return FlatCells((mesh.points @ plane)[entries[places]], to_host(labels))


def draw_cells(panel: Any, cells: FlatCells, k: int) -> None:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    corners, labels = cells
    palette = np.concatenate([colormaps[name](np.arange(20)) for name in ("tab20", "tab20b")])
    palette = np.concatenate([palette[:20:2], palette[1:20:2], palette[20:]])  # the strong first
    colours, is_outlined = palette[labels % len(palette)], len(labels) <= _MOST_OUTLINED
    polygons: Any = corners  # Matplotlib is fastest with one array
    drawn = PolyCollection(polygons, facecolors=colours, linewidths=0.2, rasterized=not is_outlined)
    drawn.set_edgecolor("white" if is_outlined else "face")
    panel.add_collection(drawn)
    centres = corners.mean(axis=1)
    for block in np.unique(labels).tolist() if k <= _MOST_NUMBERED else ():
        own = centres[labels == block]
        middle = own[np.linalg.norm(own - own.mean(axis=0), axis=1).argmin()]
        panel.text(*middle, block, ha="center", va="center", fontsize="small")
    panel.autoscale_view()
    panel.set(title="Blocks", aspect="equal")
