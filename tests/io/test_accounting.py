"""Reading gives the graph that was written, and a notice says what it left out."""

import datetime
import decimal
import io
import os
import re
import subprocess
import sys
import uuid

import networkx as nx
import numpy as np
import polars as pl
import pyarrow as arrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import feather, parquet

from gpucoarsen import Graph, InputError, evaluate, partition, read_graph
from gpucoarsen.graph.graph import data_of
from gpucoarsen.io.partition_files import read_classes, read_labels

TRIANGLES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)]


def edges_of(graph):
    ids, (tails, heads) = list(map(str, graph.ids.tolist())), graph.to_scipy().nonzero()
    return {frozenset([ids[u], ids[v]]) for u, v in zip(tails, heads)}


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("# made today\n% by us, for you\n0,1\n1,2\n", None),
        ("My graph\nsource,target\n0,1\n1,2\n", "1 line .* line 1: 'My graph'"),
        ("0 1\n# 5 6\n\n1 2\n% end\n#\n", "2 lines .* line 2: '# 5 6'"),
        ("source target\n# 5 6\n0 1\n1 2\n", "line 2: '# 5 6'"),
        ("host,peer\n10.0.0.1,10.0.0.2\n10.0.0.2,10.0.0.3\n", None),
        ("0,1\n#7,1\n1,2\n", "line 2: '#7,1'"),
        ("source,target\n0,1\nsource,target\n1,2\n", "line 3: 'source,target'"),
        ('source,target\na,"b\n# c"\n"b\n# c",d\n', None),
        ("Title\n3 2\n2\n1 3\n2\n", "line 1: 'Title'"),
        ("Title\n0,1,0\n1,0,1\n0,1,0\n", "line 1: 'Title'"),
        ("a: b\n# c: d\nb: a c\n", "line 2: '# c: d'"),
        ("source,target,price,kind\n0,1,5,x\n1,2,6,y\n", "numbers in 'price' were not used"),
        ("0 1 {'price': 5}\n1 2 {'price': 6}\n", "'price' were not used"),
        ('[{"source": 0, "target": 1, "km": 5}, {"source": 1, "target": 2}]', "'km' were not used"),
        ("0,1,1e20\n1,2,1e-20\n", "1 weights are too small"),
    ],
)
def test_what_is_not_used_gets_a_notice(caplog, text, notice):
    assert read_graph(io.StringIO(text)).num_edges == 2
    assert re.search(notice, caplog.text) if notice else "skipped" not in caplog.text


@pytest.mark.parametrize("save", [nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_attributes_of_edges(tmp_path, caplog, save):
    network = nx.Graph([(0, 1, {"weight": "2.5", "km": 7, "colour": "red"})])
    save(network, tmp_path / "a")
    for graph in (read_graph(tmp_path / "a"), Graph(network)):
        assert graph.to_scipy().max() == 2.5
    assert caplog.text.count("the numbers in 'km' were not used") == 2


def test_a_positive_weight_never_becomes_zero():
    graph = Graph.from_edges([(0, 1), (1, 2)], weights=[1e9, 1e-30], vertex_weights=[1e9, 1e-30, 0])
    assert evaluate(graph, [0, 0, 1]).edge_cut > 0
    assert (graph.vertex_weights > 0).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("giver,taker,year,note\na,b,2011,\nb,c,2014,\nc,a,2012,\n", "ab bc ca"),
        ("kind,source_x,target_y,how\nnone,a,b,x\ny,c,d,none\n", "ab cd"),
        ("von;nach\na;b\nb;c\n", "ab bc"),
        ("From here\tTo there\na\tb\nb\tc\n", "ab bc"),
        ('{"source": {"0": "a", "1": "b"}, "target": {"0": "b", "1": "c"}}', "ab bc"),
        ('{"edges": {"e1": {"source": "a", "target": "b"}}}', "ab"),
        ("4 4\n2 3 0\n1 3 0\n1 2 4\n3 0 0\n", "01 02 12 23"),
    ],
)
def test_what_a_file_says_outranks_a_guess(text, edges):
    assert edges_of(read_graph(io.StringIO(text))) == set(map(frozenset, edges.split()))


@pytest.mark.parametrize("form", ["192.168.100.{}0{}", "1.{}.{}", "%C3%8{}{}"])
def test_names_that_look_like_numbers_or_comments(form):
    rows = [(form.format(1, u), form.format(1, v)) for u, v in TRIANGLES]
    text = "".join(f"{u},{v},{100 + i},80\n" for i, (u, v) in enumerate(rows))
    found = read_graph(io.StringIO(f"client,server,bytes,port\n{text}"))
    assert edges_of(found) == set(map(frozenset, rows))


def test_classes_in_any_column_or_as_json(write):
    graph = data_of(Graph.from_edges([(0, 1), (1, 2)]))
    table = write("id,town,age\n0.0,x,old\n1.0,y,old\n2.0,x,young\n")
    with pytest.raises(InputError, match="--class-column"):
        read_classes(table, graph)
    for path, column in (table, "age"), (table, 3), (write('{"2": 1, "0": 0, "1": 0}', "j"), None):
        assert read_classes(path, graph, column).values.tolist() == [[1, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_any_encoding_of_standard_output(write, encoding):
    path = write("source,target\n\u03b1,\u03b2\n", "a.csv")

    def output(*words):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        return subprocess.check_output(
            [sys.executable, "-m", "gpucoarsen", *words], env=environment
        )

    assert rb"\u03b1" in output("inspect", path)
    assert "\u03b1,0" in output("partition", path, "1", "-o", "-").decode()


NUMBERS = [arrow.int8(), arrow.int64(), arrow.uint32(), arrow.float32(), arrow.float64()]
TEXTS = [arrow.string(), arrow.large_string(), arrow.string_view()]
SAME_IDS = {
    **dict.fromkeys(NUMBERS, int),
    **dict.fromkeys([*TEXTS, arrow.dictionary(arrow.int8(), arrow.string())], str),
    arrow.decimal128(9, 0): decimal.Decimal,
}
OTHER_IDS = {
    arrow.binary(): lambda v: bytes([200, v]),
    arrow.large_binary(): lambda v: b"name %d" % v,
    arrow.binary(16): lambda v: uuid.UUID(int=2**127 + v).bytes,
    arrow.uuid(): lambda v: uuid.UUID(int=2**127 + v).bytes,
    arrow.time64("ns"): lambda v: v + 1,
    arrow.timestamp("ns", "UTC"): lambda v: v + 1,
    arrow.date32(): lambda v: datetime.date(2020, 1, 1 + v),
    arrow.duration("ns"): int,
}
ANY_VALUES = (
    SAME_IDS
    | OTHER_IDS
    | {
        arrow.bool_(): bool,
        arrow.null(): lambda v: None,
        arrow.float16(): np.float16,
        arrow.list_(arrow.int32()): lambda v: [v],
        arrow.struct([("x", arrow.int32())]): lambda v: {"x": v},
        arrow.map_(arrow.string(), arrow.int32()): lambda v: [("x", v)],
    }
)
ends = st.tuples(*[st.sampled_from(list(SAME_IDS))] * 2) | st.sampled_from(
    [(t, t) for t in OTHER_IDS]
)


@settings(max_examples=6 * settings().max_examples)
@given(
    ends=ends,
    others=st.lists(st.sampled_from(list(ANY_VALUES)), max_size=3),
    save=st.sampled_from([parquet.write_table, feather.write_feather]),
    output=st.sampled_from(["out.csv", "out.parquet"]),
)
def test_columns_of_any_arrow_type(tmp_path, ends, others, save, output):
    values = [*zip(*TRIANGLES), *[range(7)] * len(others)]
    columns = [arrow.array(map(ANY_VALUES[t], own), t) for t, own in zip([*ends, *others], values)]
    save(arrow.table(columns, ["source", "target", *["more"] * len(others)]), tmp_path / "in")
    graph = read_graph(tmp_path / "in")
    assert (graph.num_vertices, graph.num_edges) == (6, 7)
    result = partition(graph, 2, preset="fast")
    result.save(tmp_path / output)
    assert output.endswith("parquet") or "b'" not in (tmp_path / output).read_text()
    assert read_labels(tmp_path / output, data_of(graph)).tolist() == result.labels.tolist()


@pytest.mark.parametrize("kind", list(ANY_VALUES), ids=str)
@pytest.mark.parametrize("role", ["source", "weight"])
def test_a_column_that_cannot_serve_gets_a_clear_error(tmp_path, kind, role):
    columns = {
        "source": [0, 1, 2],
        "target": [1, 2, 0],
        role: arrow.array(map(ANY_VALUES[kind], range(3)), kind),
    }
    feather.write_feather(arrow.table(columns), tmp_path / "in")
    try:
        assert read_graph(tmp_path / "in").num_edges in (2, 3)
    except InputError as error:
        assert re.search("hashable|missing|real numbers", str(error))


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(list("012345"))])
def test_the_categories_of_polars(tmp_path, kind):
    frame = pl.DataFrame(np.array(TRIANGLES).astype(str), ["source", "target"]).cast(kind)
    frame.write_ipc(tmp_path / "in")
    assert edges_of(read_graph(tmp_path / "in")) == edges_of(Graph.from_edges(TRIANGLES))


def test_a_repeated_name_of_an_end_is_refused(tmp_path):
    table = arrow.table([[0, 1], [1, 2], [5, 6]], ["source", "target", "target"])
    parquet.write_table(table, tmp_path / "in")
    with pytest.raises(InputError, match=r"--target 2 .*--target 3 "):
        read_graph(tmp_path / "in")
