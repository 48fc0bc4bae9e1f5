"""Gmsh, VTK, SU2 and the other formats of meshes, which meshio parses."""

import re
import tempfile
from pathlib import Path
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.adapters import from_mesh
from gpucoarsen.io.extras import import_extra

# How a file begins, and the name that meshio needs for it.
_MARKS = {
    rb"\s*\$MeshFormat": ".msh",
    rb"\s*# vtk DataFile": ".vtk",
    rb"\s*(<\?xml[^>]*>\s*)?<VTKFile": ".vtu",
    rb"(\s*#[^\n]*)*+\s*MeshVersionFormatted": ".mesh",
    rb"ply\s*\nformat": ".ply",
    rb"\s*OFF\s*\n": ".off",
    rb"(\s*%[^\n]*)*+\s*NDIME\s*=": ".su2",
}
_SUFFIXES = (
    "msh|vtk|vtu|su2|obj|off|ply|stl|ele|inp|bdf|nas|fem|med|cgns|exo|ex2|e|xdmf|xmf|meshb|mdpa|"
    "ugrid|vol|avs|f3grid|h5m|tec|wkt"
)
_HEAD_BYTES = 2**16
# Other files have these names too, so they count only if the user asks for a hypergraph.
_DOUBTFUL = ".e", ".inp", ".vol", ".fem", ".med", ".tec", ".nas", ".avs"


def mesh_suffix(name: str, data: bytes, is_hypergraph: bool) -> str | None:
    """If the content or the name shows a mesh for meshio."""
    head = data[:_HEAD_BYTES].removeprefix(b"\xef\xbb\xbf")
    for mark, suffix in _MARKS.items():
        if re.match(mark, head):
            return suffix
    found = re.search(rf"\.({_SUFFIXES})$", name.lower())
    return found[0] if found and (is_hypergraph or found[0] not in _DOUBTFUL) else None


def read_mesh(data: bytes, suffix: str, path: Path | None) -> GraphData:
    """meshio needs a file with the right name. `path` will do if it has that, and the same bytes.

    Only then can a format find its further files, as XDMF and TetGen must.
    """
    meshio = import_extra("meshio", "reading a mesh", "mesh")
    if (
        path
        and path.suffix.lower() == suffix
        and path.is_file()
        and path.stat().st_size == len(data)
    ):
        return from_mesh(_parsed(meshio, path))
    with tempfile.TemporaryDirectory(prefix="gpucoarsen-") as folder:
        copy = Path(folder, f"mesh{suffix}")
        copy.write_bytes(data)
        return from_mesh(_parsed(meshio, copy))


def _parsed(meshio: Any, path: Path) -> Any:
    """`meshio.read` would print its errors and end the process, so this calls its readers."""
    formats = meshio.extension_to_filetypes.get(path.suffix.lower(), [])
    cause = "meshio knows no format by this name"
    for name in sorted(formats, key=lambda name: name != "gmsh")[::-1]:
        module = name.split("-")[0]
        try:
            return getattr(meshio, module).read(str(path))
        except ImportError as error:
            raise InputError(f"meshio needs {error.name} for this format; install that") from error
        except Exception as error:  # the parsers raise whatever a damaged file leads them to
            cause = str(error) or type(error).__name__
    raise InputError(f"meshio cannot read this mesh: {cause}")
