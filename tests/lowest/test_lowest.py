"""Each library's part, once. `make test-lowest` runs this at the lowest releases that we allow."""

import json
import subprocess
import sys

import meshio
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucoarsen
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.dask.reading.table import Sharding, read_shards
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.schedulers.clients import start_local

CAVES = nx.connected_caveman_graph(4, 6)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "edges").mkdir()
    edges = pd.DataFrame(CAVES.edges, columns=["source", "target"]).map("v{}".format)
    edges.assign(weight=np.pi).to_parquet(tmp_path / "edges" / "0.parquet")
    edges.to_csv(tmp_path / "edges.csv")
    return tmp_path / "edges"


def test_the_command(table):
    def run(line):
        words = [sys.executable, "-m", "gpucoarsen", *line.split()]
        return subprocess.check_output(words, cwd=table.parent, text=True)

    assert "partition" in run("--help")
    assert json.loads(run("partition edges 4 --preset fast --json --plot a.png"))["mcv"] == 2
    rows = json.loads(run("compare edges.csv edges.part.4.parquet --json --plot b.png"))
    assert rows[0]["mcv"] == 2 < rows[1]["mcv"]


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_networkx(tmp_path, write):
    write(CAVES, tmp_path / "file")
    assert gpucoarsen.read_graph(tmp_path / "file").num_edges == CAVES.number_of_edges()


@pytest.mark.parametrize("suffix", ["vtk", "vtu"])
def test_meshes(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    meshio.Mesh(np.eye(4, 3), [("triangle", [[0, 1, 2], [1, 2, 3]])]).write(path)
    assert gpucoarsen.Hypergraph(path).num_pins == 6


def test_a_local_cluster(table):
    with start_local(1) as client:
        graph = read_shards(DaskCluster(client), table, ReadOptions(), Sharding())
        assert (len(graph.ids()), graph.num_edges) == (24, CAVES.number_of_edges())
