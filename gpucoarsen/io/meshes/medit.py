"""Medit's meshes, as text (.mesh) or binary (.meshb)."""

import re
from collections.abc import Iterator

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.cell_kinds import kind_of
from gpucoarsen.graph.mesh import Mesh, in_space, joined_rows, rows_of
from gpucoarsen.io.meshes.numbers import Numbers, damaged
from gpucoarsen.io.text import normalise

# Each keyword's code in a binary file, its shape, and its number of points.
_CELLS = {
    "Edges": (5, "line", 2),
    "Triangles": (6, "triangle", 3),
    "Quadrilaterals": (7, "quad", 4),
    "Tetrahedra": (8, "tetra", 4),
    "Prisms": (9, "wedge", 6),
    "Hexahedra": (10, "hexahedron", 8),
    "Pyramids": (49, "pyramid", 5),
    "EdgesP2": (25, "line", 3),
    "TrianglesP2": (24, "triangle", 6),
    "QuadrilateralsQ2": (27, "quad", 9),
    "TetrahedraP2": (30, "tetra", 10),
}
_KEYWORDS = {code: keyword for keyword, (code, *_) in _CELLS.items()}
_KEYWORDS |= {3: "Dimension", 4: "Vertices", 54: "End"}
# Cells that we cannot take must not be skipped like the other keywords.
_KEYWORDS |= dict.fromkeys([33, *range(86, 102)], "cells of a higher order")
_OTHER_CELLS = re.compile(r"cells .*|Poly(gons|hedra)|Pentahedra|Hexaedra|[A-Za-z]+[PQ]\d")
_KEYWORD = re.compile(rb"\n[ \t]*([A-Z]\w*)")


def read_medit(data: bytes) -> Mesh:
    is_binary = data[:4] in (b"\x01\0\0\0", b"\0\0\0\x01")
    byte_order = ("<" if data[0] else ">") if is_binary else ""
    version = Numbers(data, "its header", byte_order).integers("i4", 2)[1] if is_binary else 2
    whole, real = "i8" if version > 3 else "i4", "f8" if version > 1 else "f4"
    sections = _binary(data, byte_order, version) if is_binary else _text(normalise(data, None))
    dimension, vertices, cells, kinds, references = 3, None, [], [], []
    for keyword, body in sections:
        if keyword == "End":
            break
        if keyword not in (*_CELLS, "Dimension", "Vertices"):
            if _OTHER_CELLS.fullmatch(keyword):
                raise InputError(f"Medit's {keyword} are not supported; save the mesh for Gmsh")
            continue
        numbers = Numbers(body, keyword, byte_order)
        if keyword == "Dimension":
            if (dimension := numbers.count("i4")) not in (1, 2, 3):
                numbers.refuse(f"it is {dimension:,}")
        elif keyword == "Vertices":
            vertices = numbers.columns(numbers.count(whole), (real, dimension), (whole, 1))
        else:
            _, shape, size = _CELLS[keyword]
            table, own = numbers.columns(numbers.count(whole), (whole, size), (whole, 1))
            cells.append(rows_of(table - 1))
            kinds.append(np.full(len(table), kind_of(shape, size), np.uint8))
            references.append(own.reshape(-1))
        numbers.finish()
    else:
        raise damaged("it does not close with the keyword End")
    if not vertices or not cells:
        raise InputError("the mesh has no cells" if vertices else "the mesh has no Vertices")
    return Mesh(
        joined_rows(cells),
        np.concatenate(kinds),
        in_space(vertices[0]),
        point_data={"medit:ref": vertices[1].reshape(-1)},
        cell_data={"medit:ref": np.concatenate(references)},
    )


def _text(text: bytes) -> Iterator[tuple[str, bytes]]:
    _, *parts = _KEYWORD.split(b"\n" + text)
    return zip(map(bytes.decode, parts[::2]), parts[1::2])


def _binary(data: bytes, byte_order: str, version: int) -> Iterator[tuple[str, bytes]]:
    """Each keyword is followed by the place of the next."""
    at, width = 8, 8 if version > 2 else 4
    while at + 4 <= len(data):
        start = at + 4 + width
        header = Numbers(data[at:start].ljust(4 + width, b"\0"), "its header", byte_order)
        (code,), (at,) = header.integers("i4"), header.integers(f"i{width}")
        yield _KEYWORDS.get(code, ""), data[start:at]
        if at < start:
            return
