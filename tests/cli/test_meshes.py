"""Meshes through the command, as a user of mpmetis types it."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest

SIDE = 12
CORNERS = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)[:-1, :-1].reshape(-1, 1)
QUADS = CORNERS + np.array([0, 1, SIDE + 1, SIDE])


@pytest.fixture(autouse=True)
def plates(tmp_path):
    # The METIS mesh has no node 1.
    np.savetxt(tmp_path / "plate.mesh", QUADS + 2, "%d", header=str(len(QUADS)), comments="")
    points = np.array([(x, y, 0.0) for y in range(SIDE) for x in range(SIDE)])
    meshio.Mesh(points, [("quad", QUADS)]).write(tmp_path / "plate.msh", "gmsh22")


def test_the_command_line_and_the_files_of_mpmetis(run):
    line = "partition plate.mesh 4 -ncommon=2 -contig -gtype=dual -ufactor=50 --json --pieces"
    assert json.loads(run(line).out)["block_pieces"] == [1] * 4
    cells, nodes = (np.loadtxt(f"plate.mesh.{kind}part.4", int) for kind in "en")
    assert Path("plate.mesh.part.4").read_text() == Path("plate.mesh.epart.4").read_text()
    assert nodes[0] == -2 and len(nodes) == SIDE * SIDE + 1 and np.bincount(nodes[1:]).max() <= 38
    for node, block in enumerate(nodes[1:]):
        assert block in cells[(node == QUADS).any(axis=1)]


def test_a_named_output_is_the_only_one(run):
    run("partition plate.mesh 4 -o blocks")
    assert not list(Path().glob("*part*"))


def test_ncommon_says_what_a_face_is(run, write):
    write("".join(f"{(cell // 11 + cell % 11) % 2}\n" for cell in range(121)), "chequered")
    for flag, pieces in ("", [61, 60]), ("-ncommon=1", [1, 1]):
        found = run(f"evaluate plate.mesh chequered --json --pieces {flag}")
        assert json.loads(found.out)["block_pieces"] == pieces


def test_ghosts(run):
    found = json.loads(run("partition plate.msh 2 --ghosts points --json -o out.vtu").out)
    assert (found["exchange"], found["directed"], found["edges"]) == (12, False, 420)
    assert len(meshio.read("out.vtu").cell_data["block"][0]) == len(QUADS)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *(
            (f"plate.msh 2 -o out.{s}", "ends in .vtu")
            for s in ("vtk", "msh", "xdmf", "npy", "inp")
        ),
        ("plate.mesh 2 -o out.vtu", "has no coordinates"),
        ("g.graph 2 -o out.vtu", "is no mesh"),
        ("g.graph 2 -ncommon=2", "is no mesh"),
        ("plate.mesh 2 -gtype=nodal", "we balance the elements"),
        ("plate.msh 2 --ghosts edges", "faces, points"),
    ],
)
def test_what_cannot_be_honoured_is_refused(run, line, cause):
    assert cause in run(f"partition {line}", code=2).err and not list(Path().glob("out*"))
