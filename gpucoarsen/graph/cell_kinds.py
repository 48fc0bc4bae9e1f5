"""The kinds of cell. They have VTK's numbers and its order of points, so the corners come first."""

import numpy as np

POLYGON, PIXEL, POLYHEDRON = 7, 8, 42
UNKNOWN = 255  # a METIS mesh does not say

# Each shape's dimension, and its kind for each number of points. The lowest counts its corners.
SHAPES = {
    "vertex": (0, {1: 1}),
    "line": (1, {2: 3, 3: 21}),
    "triangle": (2, {3: 5, 6: 22, 7: 34}),
    "quad": (2, {4: 9, 8: 23, 9: 28}),
    "tetra": (3, {4: 10, 10: 24}),
    "hexahedron": (3, {8: 12, 20: 25, 27: 29}),
    "wedge": (3, {6: 13, 15: 26, 18: 32}),
    "pyramid": (3, {5: 14, 13: 27}),
}
# VTK's further kinds of each shape, such as voxels, and Lagrange and Bézier cells.
_VARIANTS = {
    "line": (35, 68, 75),
    "triangle": (69, 76),
    "quad": (PIXEL, 30, 70, 77),
    "tetra": (71, 78),
    "hexahedron": (11, 33, 72, 79),
    "wedge": (31, 73, 80),
    "pyramid": (37, 74, 81),
}
# By dimension: the kinds in which every point counts as a corner.
_FREE_FORMS = (2,), (4,), (6, POLYGON, 36), (15, 16, 41, POLYHEDRON, UNKNOWN)

# By kind. The dimension is -1 for an empty cell, and a count is 0 if it is not fixed.
DIMENSIONS, CORNERS, POINTS = np.full(256, -1), np.zeros(256, np.int64), np.zeros(256, np.int64)
for _shape, (_dimension, _kinds) in SHAPES.items():
    _all = [*_kinds.values(), *_VARIANTS.get(_shape, ())]
    DIMENSIONS[_all], CORNERS[_all] = _dimension, min(_kinds)
    POINTS[list(_kinds.values())] = list(_kinds)
for _dimension, _forms in enumerate(_FREE_FORMS):
    DIMENSIONS[list(_forms)] = _dimension


def kind_of(shape: str, points: int) -> int:
    """A cell of an order that is not listed gets the kind of its corners alone."""
    kinds = SHAPES[shape][1]
    return kinds.get(points, kinds[min(kinds)])
