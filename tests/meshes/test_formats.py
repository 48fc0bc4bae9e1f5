"""Each format, against what Gmsh, VTK and meshio write. Line i must be the file's cell i."""

import csv
import re
from functools import partial
from pathlib import Path

import gmsh
import meshio
import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter, vtkXMLUnstructuredGridWriter

from gpucoarsen import Hypergraph, InputError, partition
from gpucoarsen.io.meshes.gmsh_types import NODES
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import read_file
from tests.meshes import made
from tests.meshes.made import mesh_in, places_of, session, sorted_places

RIGHT = Path(__file__).with_name("right_values")
ROWS = list(csv.DictReader((RIGHT / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"))
FORMATS = {
    "4.2": ("msh", {"MshFileVersion": 4.2}),
    "4.2 binary": ("msh", {"MshFileVersion": 4.2, "Binary": 1}),
    "4.2 parametric": ("msh", {"MshFileVersion": 4.2, "SaveParametric": 1, "Binary": 1}),
    "4.1": ("msh", {"MshFileVersion": 4.1}),
    "4.1 binary": ("msh", {"MshFileVersion": 4.1, "Binary": 1}),
    "4.1 parametric": ("msh", {"MshFileVersion": 4.1, "SaveParametric": 1, "Binary": 1}),
    "4.0": ("msh", {"MshFileVersion": 4.0}),
    "2.2": ("msh", {"MshFileVersion": 2.2}),
    "2.2 binary": ("msh", {"MshFileVersion": 2.2, "Binary": 1}),
    "2.2 parametric": ("msh", {"MshFileVersion": 2.2, "SaveParametric": 1}),
    "vtk": ("vtk", {}),
    "su2": ("su2", {}),
    "abaqus": ("inp", {}),
    "medit": ("mesh", {}),
}


def written(folder, format, shape, order=1, **more):
    """The file, and the places of the highest elements by their tags."""
    suffix, options = FORMATS[format]
    with session(**options, **more) as model:
        shape(model)
        model.mesh.setOrder(order)
        gmsh.write(str(path := folder / f"made.{suffix}"))
        tags, coordinates, _ = model.mesh.getNodes()
        at = dict(zip(tags, coordinates.reshape(-1, 3)))
        elements = made.highest_elements(model)
        return path, {
            tag: sorted_places(np.array([at[n] for n in own])) for tag, _, own in elements
        }


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_the_right_values(row):
    try:
        graph = read_file(RIGHT / row["file"], ReadOptions())
    except InputError as error:
        assert row["refusal"] == "allowed" and re.search(row["says"], f"error: {error}", re.I)
        return
    assert (graph.num_vertices, graph.counts["nets"]) == (int(row["vertices"]), int(row["edges"]))
    if row["labels"]:
        labels = partition(RIGHT / row["file"], 2).labels
        assert "".join(map(str, labels ^ labels[0])) == row["labels"]


@pytest.mark.parametrize("shape", [made.plate, made.layers], ids=lambda shape: shape.__name__)
@pytest.mark.parametrize("format", FORMATS)
def test_every_cell_that_gmsh_writes_is_read(tmp_path, format, shape):
    if (format, shape) == ("medit", made.layers):  # Gmsh 4.15 crashes when it writes that
        shape = made.box
    path, expected = written(tmp_path, format, shape)
    found = places_of(mesh_in(path))
    assert sorted(found) == sorted(expected.values())
    if format.startswith("4"):
        assert found == list(expected.values())


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("is_incomplete", [0, 1])
def test_higher_orders(tmp_path, order, is_incomplete):
    # Gmsh 5.0 crashes when it makes incomplete pyramids above the second order.
    shape = partial(made.layers, has_pyramids=order == 2 or not is_incomplete)
    path, expected = written(tmp_path, "4.2", shape, order, SecondOrderIncomplete=is_incomplete)
    assert places_of(mesh_in(path)) == list(expected.values())


@pytest.mark.parametrize("format", ["4.2", "4.2 binary"])
def test_embedded_entities_and_saved_faces_change_no_cell(tmp_path, format):
    def box_around_a_sheet(model):
        model.occ.addBox(0, 0, 0, 1, 1, 1)
        model.occ.addBox(2, 0, 0, 1, 1, 1)
        sheet, point = (
            model.occ.addRectangle(0.2, 0.2, 0.5, 0.5, 0.5),
            model.occ.addPoint(*[0.3] * 3),
        )
        model.occ.synchronize()
        model.mesh.embed(2, [sheet], 3, 1)
        model.mesh.embed(0, [point], 3, 1)
        model.addPhysicalGroup(3, [1], 7)
        model.addPhysicalGroup(3, [2], 9)
        model.mesh.setSize(model.getEntities(0), 0.5)
        model.mesh.generate(3)
        model.mesh.createFaces()

    path, expected = written(tmp_path, format, box_around_a_sheet)
    mesh = mesh_in(path)
    assert places_of(mesh) == list(expected.values())
    groups = [7 if own[0][0] < 1.5 else 9 for own in expected.values()]
    assert mesh.cell_data["gmsh:physical"].tolist() == groups


def test_a_partitioned_mesh_with_overlaps_has_each_cell_once(tmp_path):
    with session(PartitionCreateGhostCells=1) as model:
        made.box(model)
        count = len(made.highest_elements(model))
        model.mesh.partition(3)
        model.mesh.createOverlaps(1)
        gmsh.write(str(path := tmp_path / "a.msh"))
    assert b"$Overlaps" in path.read_bytes()
    places = list(map(tuple, places_of(mesh_in(path))))
    assert len(set(places)) == len(places) == count


def test_the_polygons_of_gmsh_are_not_left_out(tmp_path):
    with session() as model:
        surface = model.addDiscreteEntity(2)
        model.mesh.addNodes(2, surface, range(1, 9), np.ravel(POINTS))
        model.mesh.addElementsByType(surface, 2, [], [3, 4, 8])
        model.mesh.addPolygons(surface, [], [1, 2, 3, 7, 5], [5])
        for name in ("a.msh", "a.vtu"):
            gmsh.write(str(tmp_path / name))
    with pytest.raises(InputError, match=r"polygons and polyhedra .* save it as \.vtu"):
        Hypergraph(tmp_path / "a.msh")
    assert Hypergraph(tmp_path / "a.vtu").num_vertices == 2


def test_the_types_are_those_of_gmsh():
    names = {"vertex": "Point", "wedge": "Prism"}
    with session() as model:
        for shape, types in NODES.items():
            for kind, size in types.items():
                if shape == "wedge" and size > 18:  # Gmsh makes these, but cannot describe them
                    continue
                name, _, _, nodes, *_ = model.mesh.getElementProperties(kind)
                assert name.startswith(names.get(shape, shape.title())) and nodes == size


MIXED = [[0, 1, 5, 4], [1, 2, 6], [2, 3, 7, 6], [1, 6, 5]]
POINTS = [(x, y, 0) for y in (0, 1) for x in range(4)]


@pytest.mark.parametrize(
    ("name", "format", "options"),
    [
        ("a.msh", "gmsh22", {"binary": False}),
        ("a.msh", "gmsh22", {"binary": True}),
        ("a.vtk", "vtk42", {}),
        ("a.vtk", "vtk", {"binary": False}),
        ("a.vtu", "vtu", {}),
        ("a.inp", "abaqus", {}),
        ("a.mesh", "medit", {}),
        ("a.meshb", "medit", {}),
    ],
)
def test_cells_of_alternating_kinds_keep_their_order(tmp_path, name, format, options):
    cells = [("quad" if len(own) == 4 else "triangle", [own]) for own in MIXED]
    meshio.write(tmp_path / name, meshio.Mesh(np.array(POINTS, float), cells), format, **options)
    expected = [sorted_places(np.array(POINTS)[own]) for own in MIXED]
    assert places_of(mesh_in(tmp_path / name)) == expected


@pytest.mark.parametrize("way", ["legacy", "Ascii", "Binary", "Appended"])
def test_what_vtk_writes(tmp_path, way):
    path, _ = written(tmp_path, "4.1", made.layers, order=2)
    partition(path, 2).save(tmp_path / "first.vtu")
    writer = vtkUnstructuredGridWriter() if way == "legacy" else vtkXMLUnstructuredGridWriter()
    getattr(writer, "SetFileTypeToBinary" if way == "legacy" else f"SetDataModeTo{way}")()
    writer.SetInputData(made.grid_in(tmp_path / "first.vtu"))
    writer.SetFileName(str(tmp_path / "unnamed"))
    writer.Write()
    assert made.neighbours_in(tmp_path / "unnamed") == made.neighbours_in(path)


@pytest.mark.parametrize("name", ["a.mesh", "a.meshb"])
def test_the_solids_of_medit(tmp_path, name):
    path, expected = written(tmp_path, "4.1", made.layers)
    given = meshio.read(path)
    solids = {kind: cells for kind, cells in given.cells_dict.items() if kind != "vertex"}
    meshio.write(tmp_path / name, meshio.Mesh(given.points, solids))
    assert sorted(places_of(mesh_in(tmp_path / name))) == sorted(expected.values())


def test_an_image(tmp_path):
    image, writer = vtkImageData(), vtkXMLImageDataWriter()
    image.SetDimensions(4, 3, 1)
    writer.SetInputData(image)
    writer.SetFileName(str(tmp_path / "a.vti"))
    writer.Write()
    assert made.neighbours_in(tmp_path / "a.vti")[:2] == [{1, 3}, {0, 2, 4}]
    drawn = partition(tmp_path / "a.vti", 2).plot().axes[0].collections[0].get_paths()[0]
    assert drawn.vertices[:4].tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]


def test_each_instance_of_an_abaqus_part_lies_in_its_own_place(write):
    write("*Node\n1, 0., 0.\n2, 1., 0.\n3, 1., 1.\n40000000000, 0., 1.\n", "nodes.inp")
    text = """** A comment
*PART, NAME=Tile
*INCLUDE, INPUT=nodes.inp
*ELEMENT, TYPE=S4R,
 ELSET=all
7, 1, 2,
3, 40000000000
*Element, type=B31
8, 1, 2, 3
*End Part
*Assembly, name=both
*Instance, name=a, part=Tile
*End Instance
*Instance, name=b, part=tile
5., 0., 0.
5., 0., 0., 5., 0., 1., 90.
*End Instance
*Element, type=CONN3D2
1, a.1, b.2
*End Assembly
*Element Output
S, E
"""
    places = places_of(mesh_in(write(text, "model.inp")))
    assert places[1] == [(4, 0, 0), (4, 1, 0), (5, 0, 0), (5, 1, 0)] and len(places) == 2


@pytest.mark.parametrize(
    ("text", "options", "sizes", "weights"),
    [
        ("2 4\n1 2 5 4\n2 3 6 5\n", {}, (2, 6), [1, 1]),
        ("2 1\n1 2 3\n2 3 4\n", {"format": "metis4-mesh"}, (2, 4), [1, 1]),
        ("2 1\n1 2 3\n2 3 4\n", {"format": "metis-mesh"}, (2, 3), [1, 2]),
        ("2 1\n1 1 2\n3 2 3\n", {}, (2, 3), [1, 3]),
    ],
)
def test_the_second_number_of_a_metis_mesh(write, text, options, sizes, weights):
    graph = read_file(write(text, "a.mesh"), ReadOptions(**options))
    assert (graph.num_vertices, graph.counts["nets"]) == sizes
    assert graph.vertex_weights().reshape(-1).tolist() == weights


@pytest.mark.parametrize("format", FORMATS)
def test_a_truncated_file_is_refused_or_has_all_its_cells(tmp_path, format):
    path, expected = written(tmp_path, format, made.box)
    data, refused = path.read_bytes(), 0
    # Abaqus's format does not say where it ends, so it is cut where that can be seen.
    ends = np.linspace(30, len(data) - 9, 5 if format == "vtk" else 60).astype(int)
    for end in (
        ends if format != "abaqus" else [data.rindex(b",", 0, end + 99) for end in ends[-9:]]
    ):
        path.write_bytes(data[:end])
        try:
            assert Hypergraph(path).num_vertices == len(expected)
        except InputError:
            refused += 1
    assert refused >= 5


@pytest.mark.parametrize("format", [format for format in FORMATS if format != "vtk"])
def test_damage_gives_no_other_error(tmp_path, format):
    path, _ = written(tmp_path, format, lambda model: made.plate(model, size=2))
    data, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in random.integers(len(data), size=250):
        wrong = random.choice([b"", b"-", b"\n", b"9" * 12, b"x", b"\xff\x7f", b"0", b"*", b"="])
        path.write_bytes(data[:place] + bytes(wrong) + data[place + 1 :])
        try:
            made.neighbours_in(path)
        except InputError:
            refused += 1
    assert refused > 25


HUGE = 10**13
LEGACY = "# vtk DataFile Version 3.0\nx\nASCII\nDATASET "
TRIANGLE = (
    "UNSTRUCTURED_GRID\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\nCELLS 1 4\n3 0 1 {}\nCELL_TYPES 1\n{}\n"
)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.vtk", f"{LEGACY}UNSTRUCTURED_GRID\nPOINTS {HUGE} float\n0 0 0", "GiB of memory"),
        ("a.vtk", f"{LEGACY}STRUCTURED_POINTS\nDIMENSIONS 90000 90000 9000\n", "GiB of memory"),
        ("a.vtk", LEGACY + TRIANGLE.format(7, 5), "outside the range 0 to 2"),
        ("a.vtk", LEGACY + TRIANGLE.format(2, 10), "too few points|VTK cannot read"),
        ("a.vtu", '<VTKFile type="UnstructuredGrid"><Unstr', "VTK cannot read"),
        ("a.su2", f"NDIME= 2\nNELEM= 1\n5 0 1 2\nNPOIN= {HUGE}\n0 0\n", "announces 10,000,"),
        ("a.mesh", f"MeshVersionFormatted 2\nDimension 2\nVertices\n{HUGE}\nEnd", "fewer numbers"),
        ("a.inp", "*Node\n1, 0, 0\n*Elgen\n1, 5\n", "ELGEN is not supported"),
        ("a.inp", "*Node\n1, 0, 0\n*Element, type=U1\n1, 1\n", "type 'U1' is not supported"),
        ("a.inp", "*Include, input=a.inp\n", "include itself"),
        ("a.msh", '(0 "Fluent")\n', "Fluent"),
        ("a.msh", "$MeshFormat\n4.3 0 8\n$EndMeshFormat\n", "Convert another version"),
        ("a.obj", "v 0 0 0\n", "OBJ format.*meshio convert.*meshio.Mesh"),
        ("a", "ply\nformat ascii 1.0\n", "PLY format"),
        ("a.pvtu", '<VTKFile type="PUnstructuredGrid"/>', "one .vtu file"),
    ],
)
def test_refusals_name_the_cause(write, name, text, cause):
    with pytest.raises(InputError, match=cause):
        partition(write(text, name), 1)


def test_a_high_node_tag_takes_no_memory(write):
    nodes = f"$Nodes\n3\n{HUGE} 0 0 0\n2 1 0 0\n1 0 1 0\n$EndNodes\n"
    elements = f"$Elements\n1\n1 2 0 1 2 {HUGE}\n$EndElements\n"
    mesh = mesh_in(write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{elements}"))
    assert mesh.cells.entries.tolist() == [2, 1, 0]
