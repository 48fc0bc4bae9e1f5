"""VTK's legacy and XML files, which VTK's own library reads."""

import importlib.util
import re
import subprocess
import sys
import tempfile
from math import prod
from pathlib import Path

import numpy as np

from gpucoarsen.arrays import Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.cell_kinds import DIMENSIONS, UNKNOWN
from gpucoarsen.graph.checks.capacity import check_memory
from gpucoarsen.graph.mesh import Mesh, Polyhedra
from gpucoarsen.io.extras import missing_extra
from gpucoarsen.io.meshes.numbers import damaged

_BYTES_PER_ITEM = 24
_COUNTS = (
    rb'NumberOf(?:Points|Cells|Polys|Lines|Verts|Strips|Tuples)="\s*(\d+)',
    rb"\n(?:POINTS|CELLS|POLYGONS|LINES|VERTICES|CELL_TYPES|POINT_DATA|CELL_DATA) +(\d+) *(\d*)",
)


def check_vtk(purpose: str) -> None:
    if importlib.util.find_spec("vtkmodules") is None:
        raise missing_extra("vtk", purpose, "mesh")


def read_vtk(data: bytes) -> Mesh:
    """VTK may crash on a damaged file, so it reads in a process of its own."""
    check_vtk("reading this mesh")
    _check_claims(data)
    with tempfile.TemporaryDirectory(prefix="gpucoarsen-") as folder:
        given, arrays = Path(folder, "mesh"), Path(folder, "arrays.npz")
        given.write_bytes(data)
        line = sys.executable, "-P", str(Path(__file__).with_name("vtk_grid.py")), given, arrays
        ended = subprocess.run(line, capture_output=True, stdin=subprocess.DEVNULL, check=False)
        if ended.returncode:
            cause = ended.stdout.decode(errors="replace").strip() or "it has crashed"
            raise damaged(f"VTK cannot read it: {cause}")
        with np.load(arrays) as stored:
            found = dict(stored)
    kinds, cells = found["kinds"], Rows(found["offsets"], found["entries"])
    if (is_strange := (kinds > 0) & ((DIMENSIONS[kinds] < 0) | (kinds == UNKNOWN))).any():
        raise InputError(f"VTK's cell type {kinds[is_strange.argmax()]} is not supported")
    faces = Rows(found["face_offsets"], found["face_entries"]) if "face_cells" in found else None
    for offsets, entries in filter(None, [cells, faces]):
        if offsets[0] or offsets[-1] != len(entries) or (np.diff(offsets) < 0).any():
            raise damaged("its offsets do not fit its connectivity")
    if len(kinds) != len(cells.offsets) - 1:
        raise damaged("its cells and their types are not as many")
    polyhedra = Polyhedra(faces, found["face_cells"]) if faces else None
    return Mesh(cells, kinds, found["points"], polyhedra=polyhedra, vtk_file=data)


def _check_claims(data: bytes) -> None:
    claims = [
        int(count[:30] or 0)
        for pattern in _COUNTS
        for found in re.finditer(pattern, data)
        for count in found.groups()
    ]
    head = data[: 2**12]
    if sides := re.search(rb"\nDIMENSIONS((?: +\d{1,18}){3})", head):
        claims.append(prod(map(int, sides[1].split())))
    if extent := re.search(rb'WholeExtent="((?:\s*-?\d{1,18}\b){6})', head):
        ends = list(map(int, extent[1].split()))
        claims.append(prod(high - low + 1 for low, high in zip(ends[::2], ends[1::2])))
    most = max(claims, default=0)
    check_memory(most * _BYTES_PER_ITEM, f"a mesh of {most:,} points or cells")
