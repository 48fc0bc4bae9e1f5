"""Programs written against a release keep working, and its files keep opening.

Each folder here is named after a released commit. That commit wrote everything in it but the
input graphs, so never regenerate one.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyarrow import parquet

from gpucoarsen import Hierarchy, evaluate
from gpucoarsen.dgl import write_assignment
from tests.released import surface

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(HERE.glob("*/surface.json")), ids=lambda path: path.parent.name)
def offered(request):
    return json.loads(request.param.read_text())


@pytest.fixture
def release():
    """The one that wrote version 1 of partition files, hierarchy folders and --json."""
    return HERE / "8b20cfb"


def stored(release, name):
    return json.loads((release / name).read_text())


def command(folder, *arguments):
    line = [sys.executable, "-m", "gpucoarsen", *arguments, "--json"]
    return json.loads(subprocess.check_output(line, cwd=folder))


def test_every_call_still_fits(offered):
    today = surface.library()
    for name, then in offered["library"].items():
        now = today[name]
        if then is None or name.endswith("Error"):
            assert now is None if then is None else set(then) <= set(now), name
            continue
        positional = [parameter for parameter in then if "POSITIONAL" in parameter]
        assert now[: len(positional)] == positional, name
        # A keyword may become positional too.
        then, now = (
            {parameter.replace("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY") for parameter in listed}
            for listed in (then, now)
        )
        assert then <= now, name
        assert all(len(new.split()) > 2 for new in now - then), f"{name} lacks a default"


def test_every_flag_is_still_there_with_its_default(offered):
    today = surface.flags()
    for name, then in offered["flags"].items():
        assert today[name]["arguments"] == then["arguments"], name
        assert today[name]["options"].items() >= then["options"].items(), name


def test_a_partition_by_line_gives_the_figures_that_were_stored(release):
    then = stored(release, "partition.json")
    now = command(release, "evaluate", "weighted.graph", "weighted.graph.part.2")
    assert "total" in then.pop("timings").keys() & now["timings"].keys()
    assert json.dumps({key: now[key] for key in then}) == json.dumps(then)


def test_a_partition_by_id_opens_whole(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    command(tmp_path, "partition", "names.csv", "2", "--fixed", "names.csv.part.2", "-o", "again")
    assert (tmp_path / "again").read_bytes() == (release / "names.csv.part.2").read_bytes()


@pytest.mark.parametrize(("source", "depth"), [("weighted.graph", 2), ("names.csv", 1)])
def test_each_level_of_a_hierarchy_is_the_contraction_of_the_one_before(release, source, depth):
    folder = (release / source).with_suffix(".levels")
    hierarchy, bare = Hierarchy.load(folder, release / source), Hierarchy.load(folder)
    assert (
        len(hierarchy.maps) == depth and bare.clusters().tolist() == hierarchy.clusters().tolist()
    )
    assert [str(v) for v in bare.levels[0].ids] == [str(v) for v in hierarchy.levels[0].ids]
    for fine, coarse, coarse_of in zip(hierarchy.levels, hierarchy.levels[1:], hierarchy.maps):
        members = np.eye(coarse.num_vertices)[coarse_of]
        expected = members.T @ fine.to_scipy().toarray() @ members
        np.fill_diagonal(expected, 0)
        assert coarse.to_scipy().toarray().tolist() == expected.tolist()
        assert coarse.vertex_weights.tolist() == (fine.vertex_weights @ members).tolist()


def test_the_json_of_a_hierarchy_keeps_its_keys(release):
    then, now = stored(release, "coarsen.json"), command(release, "coarsen", "weighted.graph")
    assert now.keys() >= then.keys() and now["levels"][0].items() >= then["levels"][0].items()


def test_an_assignment_folder_is_written_as_it_was(tmp_path):
    stored_folder = HERE / "480e9f5" / "assignment"
    labels = {kind: np.loadtxt(stored_folder / f"{kind}.txt", int) for kind in ("user", "item")}
    write_assignment(evaluate(HERE / "480e9f5" / "chunks", labels), tmp_path)
    then, now = ({f.name: f.read_bytes() for f in d.iterdir()} for d in (stored_folder, tmp_path))
    assert now == then


@pytest.mark.parametrize("graph", ["names.csv", "weighted.graph"])
def test_a_parquet_partition_opens_whole_and_is_written_as_it_was(release, tmp_path, graph):
    then, now = HERE / "f77bb42" / f"{graph}.parquet", tmp_path / "again.parquet"
    figures = command(release, "partition", graph, "2", "--fixed", then, "-o", now)
    assert parquet.read_table(now).equals(parquet.read_table(then))
    assert figures.keys() >= stored(HERE / "f77bb42", "partition.json").keys()


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("graph", ["names.csv", "weighted.graph"])
def test_a_file_of_moves_is_written_as_it_was(release, tmp_path, graph, suffix):
    """The stored partition fixes every vertex, so the search has no say."""
    folder, now = HERE / "9582ae0", tmp_path / f"moves.{suffix}"
    fixed = "-k", "3", "--imbalance", "0.5", "--fixed", folder / f"{graph}.part.3"
    outputs = "-o", tmp_path / "blocks", "--moves", now
    figures = command(release, "repartition", graph, f"{graph}.part.2", *fixed, *outputs)
    read = parquet.read_table if suffix == "parquet" else Path.read_bytes
    assert read(now) == read(folder / f"{graph}.moves.{suffix}")
    assert figures.keys() >= stored(folder, "repartition.json").keys()
