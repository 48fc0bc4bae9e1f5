"""Meshes from Gmsh, beside mpmetis: the busiest rank's interface nodes and ghosts, and the time."""

import argparse
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, cast

import gmsh
import numpy as np

from bench.tables import Tables, show, table
from gpucoarsen import Hypergraph, evaluate, partition
from gpucoarsen.api.hypergraph import hypergraph_data
from gpucoarsen.api.options import Ghosts
from gpucoarsen.graph.mesh import Mesh

_KS, _SEEDS = (8, 64), (1, 2)
_GHOSTS: tuple[Ghosts | None, ...] = None, "faces", "points"


def _graded_tetrahedra(size: float, order: int = 1) -> None:
    """A box around a ball, near which the cells are eight times as fine."""
    model = gmsh.model
    model.occ.cut(
        [(3, model.occ.addBox(0, 0, 0, 2, 1, 1))], [(3, model.occ.addSphere(0.6, 0.5, 0.5, 0.2))]
    )
    model.occ.synchronize()
    _grade(f"{size} * Min(8, 1 + 12 * Abs(Sqrt((x - 0.6)^2 + (y - 0.5)^2 + (z - 0.5)^2) - 0.2))")
    model.mesh.generate(3)
    model.mesh.setOrder(order)


def _mixed_plate(size: float, layers: int = 0) -> None:
    """Triangles and quadrilaterals around two holes; or with layers, prisms and hexahedra."""
    model = gmsh.model
    holes = [(2, model.occ.addDisk(x, 0.5, 0, 0.2, 0.2)) for x in (0.5, 2.2)]
    plate, _ = model.occ.cut([(2, model.occ.addRectangle(0, 0, 0, 3, 1))], holes)
    if layers:
        model.occ.extrude(plate, 0, 0, 0.5, [layers], recombine=True)
    model.occ.synchronize()
    model.mesh.setRecombine(*plate[0])
    gmsh.option.setNumber("Mesh.RecombinationAlgorithm", 0)  # this one leaves triangles
    _grade(f"{size} * (1 + 2 * Sqrt((x - 0.5)^2 + (y - 0.5)^2))")
    model.mesh.generate(3 if layers else 2)


def _grade(formula: str) -> None:
    field = gmsh.model.mesh.field
    field.setString(number := field.add("MathEval"), "F", formula)
    field.setAsBackgroundMesh(number)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)


MESHES: dict[str, Callable[[], None]] = {
    "graded tetrahedra": partial(_graded_tetrahedra, 0.0098),
    "second-order tetrahedra": partial(_graded_tetrahedra, 0.0135, order=2),
    "triangles and quadrilaterals": partial(_mixed_plate, 0.0025),
    "prisms and hexahedra": partial(_mixed_plate, 0.008, layers=20),
}
MILLION = partial(_graded_tetrahedra, 0.00565)


def write(make: Callable[[], None], path: Path) -> Hypergraph:
    """As Gmsh's file, and beside that as a METIS mesh."""
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    make()
    gmsh.write(str(path))
    gmsh.finalize()
    mesh = Hypergraph(path)
    offsets, points = _cells_of(mesh).highest_cells()
    nodes = np.split(np.searchsorted(mesh.net_ids, points) + 1, offsets[1:-1])
    lines = (" ".join(map(str, own.tolist())) for own in nodes)
    path.with_suffix(".mesh").write_text("\n".join([str(mesh.num_vertices), *lines, ""]))
    return mesh


def _cells_of(mesh: Hypergraph) -> Mesh:
    return cast(Mesh, hypergraph_data(mesh).mesh)


def mpmetis(path: Path, k: int, *options: str) -> tuple[Any, float]:
    seconds = _seconds("mpmetis", "-ufactor=30", *options, str(path), str(k))
    return np.loadtxt(f"{path}.epart.{k}", int), seconds


def _seconds(*command: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def _ratios(mesh: Hypergraph, path: Path, k: int) -> list[float]:
    """Ours over the better of mpmetis's two runs, in the mean over the seeds. Also our pieces."""
    common = 1, _cells_of(mesh).dimension
    runs = {
        count: [mpmetis(path, k, "-contig", f"-ncommon={count}", f"-seed={s}")[0] for s in _SEEDS]
        for count in common
    }
    ratios = []
    for ghosts in _GHOSTS:
        theirs = min(
            sum(evaluate(mesh, labels, ghosts=ghosts).exchange for labels in own)
            for own in runs.values()
        )
        ours = (partition(mesh, k, seed=s, ghosts=ghosts, connected=True) for s in _SEEDS)
        ratios.append(sum(result.exchange for result in ours) / theirs)
    return [*ratios, max(int(partition(mesh, k, seed=s).pieces().sum()) for s in _SEEDS)]


def _quality(folder: Path) -> str:
    rows = list[list[Any]]()
    for name, make in MESHES.items():
        mesh = write(make, folder / "own.msh")
        title = f"{mesh.num_vertices:,} {name}"
        rows += [[f"{title}, k={k}", *_ratios(mesh, folder / "own.mesh", k)] for k in _KS]
    means = [statistics.geometric_mean(row[column] for row in rows) for column in (1, 2, 3)]
    header = "", "Interface nodes", "Ghosts by faces", "Ghosts by points", "Pieces"
    return table(header, [*rows, ["The geometric mean", *means, ""]])


def _time(folder: Path) -> str:
    """The best of three turns."""
    mesh, path, k = write(MILLION, folder / "large.msh"), folder / "large.mesh", 64
    runs = {
        "`mpmetis -ncommon=3`": ["mpmetis", "-ufactor=30", "-ncommon=3"],
        "`fast`": [sys.executable, "-m", "gpucoarsen", "partition", "--preset=fast"],
        "`default`": [sys.executable, "-m", "gpucoarsen", "partition"],
    }
    found: dict[str, list[Any]] = {name: [] for name in runs}
    for _, (name, command) in product(range(3), runs.items()):
        seconds = _seconds(*command, str(path), str(k))
        found[name].append((seconds, evaluate(mesh, f"{path}.epart.{k}").mcv))
    rows = [[name, *min(own)] for name, own in found.items()]
    return table([f"{mesh.num_vertices:,} tetrahedra, k={k}", "Seconds", "Interface nodes"], rows)


def run(arguments: list[str] | None = None) -> Tables:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    logging.getLogger("gpucoarsen").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        return {"meshes": _quality(Path(folder)), "time on a mesh": _time(Path(folder))}


if __name__ == "__main__":
    show(run())
