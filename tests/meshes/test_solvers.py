"""From a mesh to what a solver needs: connected blocks, ghosts, shared points and a picture."""

import gmsh
import meshio
import numpy as np
import pytest
import skfem
from scipy import sparse
from skfem.models.poisson import laplace
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

from gpucoarsen import Hypergraph, InputError, evaluate, partition, refine, repartition
from gpucoarsen.graph.meshes import neighbours
from tests.meshes import made
from tests.meshes.made import cell_array, grid_in, mesh_in, neighbours_in, session, sharing


def saved(folder, shape, order=1, **options):
    with session(**options) as model:
        shape(model)
        model.mesh.setOrder(order)
        gmsh.write(str(path := folder / "made.msh"))
    return path


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    return Hypergraph(saved(tmp_path_factory.mktemp("plate"), lambda m: made.plate(m, 0.025)))


def cells_of(mesh):
    offsets, entries = mesh_in(mesh).highest_cells()
    return [own.tolist() for own in np.split(entries, offsets[1:-1])]


def pieces_of(faces, labels):
    pairs = np.array([(a, b) for a, own in enumerate(faces) for b in own if labels[a] == labels[b]])
    matrix = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(labels),) * 2)
    return sparse.csgraph.connected_components(matrix)[0]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", [made.plate, made.box, made.layers], ids=lambda s: s.__name__)
def test_the_faces_are_those_of_vtk(tmp_path, shape, order):
    path = saved(tmp_path, shape, order, SecondOrderIncomplete=1)
    partition(path, 2).save(tmp_path / "out.vtu")
    expected = made.faces_by_vtk(grid_in(tmp_path / "out.vtu"))
    assert neighbours_in(path) == expected
    assert neighbours_in(path, "points") == sharing(cells_of(path))
    # A METIS mesh does not say which kinds its cells have.
    lines = [" ".join(str(point + 1) for point in own) for own in cells_of(path)]
    (tmp_path / "a.mesh").write_text("\n".join([str(len(lines)), *lines]))
    assert neighbours_in(tmp_path / "a.mesh") == expected


def test_the_tip_of_a_fan_is_no_obstacle():
    n = 2 * neighbours._HUB
    fan = meshio.Mesh(
        np.zeros((n + 2, 3)), [("triangle", [(0, v, v + 1) for v in range(1, n + 1)])]
    )
    assert neighbours_in(fan)[1:-1] == [{cell - 1, cell + 1} for cell in range(1, n - 1)]


def test_polyhedra_that_share_three_points_of_an_edge_share_no_face(tmp_path):
    def prism(a, b, c, middle=None):
        """Over a triangle. The edge above `a` may have a point in its middle."""
        up = [a + 10] if middle is None else [middle, a + 10]
        sides = [[b, a, *up, b + 10], [c, a, *up, c + 10], [b, c, c + 10, b + 10]]
        return [np.array(face) for face in [[a, b, c], [a + 10, b + 10, c + 10], *sides]]

    blocks = [("polyhedron7", [prism(0, 1, 2, 9)]), ("polyhedron6", [prism(5, 1, 2)])]
    mesh = meshio.Mesh(np.eye(16, 3), [*blocks, ("polyhedron7", [prism(0, 3, 4, 9)])])
    assert neighbours_in(mesh) == [{1}, {0}, set()]
    partition(mesh, 3).save(tmp_path / "out.vtu")
    assert neighbours_in(tmp_path / "out.vtu") == made.faces_by_vtk(grid_in(tmp_path / "out.vtu"))
    assert neighbours_in(tmp_path / "out.vtu") == [{1}, {0}, set()]


@pytest.mark.parametrize(
    ("version", "is_binary"), [(2.2, 0), (4.1, 0), (4.1, 1), (4.2, 0), (4.2, 1)]
)
def test_in_a_periodic_box_every_cell_has_all_its_neighbours(tmp_path, version, is_binary):
    with session(MshFileVersion=version, Binary=is_binary) as model:
        model.occ.addBox(0, 0, 0, 1, 1, 1)
        model.occ.synchronize()
        for axis in range(3):
            shift = np.eye(4)
            shift[axis, 3] = 1
            model.mesh.setPeriodic(2, [2 * axis + 2], [2 * axis + 1], shift.reshape(-1))
        model.mesh.setSize(model.getEntities(0), 0.2)
        model.mesh.generate(3)
        gmsh.write(str(path := tmp_path / "a.msh"))
    assert {len(own) for own in neighbours_in(path)} == {4}
    wrapped = np.round(mesh_in(path).points % 1 + 1e-9, 5) % 1
    places = [[tuple(wrapped[point]) for point in own] for own in cells_of(path)]
    assert neighbours_in(path, "points") == sharing(places)


@pytest.mark.parametrize("ghosts", [None, "faces", "points"])
@pytest.mark.parametrize("preset", ["fast", "default"])
def test_blocks_are_connected_through_faces(plate, ghosts, preset):
    faces = neighbours_in(plate)
    for connected in (False, True):
        result = partition(plate, 24, preset=preset, ghosts=ghosts, connected=connected)
        assert result.balanced and pieces_of(faces, result.labels) == result.pieces().sum() == 24
    scattered = np.arange(plate.num_vertices) // 40 % 4
    assert evaluate(plate, scattered, ghosts=ghosts).pieces().sum() == pieces_of(faces, scattered)
    for method in (refine, repartition):
        assert pieces_of(faces, method(plate, scattered, ghosts=ghosts, connected=True).labels) == 4


def test_without_the_option_balance_comes_before_connected_blocks():
    star = meshio.Mesh(np.eye(4, 3), [("line", [(0, 1), (1, 2), (2, 3)])])
    result = partition(Hypergraph(star, vertex_weights=[1, 2, 1]), 2)
    assert result.balanced and sorted(result.pieces()) == [1, 2]


@pytest.mark.parametrize("ghosts", [None, "faces"])
def test_a_message_cost_gives_the_busiest_rank_fewer_neighbours(plate, ghosts):
    most = [
        sum(
            partition(plate, 32, seed=seed, ghosts=ghosts, message_cost=cost).block_messages.max()
            for seed in range(3)
        )
        for cost in (0, 1000)
    ]
    assert most[1] < most[0]


@pytest.mark.parametrize("ghosts", ["faces", "points"])
def test_the_figures_and_shards_have_the_ghost_cells(plate, ghosts):
    result, cells = partition(plate, 5, ghosts=ghosts), cells_of(plate)
    edges = [[frozenset(pair) for pair in zip(own, [*own[1:], own[0]])] for own in cells]
    near = sharing(cells if ghosts == "points" else edges)
    for block in range(5):
        own = set(np.flatnonzero(result.labels == block).tolist())
        layer = sorted({other for cell in own for other in near[cell]} - own)
        assert result.halo(block).tolist() == layer and result.block_halos[block] == len(layer)
        assert sorted(np.concatenate([*result.shard(block).halo.values()])) == layer


def test_ghosts_need_a_mesh(plate):
    with pytest.raises(InputError, match="this is no mesh"):
        partition({0: {1}}, 2, ghosts="faces")
    with pytest.raises(InputError, match="counts faces"):
        partition(plate, 2, ghosts="points", objective="cut")


def test_the_ranks_assemble_the_whole_poisson_matrix(tmp_path):
    """Each rank assembles its own cells, and gets its neighbours' rows of the shared points."""
    path = saved(tmp_path, lambda model: made.box(model, 0.15), MshFileVersion=4.1)  # for meshio
    given, mesh, k = meshio.read(path), Hypergraph(path), 5
    cells, result = given.cells_dict["tetra"], partition(mesh, k, connected=True)

    def assembled(own):
        used, local = np.unique(own, return_inverse=True)
        part = skfem.MeshTet(given.points[used].T.copy(), local.reshape(own.shape).T.copy())
        matrix = laplace.assemble(skfem.Basis(part, skfem.ElementTetP1())).tocoo()
        shape = (len(given.points),) * 2
        return used, sparse.csr_array((matrix.data, (used[matrix.row], used[matrix.col])), shape)

    _, whole = assembled(cells)
    ranks = [assembled(cells[result.labels == rank]) for rank in range(k)]
    for rank, (used, rows) in enumerate(ranks):
        assert abs((rows - whole)[used]).max() > 1e-3
        for other, nets in result.shared_nets(rank).items():
            is_sent = np.isin(np.arange(len(given.points)), mesh.net_ids[nets])
            rows = rows + sparse.diags_array(is_sent * 1.0) @ ranks[other][1]
        assert abs((rows - whole)[used]).max() < 1e-12


@pytest.mark.parametrize(("order", "is_incomplete"), [(1, 0), (2, 0), (2, 1), (3, 0)])
def test_vtk_reads_the_same_shapes_with_their_blocks(tmp_path, order, is_incomplete):
    path = saved(tmp_path, made.layers, order, SecondOrderIncomplete=is_incomplete)
    (result := partition(path, 3)).save(tmp_path / "out.vtu")
    grid, sizes = grid_in(tmp_path / "out.vtu"), vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    assert cell_array(sizes.GetOutput(), "Volume").sum() == pytest.approx(3)
    blocks, cells = cell_array(grid, "block"), range(grid.GetNumberOfCells())
    is_solid = np.array([grid.GetCell(cell).GetCellDimension() == 3 for cell in cells])
    assert blocks[is_solid].tolist() == result.labels.tolist()
    points = [set(made.points_of(grid, cell)) for cell in cells]
    for face in np.flatnonzero(~is_solid):
        assert blocks[face] in [
            blocks[c] for c in np.flatnonzero(is_solid) if points[face] <= points[c]
        ]
    at, edges = vtk_to_numpy(grid.GetPoints().GetData()), []
    for cell in map(grid.GetCell, cells):
        for edge in map(cell.GetEdge, range(cell.GetNumberOfEdges())):
            edges.append(list(map(edge.GetPointId, range(edge.GetNumberOfPoints()))))
    if order == 2:  # the third point of an edge lies between the other two
        one, other, middle = at[[edge for edge in edges if len(edge) == 3]].transpose(1, 0, 2)
        assert one + other == pytest.approx(2 * middle, abs=1e-6)


@pytest.mark.parametrize("is_binary", [0, 1])
@pytest.mark.parametrize("version", [4.1, 4.2])
def test_the_data_of_the_mesh_stay(tmp_path, version, is_binary):
    with session(MshFileVersion=version, Binary=is_binary) as model:
        made.plate(model)
        model.addPhysicalGroup(2, [1], 7, "steel <1>")
        model.addPhysicalGroup(2, [2], 9)
        tags, coordinates, _ = model.mesh.getNodes()
        view = gmsh.view.add("heat")
        gmsh.view.addModelData(view, 0, "", "NodeData", tags, coordinates[::3, None])
        gmsh.view.write(view, str(tmp_path / "a.msh"))
        cells = [tag for tag, *_ in made.highest_elements(model)]
        flow, view = np.arange(3.0 * len(cells)).reshape(-1, 3), gmsh.view.add("flow")
        gmsh.view.addModelData(view, 0, "", "ElementData", cells, flow, numComponents=3)
        gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
        gmsh.view.write(view, str(tmp_path / "a.msh"), append=True)
    partition(tmp_path / "a.msh", 2).save(tmp_path / "b.vtu")
    (result := partition(tmp_path / "b.vtu", 3)).save(tmp_path / "c.vtu")
    grid = grid_in(tmp_path / "c.vtu")
    heat = vtk_to_numpy(grid.GetPointData().GetArray("heat"))
    assert heat == pytest.approx(vtk_to_numpy(grid.GetPoints().GetData())[:, 0])
    assert cell_array(grid, "flow").tolist() == flow.tolist()
    assert set(cell_array(grid, "gmsh:physical")) == {7, 9}
    assert grid.GetFieldData().GetArray("steel <1>").GetValue(0) == 7
    assert cell_array(grid, "block").tolist() == result.labels.tolist()


def test_a_flat_mesh_is_drawn_in_the_colours_of_its_blocks(plate, tmp_path):
    result = partition(plate, 12)
    (drawn,) = result.plot().axes[0].collections
    colours = np.unique(drawn.get_facecolor(), axis=0, return_inverse=True)[1].reshape(-1)
    assert len(set(zip(colours, result.labels))) == len(set(colours)) == 12
    assert partition(saved(tmp_path, made.box), 2).plot().axes[0].get_title() != "Blocks"
