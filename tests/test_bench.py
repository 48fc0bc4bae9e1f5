"""The benchmarks fail on anything missing, and never report a result of other code."""

import sys

import networkx as nx
import numpy as np
import pytest

from bench import graphs, records, tables
from gpucoarsen import Graph, evaluate, read_graph

KARATE = nx.to_numpy_array(nx.karate_club_graph(), weight=None)


def test_a_checksum_ignores_the_numbering_and_nothing_else():
    order, rewired = np.random.default_rng(0).permutation(34), nx.from_numpy_array(KARATE)
    nx.double_edge_swap(rewired, seed=1)  # keeps every degree
    assert graphs.checksum(Graph(KARATE[order][:, order])) == graphs.checksum(Graph(KARATE))
    others = [KARATE, 2 * KARATE, rewired]
    others += [Graph(half(KARATE), directed=True) for half in (np.triu, np.tril)]
    assert len({graphs.checksum(Graph(graph)) for graph in others}) == 5


def test_a_download_becomes_a_listed_graph_and_faults_are_named(tmp_path, monkeypatch):
    row = {"folder": "graphs/networks", "name": "club", "source": "the library"}
    row["checksum"] = graphs.checksum(Graph(KARATE))
    monkeypatch.setattr(graphs, "listed", lambda: [row])
    assert "lacks club, from the library" in graphs.faults(tmp_path, {row["folder"]})[0]

    edges = [*np.argwhere(KARATE).tolist(), (50, 51)]
    (tmp_path / "club.txt").write_text("".join(f"{99 - u} {99 - v}\n" for u, v in edges))
    monkeypatch.setattr(
        sys, "argv", ["", "networks/club", str(tmp_path / "club.txt"), str(tmp_path)]
    )
    graphs.main()
    saved = tmp_path / row["folder"] / "club.graph"
    assert read_graph(saved).num_vertices == 34 and not graphs.faults(tmp_path, {row["folder"]})
    saved.write_text("2 1\n2\n1\n")
    assert "is not the graph" in graphs.faults(tmp_path, {row["folder"]})[0]


def test_the_listed_graphs_are_the_real_ones(data):
    assert not graphs.faults(data, {row["folder"] for row in graphs.listed()})


def test_a_record_of_other_code_is_not_read(tmp_path, monkeypatch):
    record = records.Record.of("club", "fast", 1, evaluate(KARATE, np.arange(34) % 2), 0.5)
    records.Records(tmp_path / "runs.csv").add(record)
    assert records.Records(tmp_path / "runs.csv").mean("club", 2, "fast", "mcv") == record.mcv
    monkeypatch.setattr(records, "code_of", lambda tool: "a later release")
    assert not records.Records(tmp_path / "runs.csv").has("club", 2, "fast")


def test_a_table_is_not_replaced_by_one_with_fewer_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ROOT", tmp_path)
    (tmp_path / "README.md").write_text("<!-- table a -->\n1\n2\n<!-- end -->")
    with pytest.raises(SystemExit, match="would lose rows"):
        tables.publish({"a": "3"})
    tables.publish({"a": "3\n4"})
    assert (tmp_path / "README.md").read_text() == "<!-- table a -->\n3\n4\n<!-- end -->"
