import csv
import io
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpucoarsen import Graph, InputError, evaluate, read_graph
from gpucoarsen.graph.graph import data_of
from gpucoarsen.io.partition_files import read_classes, read_fixed, read_labels, read_targets
from gpucoarsen.io.writing import replacing, write_labels

RISKY = [
    "=1+1",
    "+1",
    "-a",
    "@x",
    "007",
    "1e5",
    "1.50",
    "3/4",
    "SEPT2",
    "TRUE",
    "'q",
    "1234567890123456",
]
SAFE = ["Ada", "a,b", 'say "hi"', "Zoë", "#tag", "12", "id"]
LETTERS = data_of(Graph.from_edges([("a", "b"), ("b", "c")]))


def test_text_ids_stay_text_and_read_back(tmp_path):
    ids, path = RISKY + SAFE, tmp_path / "blocks.csv"
    graph, labels = Graph.from_edges(ids[:-1], ids[1:]), np.arange(len(ids)) % 3
    write_labels(path, data_of(graph), labels)
    assert path.read_bytes().startswith(b"\xef\xbb\xbfid,block\n")
    with path.open(encoding="utf-8-sig") as stream:
        assert [row[0] for row in csv.reader(stream)][1:] == ["'" + name for name in RISKY] + SAFE
    assert read_labels(path, data_of(graph)).tolist() == labels.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "0\n1\n1\n",
        "0\r\n\r\n1.0\r\n1",
        "Blocks\nID;Block\nc;1\n;\na;0\nb;1,0",
        "id\tblock\na\t0\nb\t1\nc\t1\n",
        "partition\n0\n1\n1\n",
        "node,partition\nc,1\nb,1\na,0\n",
        "# by hand\npart vertex\n1 c\n0 a\n# and\n1 b\n",
        ",block\n0,0\n1,1\n2,1\n",
        ",0\nc,1\na,0\nb,1\n",
        ",id,name,block\n0,c,C,1\n1,a,A,0\n2,b,B,1\n",
        "c 1\na 0\nb 1\n",
        "who,where\nc,1\na,0\nb,1\n",
    ],
)
def test_partitions_as_people_save_them(write, content):
    assert read_labels(write(content), LETTERS).tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0\n1\n", "2 blocks for the graph's 3 vertices"),
        ("0\n-1\n1\n", "line 2: the block '-1' is out of range"),
        ("0\n1 1\n", "line 2: expected one block per line"),
        ("id,block\na,0\nd,1\n", "'b' has no block, and there is no vertex 'd'"),
        ("id,block\na,0\na,1\n", "line 3: .* already has another block"),
        ("id,block\na,x\n", "line 2: the block 'x'"),
        ("id,block\na,0\nb,1\n", "vertex 'c' has no block"),
    ],
)
def test_bad_partitions_are_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_labels(write(content), LETTERS)


def test_a_file_of_fixed_vertices_may_leave_some_out(write):
    assert read_fixed(write("id,block\nb,1\n"), LETTERS, 2).tolist() == [-1, 1, -1]


def test_targets(write):
    assert read_targets("1,2.5", 2) == [1, 2.5]
    assert read_targets(str(write("0-1 = .125\n3:0 = 0.5\n")), 4) == [0.125, 0.125, 0.25, 0.5]
    with pytest.raises(InputError, match="line 1"):
        read_targets(str(write("4 = 0.5\n")), 4)
    with pytest.raises(InputError, match="no targets"):
        read_targets(str(write("")), 4)


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(write):
    path = write("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("stranger", ["0", "4", "01", "-1", "1.5", "٢", "9" * 30])
def test_a_graph_without_ids_knows_its_vertices_by_their_numbers(write, stranger):
    graph = data_of(read_graph(write("3 2\n2\n1 3\n2\n", "path.graph")))
    assert read_labels(write("id,block\n3,0\n'1,1\n2,2\n"), graph).tolist() == [1, 2, 0]
    with pytest.raises(InputError, match="line 3: the graph has no vertex"):
        read_labels(write(f"id,block\n1,0\n{stranger},0\n"), graph)


AWKWARD = st.sampled_from([*" \t\r\n,;|\"'=+-@#%\0\xa0\ufeff\x1a\ud800", "id", "1", "'%"])
IDS = st.lists(
    st.text(max_size=6) | st.lists(AWKWARD, max_size=4).map("".join),
    min_size=2,
    max_size=8,
    unique=True,
)


@settings(max_examples=20 * settings().max_examples)
@given(ids=IDS)
def test_any_ids_read_back_and_start_no_formula(tmp_path, ids):
    graph, path = data_of(Graph(dict.fromkeys(ids, ()))), tmp_path / "blocks.csv"
    labels = np.arange(len(ids)) % 2
    write_labels(path, graph, labels)
    assert read_labels(path, graph).tolist() == labels.tolist()
    text = path.read_bytes().decode("utf-8-sig")
    for delimiter in ",;\t| ":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) and len(cell) > 1 for cell in cells)

    # A user keeps some of the rows, in another order, to fix those vertices.
    header, *rows = csv.reader(io.StringIO(text))
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([header, *rows[:0:-1]])
    assert read_fixed(path, graph, 2).tolist() == [-1, *labels[1:]]


@pytest.mark.parametrize(
    "ids", [["a", " a", "'a", "#a"], [1, "1", 2, "2"], [-(2**63), 0, 5, 2**62]]
)
@pytest.mark.parametrize("name", ["blocks.csv", "blocks.parquet"])
def test_ids_that_are_spelled_alike_read_back(tmp_path, ids, name):
    graph = data_of(Graph(dict.fromkeys(ids, ())))
    write_labels(tmp_path / name, graph, np.arange(4))
    assert read_labels(tmp_path / name, graph).tolist() == [0, 1, 2, 3]


def test_ids_that_version_1_wrote_with_their_spaces_read_back(write):
    graph = data_of(Graph.from_edges([("Ann  ", " Bo"), (" Bo", "Cy\xa0Lee")]))
    assert read_labels(write("id,block\n Bo,1\nAnn  ,0\nCy\xa0Lee,2\n"), graph).tolist() == [
        0,
        1,
        2,
    ]


@pytest.mark.parametrize(
    "content",
    [
        "x y\nz\nz\n",
        "class\nx y\nz\nz\n",
        'c z\na "x y"\nb z\n',
        "node,label\na,x y\nb,z\nc,z\n",
        "Id,Label,class\na,A,x y\nb,B,z\nc,C,z\n",
        "id,class\na,x y\nb,z\nc,z\nd,w\n",
    ],
)
def test_classes_as_people_save_them(write, content):
    classes = read_classes(write(content), LETTERS)
    assert classes.names == ("class z", "class x y")
    assert classes.values.tolist() == [[0, 1], [1, 0], [1, 0]]


def test_a_file_that_is_replaced_keeps_its_permissions(write):
    (path := write("old")).chmod(0o600)
    evaluate([[1], [0]], [0, 1]).save(path)
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("0\n1\n", 0o600)
