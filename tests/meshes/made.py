"""Small meshes from Gmsh, and what Gmsh and VTK say about a file."""

import signal
from contextlib import contextmanager

import gmsh
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkIdList
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from gpucoarsen import Hypergraph
from gpucoarsen.api.hypergraph import hypergraph_data
from gpucoarsen.graph.meshes.building import with_neighbours


@contextmanager
def session(**options):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh.model
    finally:
        gmsh.finalize()
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # Gmsh has undone Python's own setting


def plate(model, size=0.2):
    """Triangles beside quadrilaterals."""
    halves = [(2, model.occ.addRectangle(x, 0, 0, 1, 1)) for x in (0, 1)]
    model.occ.fragment(halves[:1], halves[1:])
    model.occ.synchronize()
    model.mesh.setRecombine(2, 2)
    model.mesh.setSize(model.getEntities(0), size)
    model.mesh.generate(2)


def box(model, size=0.35):
    model.occ.addBox(0, 0, 0, 1, 1, 1)
    model.occ.synchronize()
    model.mesh.setSize(model.getEntities(0), size)
    model.mesh.generate(3)


def layers(model, has_pyramids=True):
    """Prisms and hexahedra, below tetrahedra. Pyramids join those to the hexahedra."""
    halves = [(2, model.occ.addRectangle(x, 0, 0, 1, 1)) for x in (0, 1)]
    model.occ.fragment(halves[:1], halves[1:])
    made = model.occ.extrude(halves, 0, 0, 0.5, [2], recombine=True)
    tops = [made[number - 1] for number, (dimension, _) in enumerate(made) if dimension == 3]
    upper = model.occ.extrude(tops if has_pyramids else tops[:1], 0, 0, 1)
    model.occ.synchronize()
    assert upper
    model.mesh.setRecombine(2, 2)
    model.mesh.setSize(model.getEntities(0), 0.5)
    model.mesh.generate(3)


def highest_elements(model):
    """Each one's tag, type and nodes, in the order in which Gmsh writes them."""
    found = []
    for entity in model.getEntities(model.getDimension()):
        for kind, tags, nodes in zip(*model.mesh.getElements(*entity)):
            found += zip(tags, [kind] * len(tags), nodes.reshape(len(tags), -1))
    return found


def mesh_in(source):
    return hypergraph_data(source).mesh


def places_of(mesh):
    """For each highest cell, the sorted coordinates of its points."""
    offsets, entries = mesh.highest_cells()
    return [sorted_places(mesh.points[own]) for own in np.split(entries, offsets[1:-1])]


def sorted_places(points):
    return sorted(map(tuple, (np.round(points + np.pi * 1e-5, 4) + 0.0).tolist()))


def neighbours_in(source, ghosts="faces"):
    graph = with_neighbours(hypergraph_data(Hypergraph(source)), ghosts)
    offsets, heads = graph.network.all_arcs.successors
    return [set(own.tolist()) for own in np.split(heads, offsets[1:-1])]


def grid_in(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    assert not reader.GetErrorCode()
    return reader.GetOutput()


def cell_array(grid, name):
    return vtk_to_numpy(grid.GetCellData().GetArray(name))


def points_of(grid, cell):
    ids = vtkIdList()
    grid.GetCellPoints(cell, ids)
    return [ids.GetId(place) for place in range(ids.GetNumberOfIds())]


def sharing(sets):
    """For each cell, the others that have one of its items."""
    holders = {}
    for cell, items in enumerate(sets):
        for item in items:
            holders.setdefault(item, set()).add(cell)
    return [{other for i in own for other in holders[i]} - {cell} for cell, own in enumerate(sets)]


def faces_by_vtk(grid):
    def sides(cell):
        if cell.GetCellDimension() == 3:
            return map(cell.GetFace, range(cell.GetNumberOfFaces()))
        return map(cell.GetEdge, range(cell.GetNumberOfEdges()))

    cells = range(grid.GetNumberOfCells())
    highest = max(grid.GetCell(cell).GetCellDimension() for cell in cells)
    return sharing(
        [
            [
                frozenset(map(side.GetPointId, range(side.GetNumberOfPoints())))
                for side in sides(own)
            ]
            for own in map(grid.GetCell, cells)
            if own.GetCellDimension() == highest
        ]
    )
