"""No command loses data, reads rows that are not the table's, or lets a file drive the terminal."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import gpucoarsen
from gpucoarsen import InputError, read_graph
from gpucoarsen.cli import files

EDGES = pd.DataFrame({"source": ["007", "a", "b", "c"], "target": ["a", "b", "c", "d"]})
ESCAPE = "\x1b]0;title\x07\x1b[2J"


@pytest.fixture
def table(tmp_path):
    for number in (0, 1):
        (folder := tmp_path / "table" / f"year={number}").mkdir(parents=True)
        EDGES[2 * number : 2 * number + 2].to_parquet(folder / "part-0.parquet", index=False)
    return tmp_path / "table"


def write_chunks(folder, name, **counts):
    folder.mkdir()
    (folder / name).write_text("0 1\n1 2\n2 3\n")
    edges = {"n:to:n": {"format": {"name": "csv", "delimiter": " "}, "data": [name]}}
    metadata = {"node_type": ["n"], "num_nodes_per_type": [4], "edge_type": ["n:to:n"]}
    (folder / "metadata.json").write_text(json.dumps(metadata | counts | {"edges": edges}))


def test_a_linked_subfolder_is_read_once(table, tmp_path):
    (table / "year=1").rename(tmp_path / "elsewhere")
    (table / "year=1").symlink_to(tmp_path / "elsewhere")
    (table / "year=0" / "loop").symlink_to(table)
    assert read_graph(table).num_edges == 4


@pytest.mark.parametrize(
    ("mark", "name"),
    [
        ("_delta_log/0.json", "Delta"),
        (".hoodie/a", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ],
)
def test_a_table_with_versions_is_refused(table, mark, name):
    (table / mark).parent.mkdir()
    (table / mark).write_text("{}")
    for path in (table, table / "year=0"):
        with pytest.raises(InputError, match=name):
            read_graph(path)


@pytest.mark.parametrize("counts", [{"num_edges_per_type": [5]}, {"num_edges_per_chunk": [[5]]}])
def test_a_short_chunk_is_refused(tmp_path, counts):
    write_chunks(tmp_path / "chunks", "a.csv", **counts)
    with pytest.raises(InputError, match=r"5 edges .* chunks have 3"):
        read_graph(tmp_path / "chunks")


@pytest.mark.parametrize(
    "line",
    [
        "partition chunks 2 --dgl chunks",
        "partition chunks 2 -o chunks/../chunks/n.txt",
        "partition chunks/metadata.json 2 -o chunks/n.txt",
        "partition g.graph 2 -o linked",
        "partition g.graph 2 --targets shares -o shares",
        "partition table 2 -o table/year=0/part-0.parquet",
        "partition table 2 -o table/blocks.csv",
        "repartition g.graph old -o new --moves old",
        "coarsen table -o table/levels",
    ],
)
def test_no_output_takes_the_place_of_an_input(run, write, table, tmp_path, line):
    write_chunks(tmp_path / "chunks", "n.txt")
    os.link("g.graph", "linked")
    write("0 = 0.5\n", "shares"), write("0\n0\n0\n1\n1\n1\n", "old")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before, error = contents(), run(line, code=2).err
    assert "already an input" in error or "within the table" in error
    assert contents() == before


@pytest.mark.parametrize(
    ("inside", "given"),
    [
        ("", "table"),
        ("table", "."),
        ("table/year=0", ".."),
        ("", "table/year=0"),
        ("", "table/year=0/part-0.parquet"),
    ],
)
def test_parquet_gives_parquet_beside_the_table(run, table, monkeypatch, tmp_path, inside, given):
    monkeypatch.chdir(tmp_path / inside)
    run(f"partition {given} 2")
    assert "007" in pd.read_parquet(tmp_path / "table.part.2.parquet")["id"].tolist()
    assert read_graph(table).num_edges == 4


@pytest.mark.parametrize("step", ["write_moves", "Result.save"])
def test_a_failure_between_the_outputs_loses_nothing(run, write, monkeypatch, tmp_path, step):
    old, moves = write("0\n0\n0\n0\n0\n1\n", "old"), write("earlier", "moves")

    def fail(*_):
        raise InputError("the disk is full")

    monkeypatch.setattr(f"{files.__name__}.{step}", fail)
    run("repartition g.graph old -o old --moves moves", code=2)
    assert (old.read_text(), moves.read_text()) == ("0\n0\n0\n0\n0\n1\n", "earlier")
    assert not list(tmp_path.glob(".*"))


def test_sigterm_leaves_no_draft(run, tmp_path):
    program = (
        "import os, signal, gpucoarsen.cli;"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGTERM);"
        "gpucoarsen.cli.main()"
    )
    ended = subprocess.run([sys.executable, "-c", program, "partition", "g.graph", "2"])
    assert ended.returncode == 128 + signal.SIGTERM
    assert [path.name for path in tmp_path.iterdir()] == ["g.graph"]


def test_no_control_code_reaches_the_terminal(run, write):
    write(f"source,target,{ESCAPE}\n1,2,3\n2,3,4\n", "a.csv")
    write(f"{ESCAPE}\nb\n" * 3, "classes")
    with zipfile.ZipFile("a.zip", "w") as archive:
        for name in ("a", "b"):
            archive.writestr(f"{name}{ESCAPE}.csv", "1,2\n")
    lines = "inspect a.csv", "partition a.csv 2", "partition a.csv 2 --weight no", "inspect a.zip"
    for line in (*lines, "partition g.graph 2 --balance-by classes"):
        shown = "".join(run(line, None))
        assert "[2J" in shown and "\x1b" not in shown and "\x07" not in shown, line


def test_an_error_is_short(run, write):
    write(",".join(f"column{number}" for number in range(9000)) + "\n" + "1,2," * 4500, "a.csv")
    assert len(run("partition a.csv 2 --source no", code=2).err) < 1500
    write("0 1 " * 150_000, "blocks")
    assert "a row of its own" in run("evaluate g.graph blocks", code=2).err


def test_without_the_compiler_the_cause_is_named(run):
    command = [sys.executable, "-m", "gpucoarsen", "partition", "g.graph", "2"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    error = subprocess.run(command, env=environment, capture_output=True, text=True).stderr
    assert error.startswith("error: NUMBA_DISABLE_JIT")


def test_compare(run, write):
    write("0\n0\n0\n1\n1\n1\n", "two"), write("2\n2\n0\n0\n1\n1\n", "three")
    rows = json.loads(run("compare g.graph two three --json --plot a.svg").out)
    alone = json.loads(run("evaluate g.graph three --json").out)
    assert [(row["name"], row["k"]) for row in rows[:2]] == [("two", 2), ("three", 3)]
    assert {key: rows[1][key] for key in alone} == alone | {"timings": rows[1]["timings"]}
    assert rows[1]["differing"] == 2 / 6 and Path("a.svg").exists()
    assert run("compare g.graph two three --pieces").out.splitlines()[3].startswith("hash of the")


def test_keep_absent(run, write):
    write("from,to\na,b\nb,c\nc,d\n", "a.csv")
    path = write("id,block\na,0\nb,0\n'007,1\nc,1\nd,1\n", "p.csv")
    run("repartition a.csv p.csv -o p.csv --keep-absent")
    assert path.read_text() == "id,block\na,0\nb,0\nc,1\nd,1\n'007,1\n"
    assert "left aside 1 ids" in run("evaluate a.csv p.csv").err


def test_a_folder_of_shards(run, write):
    run("partition g.graph 2 --partial-sums --shards parts")
    shard = gpucoarsen.Shard.load("parts", 1)
    assert shard.partial_sums and len(shard.vertices) == 3
    assert "need a cluster" in run("partition g.graph 2 --shards 4", code=2).err
    assert "already an input" in run("partition g.graph 2 --shards g.graph", code=2).err
    assert "in memory" in run("partition g.graph 2 --shards a --scheduler local", code=2).err
    write("2 3\n1 2\n2 3\n", "a.hgr")
    assert "needs a graph" in run("partition a.hgr 2 --shards nets", code=2).err
