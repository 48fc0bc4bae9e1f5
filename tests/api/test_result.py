"""A result and a hierarchy show, save and convert themselves."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Graph, Hierarchy, InputError, Sampling, coarsen, evaluate, partition, refine

NAMES = Graph.from_edges([("a", "b"), ("b", "c"), ("b", "d"), ("d", "e")])
RESULT = evaluate(NAMES, {"a": 0, "b": 0, "c": 1, "d": 1, "e": 2}, k=4)
CAVES = nx.connected_caveman_graph(8, 6)


def cells_of(shown):
    table = ElementTree.fromstring(shown._repr_html_().replace("<br>", "\n"))
    return table.find("caption").text, [[cell.text for cell in row] for row in table.iter("tr")]


def test_members_and_traffic():
    assert [RESULT.members(block) for block in range(RESULT.k)] == [
        ["a", "b"],
        ["c", "d"],
        ["e"],
        [],
    ]
    assert RESULT.traffic().tolist() == [[0, 1, 0, 0], [2, 0, 1, 0], [0, 1, 0, 0], [0] * 4]
    assert RESULT.traffic().dtype == np.int64
    assert evaluate(nx.path_graph(5), [0, 0, 1, 1, 0]).members(0) == [0, 1, 4]
    with pytest.raises(InputError, match="block"):
        RESULT.members(4)


def test_estimated_traffic_keeps_its_fractions():
    result = evaluate(CAVES, np.arange(48) % 3, sampling=Sampling(np.arange(48) < 20, (2,), 4))
    assert (result.traffic() % 1).any()
    assert result.traffic().sum(axis=1) == pytest.approx(result.block_volumes, abs=0.5)


def test_save_writes_a_partition_file(tmp_path):
    RESULT.save(str(tmp_path / "blocks.csv"))
    assert (tmp_path / "blocks.csv").read_text() == "id,block\na,0\nb,0\nc,1\nd,1\ne,2\n"


def test_a_result_passes_on_its_labels_and_its_k():
    assert evaluate(NAMES, RESULT).block_volumes.tolist() == [1, 3, 1, 0]
    assert evaluate(NAMES, RESULT, k=3).balanced and refine(NAMES, RESULT).k == 4
    reordered = Graph.from_edges([("e", "d"), ("d", "b"), ("c", "b"), ("b", "a")])
    assert evaluate(reordered, RESULT).mapping == RESULT.mapping
    devices = partition(CAVES, (2, 4), preset="fast")
    assert evaluate(CAVES, devices).machines.labels.tolist() == devices.machines.labels.tolist()
    with pytest.raises(InputError, match="a block for none of the graph's vertices"):
        evaluate(CAVES, RESULT)


def test_the_tables_for_notebooks():
    caption, rows = cells_of(RESULT)
    assert rows[0] == ["block", "weight", "volume", "halo", "messages"]
    assert rows[1:3] == [list("02121"), list("12322")]
    assert "4 blocks" in caption and "MCV 3" in caption and "NOT balanced" in caption
    caption, rows = cells_of(evaluate(CAVES, np.arange(48)))
    assert len(rows) == 17 and "16 busiest blocks and the lightest" in caption
    _, rows = cells_of(
        evaluate(Graph.from_edges([(v, v + 1) for v in range(40)]), np.arange(41) // 2)
    )
    assert len(rows) == 18 and rows[-1][:2] == ["20", "1"]
    _, rows = cells_of(coarsen(nx.path_graph(4), size=2))
    assert rows[:2] == [["level", "vertices", "edges", "heaviest vertex"], list("0431")]


def test_the_plots_show_the_figures(tmp_path):
    figure = RESULT.plot(tmp_path / "blocks.svg")
    panels = {axes.get_title(): axes for axes in figure.axes}
    assert [bar.get_height() for bar in panels["Volume (sent)"].patches] == [1, 3, 1, 0]
    assert panels["Traffic"].images[0].get_array().tolist() == RESULT.traffic().tolist()
    assert "<svg" in (tmp_path / "blocks.svg").read_text() and b"PNG" in figure._repr_png_()
    with pytest.raises(InputError, match="must end in"):
        RESULT.plot(tmp_path / "blocks.txt")

    hierarchy = coarsen(CAVES, size=8)
    hierarchy.save(tmp_path / "levels")
    for shown in (hierarchy, Hierarchy.load(tmp_path / "levels")):
        levels, clusters = shown.plot().axes
        assert list(levels.lines[0].get_ydata()) == [g.num_vertices for g in hierarchy.levels]
        assert clusters.patches[0].get_data().values.sum() == 48


def test_the_traffic_counts_each_vertex_at_its_size():
    path = Graph(nx.path_graph(4), vertex_sizes=[1, 5, 7, 1])
    assert evaluate(path, [0, 0, 1, 1]).traffic().tolist() == [[0, 5], [7, 0]]


def test_a_block_that_only_receives_much_is_among_the_busiest_in_the_table():
    inward = Graph.from_edges([(leaf, 99) for leaf in range(99)], directed=True)
    assert "99" in [row[0] for row in cells_of(evaluate(inward, np.arange(100)))[1]]
