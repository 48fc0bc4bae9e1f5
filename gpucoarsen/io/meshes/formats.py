"""Which format a mesh has, and which formats we refuse."""

import re
from collections.abc import Callable
from pathlib import Path

from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.mesh import Mesh
from gpucoarsen.graph.meshes.building import hypergraph_of
from gpucoarsen.io.meshes.abaqus import read_abaqus
from gpucoarsen.io.meshes.gmsh import read_gmsh
from gpucoarsen.io.meshes.medit import read_medit
from gpucoarsen.io.meshes.su2 import read_su2
from gpucoarsen.io.meshes.vtk import read_vtk
from gpucoarsen.io.text import normalise

_HEAD_BYTES, _BYTE_ORDER_MARK = 2**16, b"\xef\xbb\xbf"
# How a file begins. That counts before its name.
_MARKS = {
    "Gmsh": rb"\s*(\$Comments.*?\$EndComments\s*)?\$MeshFormat",
    "VTK": rb"\s*(# vtk DataFile|(<\?xml[^>]*>\s*|<!--.*?-->\s*)*+<VTKFile)",
    "Medit": rb"(\s*#[^\n]*)*+\s*MeshVersionFormatted",
    "SU2": rb"(\s*%[^\n]*)*+\s*(NDIME|NZONE|IZONE)\s*=",
    "Abaqus": rb"(\s*\*\*[^\n]*)*+\s*\*(?i:heading|preprint|node|part|include)[ \t\r]*[,\n]",
    "MFEM": rb"\s*MFEM [\w ]*mesh v",
    "PLY": rb"ply\s*\nformat",
    "OFF": rb"\s*OFF\s*\n",
}
_SUFFIXES = {
    "Gmsh": "msh",
    "VTK": "vt[kupsri]",
    "Medit": "meshb",
    "SU2": "su2",
    "parallel VTK": "pvt[upsri]|pvd|vtm",
    "Nastran": "bdf",
    "Exodus": "exo|ex2",
    "XDMF": "xdmf|xmf",
    "TetGen": "ele",
    "Kratos": "mdpa",
    "FLAC3D": "f3grid",
    "MOAB": "h5m",
    **{name: name.lower() for name in ("OBJ", "OFF", "PLY", "STL", "CGNS", "UGRID", "WKT")},
}
# Other files have these names too, so they count only if the user asks for a hypergraph.
_DOUBTFUL = {
    "Abaqus": "inp",
    "Nastran": "nas|fem",
    "Exodus": "e",
    "Netgen": "vol",
    "Tecplot": "tec",
    "MED": "med",
    "AVS": "avs",
}
_BINARY: dict[str, Callable[[bytes], Mesh]] = {
    "Gmsh": read_gmsh,
    "VTK": read_vtk,
    "Medit": read_medit,
}


def mesh_format(name: str, data: bytes, is_hypergraph: bool) -> str | None:
    """If the content or the name shows one."""
    head = data[:_HEAD_BYTES].removeprefix(_BYTE_ORDER_MARK)
    marked = (format for format, mark in _MARKS.items() if re.match(mark, head, re.DOTALL))
    return next(marked, None) or named_mesh_format(name, is_hypergraph)


def named_mesh_format(name: str, is_hypergraph: bool) -> str | None:
    suffixes = [*_SUFFIXES.items(), *(_DOUBTFUL.items() if is_hypergraph else ())]
    return next((own for own, suffix in suffixes if re.search(rf"\.({suffix})$", name, re.I)), None)


def read_mesh(data: bytes, format: str, folder: Path, encoding: str | None) -> GraphData:
    """`folder` has the files that this one includes, and `encoding` is for those."""
    if format in _BINARY:
        return hypergraph_of(_BINARY[format](data.removeprefix(_BYTE_ORDER_MARK)))
    if format == "SU2":
        return hypergraph_of(read_su2(normalise(data, None)))
    if format == "Abaqus":
        return hypergraph_of(read_abaqus(normalise(data, None), folder, encoding))
    raise InputError(
        f"this is a mesh in the {format} format, but we read only Gmsh, VTK, SU2, Abaqus, Medit "
        "and METIS. Save it as one of those, or convert it, as with: meshio convert FILE mesh.vtu. "
        "The library also takes a meshio.Mesh. The blocks then follow that mesh's order of cells"
    )
