"""Any VTK file as an unstructured grid. As a program, it saves that grid's arrays.

It imports nothing of ours, so that its process starts quickly.
"""

import re
import sys
from importlib import import_module
from typing import Any

import numpy as np


def vtk(module: str, name: str) -> Any:
    """Importing all of VTK would take seconds, and need a display's libraries."""
    return getattr(import_module(f"vtkmodules.{module}"), name)


def grid_in(path: str) -> Any:
    """Its cells have the numbers that VTK gives them."""
    with open(path, "rb") as stream:
        kind = re.search(rb'<VTKFile[^>]*\stype\s*=\s*["\'](\w+)', stream.read(2**16))
    if not kind:
        reader = vtk("vtkIOLegacy", "vtkDataSetReader")()
        for data in "Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields":
            getattr(reader, f"ReadAll{data}On")()
    elif re.fullmatch(rb"(Uns|S)tructuredGrid|RectilinearGrid|PolyData|ImageData", kind[1]):
        reader = vtk("vtkIOXML", f"vtkXML{kind[1].decode()}Reader")()
    else:
        raise ValueError(f"a {kind[1].decode()} is not supported; save it as one .vtu file")
    reader.SetFileName(path)
    reader.Update()
    found = reader.GetOutput()
    if found is None or found.IsA("vtkUnstructuredGrid"):
        return found
    converter = vtk("vtkFiltersCore", "vtkAppendFilter")()
    converter.AddInputData(found)
    converter.Update()
    converter.GetOutput().SetFieldData(found.GetFieldData())
    return converter.GetOutput()


def _arrays_of(grid: Any) -> dict[str, Any]:
    to_numpy = vtk("util.numpy_support", "vtk_to_numpy")

    def rows(cells: Any) -> list[Any]:
        arrays = cells.GetOffsetsArray(), cells.GetConnectivityArray()
        return [to_numpy(array).astype(np.int64) for array in arrays]

    if grid is None or not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        raise ValueError("it finds no cells")
    kinds = vtk("vtkCommonCore", "vtkUnsignedCharArray")()
    kinds.DeepCopy(grid.GetCellTypesArray())
    found = dict(zip(("offsets", "entries"), rows(grid.GetCells())))
    found |= {
        "kinds": to_numpy(kinds),
        "points": to_numpy(grid.GetPoints().GetData()).astype(float),
    }
    if (faces := grid.GetPolyhedronFaces()) and faces.GetNumberOfCells():
        (offsets, entries), (firsts, listed) = rows(faces), rows(grid.GetPolyhedronFaceLocations())
        lengths = np.diff(offsets)[listed]
        ends = np.cumsum(lengths)
        places = np.arange(ends[-1]) + np.repeat(offsets[listed] - ends + lengths, lengths)
        found |= {"face_offsets": np.append(0, ends), "face_entries": entries[places]}
        found["face_cells"] = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))
    return found


def _main(given: str, arrays: str) -> None:
    """VTK goes on after a fault, and only reports it. So any report ends this, with its cause."""
    window = vtk("vtkCommonCore", "vtkStringOutputWindow")()
    window.SetInstance(window)
    try:
        grid = grid_in(given)
        for report in window.GetOutput().split("\n\n"):
            if report.strip() and "Reading file version" not in report:
                raise ValueError(re.sub(r"^vtk\w+ \(\w+\): ", "", report.strip().splitlines()[-1]))
        np.savez(arrays, **_arrays_of(grid))
    except Exception as error:
        print(str(error).replace(given, "this file"))
        sys.exit(1)


if __name__ == "__main__":
    _main(*sys.argv[1:])
