"""Each row of the tables of right values: ours, and those that come with the data."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from gpucoarsen import InputError, evaluate, partition, read_graph
from gpucoarsen.graph.columns.doubt import TwoReadings
from gpucoarsen.graph.graph import data_of, graph_of
from gpucoarsen.io.partition_files import read_classes, read_labels
from gpucoarsen.io.writing import write_labels
from tests.io.readings import read, readings_of

# What a refusal must name, where its table has no pattern.
CAUSES = {
    "headless.mtx": "--format edgelist",
    "python-repr.cyjs": "Cytoscape",
    "cytoscape.cyjs": "Cytoscape",
    "scotch.grf": "Scotch",
    "spatial.gwt": "GWT",
    "roads.tntp": "TNTP",
    "lfs-pointer.csv": "Git LFS",
}
# Its table wants uneven rows cut to fit. They could as well be nets.
HAS_TWO_READINGS = "wide-first-rows.csv"
# No option of the graph's reader settles these: a missing weight, and the tables of vertices.
OTHERS = "one-weight-missing", "side-"


def pytest_generate_tests(metafunc):
    if "row" in metafunc.fixturenames:
        folders, data = [Path(__file__).with_name("right_values")], metafunc.config.option.data
        folders += [data / name for name in ("misread", "ordinary", "silent") if data]
        rows = [row for folder in folders for row in rows_in(folder)]
        metafunc.parametrize("row", rows, ids=[row["file"] for row in rows])


def rows_in(folder):
    lines = (folder / "EXPECTED.tsv").read_text().splitlines()
    for row in csv.DictReader(lines, delimiter="\t"):
        note, says = row.get("note", ""), CAUSES.get(row["file"], row.get("says") or "")
        refusal = "allowed" if "an error" in note or row["vertices"] == "error" else "no"
        usual = {
            "use": "hypergraph" if "a hypergraph, and" in note else "graph",
            "refusal": refusal,
        }
        yield usual | row | {"path": folder / row["file"], "says": says}


def under_ulimit(path):
    line = f'ulimit -v 4000000; exec "{sys.executable}" -m gpucoarsen inspect "{path}"'
    return subprocess.run(["sh", "-c", line], capture_output=True, text=True).stderr


def test_a_claim_beyond_ulimit_is_refused(write):
    path = write("%%MatrixMarket matrix coordinate pattern general\n70000000 70000000 1\n2 1\n")
    assert "ulimit allows 3.8 GiB" in under_ulimit(path)


def test_a_file_has_its_right_values(row, tmp_path, caplog):
    path, (use, *words) = row["path"], row["use"].split()
    if use == "limit":
        assert "ulimit allows" in under_ulimit(path)
        return
    options = dict(zip((word[2:] for word in words[::2]), [*words[1::2], True]))
    try:
        if use in ("classes", "partition"):
            check_table_of_vertices(use, path)
            return
        graph = read(path, **options)
    except InputError as error:
        assert row["refusal"] != "no" or path.name == HAS_TWO_READINGS, error
        assert re.search(row["says"], str(error), re.I)
        assert row["says"] or isinstance(error, TwoReadings)
        if isinstance(error, TwoReadings) and row["vertices"] and not path.name.startswith(OTHERS):
            options |= {"weight": "none"} if path.name == HAS_TWO_READINGS else {}
            assert any(has_sizes(found, row) for found in readings_of(path, **options))
        return
    assert row["refusal"] != "required" and bool(graph.nets) == (use == "hypergraph")
    assert row["vertices"] == "error" or has_sizes(graph, row)
    assert row["refusal"] == "allowed" or re.search(row["says"], caplog.text, re.I)
    if row.get("cut"):
        assert partition(graph_of(graph), 2, objective="cut").edge_cut == int(row["cut"])
    if row.get("total_weight"):
        assert graph_of(graph).to_scipy().sum() == 2 * int(row["total_weight"])
    labels = np.arange(graph.num_vertices) % 2
    write_labels(tmp_path / "out", graph, labels)
    assert read_labels(tmp_path / "out", graph).tolist() == labels.tolist()


def has_sizes(graph, row):
    edges = graph.counts["nets" if graph.nets else "edges"]
    is_of_the_kind = bool(graph.nets) == row["use"].startswith("hypergraph")
    return is_of_the_kind and (graph.num_vertices, edges) == (
        int(row["vertices"]),
        int(row["edges"]),
    )


def check_table_of_vertices(use, path):
    base = read_graph(path.with_name("base.csv"))
    if use == "classes":
        assert read_classes(path, data_of(base)).values.sum(axis=0).tolist() == [3, 3]
    else:
        assert evaluate(base, read_labels(path, data_of(base))).edge_cut == 1
