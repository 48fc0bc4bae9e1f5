"""A mesh with its blocks, for ParaView; and the files of mpmetis."""

import html
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Int32s, Rows
from gpucoarsen.errors import InputError, printable
from gpucoarsen.graph.cell_kinds import POINTS
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.mesh import Mesh, shortened
from gpucoarsen.graph.meshes.neighbours import cells_around, distinct
from gpucoarsen.graph.meshes.owners import blocks_of_all_cells, blocks_of_points
from gpucoarsen.io.detection import has_suffix
from gpucoarsen.io.meshes.formats import named_mesh_format
from gpucoarsen.io.meshes.vtk import check_vtk
from gpucoarsen.io.meshes.vtk_grid import grid_in, vtk
from gpucoarsen.io.writing import explained, replacing, write_numbers
from gpucoarsen.jit.rows import offsets_of

_OTHER_FORMATS = (
    "mesh|inp|med|np[yz]|h5|hdf5?|xlsx?|json|pkl|pt|mat|feather|arrow|png|gz|bz2|xz|zip"
)
_IN_NO_CELL = -2  # as mpmetis marks such a node


def is_for_paraview(path: Path) -> bool:
    """Raises if the name promises a format that we do not write."""
    if has_suffix(path.name, "vtu"):
        return True
    if named_mesh_format(path.name, False) or has_suffix(path.name, _OTHER_FORMATS):
        raise InputError(
            f"cannot write {path}: a partition is plain text, or Parquet if the name ends in "
            ".parquet. For a mesh, a name that ends in .vtu gives the mesh with its blocks"
        )
    return False


def drawable_mesh(graph: GraphData, path: Path) -> Mesh:
    if not graph.mesh or not graph.mesh.has_coordinates:
        cause = "a METIS mesh has no coordinates" if graph.mesh else "the input is no mesh"
        raise InputError(f"cannot write {path}: {cause}")
    check_vtk("writing a mesh")
    return graph.mesh


def write_vtu(path: Path, mesh: Mesh, labels: Int32s) -> None:
    with explained(path), tempfile.TemporaryDirectory(prefix="gpucoarsen-") as folder:
        copy = Path(folder, "mesh")
        if mesh.vtk_file:
            copy.write_bytes(mesh.vtk_file)
        grid = grid_in(str(copy)) if mesh.vtk_file else _grid_of(mesh)
        grid.GetCellData().AddArray(_array(blocks_of_all_cells(mesh, labels), "block"))
        _escape_names(grid)
        writer = vtk("vtkIOXML", "vtkXMLUnstructuredGridWriter")()
        writer.SetInputData(grid)
        writer.SetFileName(str(copy))
        if not writer.Write() or writer.GetErrorCode():
            raise InputError(f"cannot write {path}: VTK has failed; is {folder} full?")
        with replacing(path, None) as stream, copy.open("rb") as written:
            shutil.copyfileobj(written, stream)


def write_node_blocks(path: Path, mesh: Mesh, labels: Int32s) -> None:
    """A line for each node of a METIS mesh, from the number 1 to the highest."""
    assert mesh.point_ids is not None
    blocks = np.full(mesh.point_ids[-1], _IN_NO_CELL, np.int32)
    blocks[mesh.point_ids - 1] = blocks_of_points(
        cells_around(distinct(mesh.cells), len(mesh.points)), labels
    )
    write_numbers(path, blocks)


def _grid_of(mesh: Mesh) -> Any:
    grid, points = (
        vtk("vtkCommonDataModel", "vtkUnstructuredGrid")(),
        vtk("vtkCommonCore", "vtkPoints")(),
    )
    points.SetData(_array(mesh.points))
    grid.SetPoints(points)
    cells = _array(mesh.kinds), _cell_array(shortened(mesh.cells, POINTS[mesh.kinds]))
    if mesh.polyhedra:
        faces, owners = mesh.polyhedra
        firsts = offsets_of(np.bincount(owners, minlength=len(mesh.kinds)))
        listed = _cell_array(Rows(firsts, np.arange(len(owners), dtype=np.int32)))
        grid.SetPolyhedralCells(*cells, listed, _cell_array(faces))
    else:
        grid.SetCells(*cells)
    holders = grid.GetPointData(), grid.GetCellData(), grid.GetFieldData()
    for holder, arrays in zip(holders, (mesh.point_data, mesh.cell_data, mesh.field_data)):
        for name, values in arrays.items():
            holder.AddArray(_array(values, name))
    return grid


def _escape_names(grid: Any) -> None:
    """VTK writes the arrays' names into its XML as they are."""
    for holder in grid.GetPointData(), grid.GetCellData(), grid.GetFieldData():
        for array in map(holder.GetAbstractArray, range(holder.GetNumberOfArrays())):
            array.SetName(_escaped(array.GetName()))
            for place in range(array.GetNumberOfComponents()):
                if name := array.GetComponentName(place):
                    array.SetComponentName(place, _escaped(name))


def _escaped(name: str | bytes | None) -> str:
    text = name.decode(errors="replace") if isinstance(name, bytes) else name or ""
    return html.escape(printable(text))


def _cell_array(rows: Rows) -> Any:
    cells = vtk("vtkCommonDataModel", "vtkCellArray")()
    ids = vtk("util.numpy_support", "numpy_to_vtkIdTypeArray")
    cells.SetData(*(ids(np.ascontiguousarray(own, np.int64), deep=True) for own in rows))
    return cells


def _array(values: Array, name: str = "") -> Any:
    if values.dtype.kind in "biuf":
        values = values.astype(np.uint8) if values.dtype == bool else values
        values = values.reshape(len(values), -1) if values.ndim > 2 else values
        array = vtk("util.numpy_support", "numpy_to_vtk")(np.ascontiguousarray(values), deep=True)
    else:
        array = vtk("vtkCommonCore", "vtkStringArray")()
        for value in values.tolist():
            array.InsertNextValue(str(value))
    array.SetName(name)
    return array
