"""Gmsh's types of element, up to the fifth order."""

import numpy as np

from gpucoarsen.arrays import Bytes, Int64s, Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.cell_kinds import kind_of

# For each shape, the number of nodes of each type.
NODES = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32, 100: 44, 101: 56},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 111: 24, 112: 33, 113: 42},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37},
}
# Where VTK's order differs: for each of its points behind the corners, Gmsh's place.
_HEXAHEDRON = 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15
_WEDGE = 6, 9, 7, 12, 14, 13, 8, 10, 11
_ORDERS = {
    11: (4, 5, 6, 7, 9, 8),
    17: _HEXAHEDRON,
    12: (*_HEXAHEDRON, 22, 23, 21, 24, 20, 25, 26),
    18: _WEDGE,
    13: (*_WEDGE, 15, 17, 16),
    19: (5, 8, 10, 6, 7, 9, 11, 12),
}
_SIZES, _KINDS = np.zeros(256, np.int64), np.zeros(256, np.uint8)
for _shape, _types in NODES.items():
    for _type, _size in _types.items():
        _SIZES[_type], _KINDS[_type] = _size, kind_of(_shape, _size)


def sizes_of(types: Int64s) -> Int64s:
    sizes = _SIZES.take(types, mode="clip")
    if not sizes.all():
        raise InputError(f"Gmsh's element type {types[sizes.argmin()]} is not supported")
    return sizes


def kinds_of(types: Int64s) -> Bytes:
    return _KINDS[types]


def in_vtk_order(nodes: Rows, types: Int64s) -> Rows:
    """It works in place."""
    for kind, order in _ORDERS.items():
        starts = nodes.offsets[:-1][types == kind, None]
        places = starts + np.array(order, np.int64)
        nodes.entries[np.sort(places)] = nodes.entries[places]
    return nodes
