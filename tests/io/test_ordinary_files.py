"""Each row of the tables of right values that come with the data."""

import csv
import subprocess
import sys

import pytest

from gpucoarsen import InputError, evaluate, read_graph
from gpucoarsen.graph.graph import data_of
from gpucoarsen.io.partition_files import read_classes, read_labels
from gpucoarsen.io.writing import write_labels

# What the refusal must name, for the files that are refused.
REFUSALS = {
    "user-item.csv": "--bipartite",
    "t-i-j.dat": "--source and --target",
    "headless.mtx": "--format edgelist",
    "python-repr.cyjs": "Cytoscape",
    "cytoscape.cyjs": "Cytoscape",
    "scotch.grf": "Scotch",
    "spatial.gwt": "GWT",
    "roads.tntp": "TNTP",
}
SETTLED = {
    "user-item.csv": {"bipartite": True},
    "t-i-j.dat": {"source": 2, "target": 3},
    "headless.mtx": {"format": "edgelist"},
}


def pytest_generate_tests(metafunc):
    if "row" in metafunc.fixturenames:
        folder, rows = metafunc.config.getoption("--data"), [{"file": "no data"}]
        if folder:
            lines = (folder / "ordinary" / "EXPECTED.tsv").read_text().splitlines()
            rows = list(csv.DictReader(lines, delimiter="\t"))
        metafunc.parametrize("row", rows, ids=[row["file"] for row in rows])


def under_ulimit(path):
    line = f'ulimit -v 4000000; exec "{sys.executable}" -m gpucoarsen inspect "{path}"'
    return subprocess.run(["sh", "-c", line], capture_output=True, text=True).stderr


def test_a_claim_beyond_ulimit_is_refused(write):
    path = write("%%MatrixMarket matrix coordinate pattern general\n70000000 70000000 1\n2 1\n")
    assert "ulimit allows 3.8 GiB" in under_ulimit(path)


def test_an_ordinary_file(data, row, tmp_path):
    path, (use, *words) = data / "ordinary" / row["file"], row["use"].split()
    base, options = (
        read_graph(path.with_name("base.csv")),
        dict(zip((w[2:] for w in words[::2]), words[1::2])),
    )
    if use == "limit":
        assert "ulimit allows" in under_ulimit(path)
    elif use == "classes":
        assert read_classes(path, data_of(base)).values.sum(axis=0).tolist() == [3, 3]
    elif use == "partition":
        assert evaluate(base, read_labels(path, data_of(base))).edge_cut == 1
    elif path.name in REFUSALS:
        assert row["refusal"] != "no"
        with pytest.raises(InputError, match=REFUSALS[path.name]):
            read_graph(path)
    if use == "graph" and (path.name in SETTLED or path.name not in REFUSALS):
        graph = read_graph(path, **SETTLED.get(path.name, options))
        assert (graph.num_vertices, graph.num_edges) == (int(row["vertices"]), int(row["edges"]))
        labels = data_of(graph).sizes.cumsum() % 2
        write_labels(tmp_path / "out", data_of(graph), labels)
        assert read_labels(tmp_path / "out", data_of(graph)).tolist() == labels.tolist()
