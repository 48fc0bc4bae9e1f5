"""A file that has two readings is refused, and each option in the message gives one of them."""

import numpy as np
import pytest

from gpucoarsen import InputError
from gpucoarsen.graph.columns.doubt import TwoReadings
from gpucoarsen.io.feature_files import read_features
from gpucoarsen.io.partition_files import read_labels
from tests.io.readings import nets_in, read

TIMES = "".join(
    f"{20 * (i // 3)} {i % 7 + 15} {(i + i // 7 % 3 + 1) % 7 + 15}\n" for i in range(21)
)
# For each option, the numbers of vertices, and of edges or nets.
GRAPHS = [
    ("5 6\n1 2\n2 3\n3 4\n4 5\n5 1\n1 3\n", {"--header": (5, 6), "--no-header": (6, 7)}),
    ("left,right\nAda,Bob\nBob,Cy\n", {"--header": (3, 2), "--no-header": (5, 3)}),
    ("0,1,2,3,4\n1,2,3,4,0\n", {"--format edge-index": (5, 5), "--format edgelist": (3, 2)}),
    ("0,2,1\n3,0,1\n4,1,0\n", {"--format matrix": (3, 3), "--format edgelist": (5, 3)}),
    (
        "100,1,2\n101,2,3\n102,3,1\n",
        {"--source 1 --target 2": (6, 3), "--source 2 --target 3": (3, 3)},
    ),
    (TIMES, {"--source 1 --target 2": (13, 20), "--source 2 --target 3": (7, 21)}),
    ("student,course\n1,2\n2,1\n", {"--bipartite": (4, 2), "--no-bipartite": (2, 1)}),
    ("pupil,school\n1,2\n2,1\n", {"--bipartite": (4, 2), "--no-bipartite": (2, 1)}),
    ("a,b\n#c,d\nb,d\n", {"--comments": (3, 2), "--no-comments": (4, 3)}),
    (
        "a,b,c\nb,c\nb,d\nc,d,e\n",
        {"--hypergraph": (5, 4), "--format adjlist": (5, 6), "--format edgelist": (4, 4)},
    ),
    (
        "from,to,count,value\n1,2,3,4\n",
        {"--weight count": (2, 1), "--weight value": (2, 1)},
    ),
]
HYPERGRAPHS = [
    ("a 1 2\nb 2 3 4\nc 1 4\nd 3 1\n", {"--format adjlist": (4, 4), "--format nets": (8, 4)}),
    (
        "1,0,0,1\n1,1,0,0\n0,1,1,0\n",
        {"--format matrix": (3, 4), "--format matrix --transpose": (4, 3), "--format nets": (2, 3)},
    ),
    (
        "order,item\n7,1\n7,2\n8,2\n8,3\n",
        {
            "--source item --target order": (3, 2),
            "--source order --target item": (2, 3),
            "--format nets": (5, 4),
        },
    ),
]


@pytest.mark.parametrize(
    ("text", "readings", "hypergraph"),
    [(*case, False) for case in GRAPHS] + [(*case, True) for case in HYPERGRAPHS],
)
def test_the_message_names_each_reading(text, readings, hypergraph):
    with pytest.raises(TwoReadings) as refusal:
        read(text, hypergraph=hypergraph)
    for (flags, sizes), meaning in zip(readings.items(), refusal.value.meanings, strict=True):
        assert f" {flags} {meaning.effect}" in str(refusal.value)
        found = read(text, **{"hypergraph": hypergraph, **meaning.options})
        assert (found.num_vertices, found.counts["nets" if found.nets else "edges"]) == sizes, flags


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("5,6,7", "line 5002: the row's length is 3"),
        ("NULL,6", "line 5002: the source .* is missing"),
        ("Total,5000", "line 5002 has 'Total'"),
    ],
)
def test_the_whole_file_is_judged(last, cause):
    rows = "".join(f"{v},{v * 7 % 5000 + 1}\n" for v in range(5000))
    with pytest.raises(InputError, match=cause):
        read(f"from,to\n{rows}{last}\n")


def test_two_kinds_that_meet_only_at_the_end():
    rows = "user,film\n" + "".join(f"{v % 50},{v + 100}\n" for v in range(5000))
    assert read(rows).num_vertices == 5050
    with pytest.raises(TwoReadings, match="--bipartite"):
        read(f"{rows}100,3\n")


def test_the_weights_of_a_table_of_pins(write):
    text = "net,node,cost\na,1,5\na,2,5\nb,2,7\nb,3,7\n"
    found = read(text, hypergraph=True, weight="cost")
    assert nets_in(found) == [["1", "2"], ["2", "3"]]
    assert found.nets.weights.tolist() == [5, 7]
    with pytest.raises(InputError, match="'b'"):
        read(text.replace("3,7", "3,8"), hypergraph=True, weight="cost")


def test_rows_without_ids_do_not_go_by_first_mention(write, tmp_path):
    named, numbered = read("from,to\nb,a\na,c"), read("from,to\n2,1\n1,3")
    np.save(tmp_path / "x.npy", np.eye(3))
    for reader, path in (read_features, tmp_path / "x.npy"), (read_labels, write("0\n1\n1\n")):
        assert len(reader(path, numbered)) == 3
        with pytest.raises(InputError, match="no order"):
            reader(path, named)
