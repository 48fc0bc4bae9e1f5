"""Takes a `meshio.Mesh`, without importing meshio. Its cells count block by block."""

from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.cell_kinds import POLYGON, POLYHEDRON, SHAPES, kind_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.mesh import Mesh, Polyhedra, in_space, joined_rows, rows_of
from gpucoarsen.graph.meshes.building import hypergraph_of
from gpucoarsen.jit.rows import offsets_of


def from_meshio(mesh: Any) -> GraphData:
    used = [number for number, block in enumerate(mesh.cells) if len(block.data)]
    cells, kinds, faces, owners = list[Rows](), list[int](), list[Array](), list[int]()
    for block in (mesh.cells[number] for number in used):
        if block.type.startswith("polyhedron"):  # each cell lists its faces
            faces += [face for own in block.data for face in own]
            owners += [cell for cell, own in enumerate(block.data, len(kinds)) for _ in own]
            cells.append(_rows([np.unique(np.concatenate(own)) for own in block.data]))
        else:
            cells.append(rows_of(np.asarray(block.data)))
        kinds += [_kind(block.type, len(block.data[0]))] * len(block.data)
    cell_data = {
        name: np.concatenate([parts[number] for number in used])
        for name, parts in mesh.cell_data.items()
        if used and len({np.shape(parts[number])[1:] for number in used}) == 1
    }
    found = Mesh(
        joined_rows(cells),
        np.array(kinds, np.uint8),
        in_space(np.reshape(mesh.points, (len(mesh.points), -1))),
        polyhedra=Polyhedra(_rows(faces), np.array(owners)) if faces else None,
        periodic=tuple(np.array(link[3], np.int64) for link in mesh.gmsh_periodic or ()),
        point_data={name: np.array(values) for name, values in mesh.point_data.items()},
        cell_data=cell_data,
        field_data={name: np.array(values, ndmin=1) for name, values in mesh.field_data.items()},
    )
    return hypergraph_of(found)


def _kind(name: str, points: int) -> int:
    if name.startswith("poly"):
        return POLYHEDRON if name.startswith("polyhedron") else POLYGON
    for shape in SHAPES:
        if name.startswith(shape):
            return kind_of(shape, points)
        if shape in name.lower().replace("curve", "line"):  # as in VTK_LAGRANGE_TRIANGLE
            return kind_of(shape, 0)
    raise InputError(f"cannot take meshio's cells of the type {name!r}")


def _rows(lists: list[Array]) -> Rows:
    return Rows(offsets_of(np.array([len(own) for own in lists])), np.concatenate(lists))
