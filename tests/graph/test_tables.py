"""The tables that people hold: dicts of columns, queries, streams, and Spark's folders."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from gpucoarsen import Graph, InputError, read_graph

FRAME = pd.DataFrame({"weight": [2, 3, 4], "target": ["b", "c", "d"], "source": ["a", "b", "a"]})
ARCS = {("a", "b", 2), ("b", "c", 3), ("a", "d", 4)}


def query(text="select * from edges"):
    return duckdb.connect().from_df(FRAME).query("edges", text)


class Stream:
    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(FRAME).__arrow_c_stream__(requested_schema)


def arcs_of(graph):
    arcs, ids = graph.to_scipy().tocoo(), graph.ids
    return set(zip(ids[arcs.row], ids[arcs.col], arcs.data))


@pytest.mark.parametrize("build", [Graph, Graph.from_edges])
@pytest.mark.parametrize(
    "table",
    [
        lambda: FRAME.to_dict("list"),
        FRAME.to_dict,
        lambda: FRAME.to_dict("series"),
        lambda: query().fetchnumpy(),
        query,
        lambda: pl.from_pandas(FRAME).lazy(),
        lambda: pa.table(FRAME).to_reader(),
        Stream,
    ],
)
def test_each_kind_of_table_gives_the_same_graph(build, table):
    assert arcs_of(build(table(), directed=True)) == ARCS


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (lambda: {"src": [1, 2, 3], "dst": [1, 2]}, "src has 3, dst has 2"),
        (lambda: query("select weight src, nullif(weight, 3) dst from edges").fetchnumpy(), "miss"),
        (lambda: query("select source from edges"), "needs two columns"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        Graph(table())


def test_a_dict_of_neighbours_stays_one():
    flow = Graph({"source": ["a", "b"], "a": ["target", "b"], "target": ["a", "b"]})
    assert set(flow.ids) == {"source", "a", "b", "target"}
    assert Graph({"u": ["v"], "v": ["u"]}).ids.tolist() == ["u", "v"]
    assert Graph({"ann": {1, 2, 3}, "bo": {2, 3, 4}}).num_vertices == 6
    with pytest.raises(InputError, match="or the columns of a table"):
        Graph({"ann": np.array([1, 2, 3]), "bo": np.array([2, 3, 4])})


def test_a_folder_of_parts_is_one_table(tmp_path):
    FRAME[:1].astype({"weight": "int32"}).to_parquet(tmp_path / "part-0.snappy.parquet")
    FRAME[:0].to_parquet(tmp_path / "part-1.snappy.parquet")
    FRAME[1:].to_parquet(tmp_path / "part-2.snappy.parquet")
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part-0.snappy.parquet.crc").write_text("checksum")
    assert arcs_of(read_graph(tmp_path, directed=True)) == ARCS

    FRAME[["source", "target"]].to_parquet(tmp_path / "part-3.parquet")
    with pytest.raises(InputError, match=r"part-3\.parquet has the columns source, target, but"):
        read_graph(tmp_path)
    (tmp_path / "part-3.parquet").write_text("PAR1")
    with pytest.raises(InputError, match=r"part-3\.parquet is not a whole Parquet file"):
        read_graph(tmp_path)


def test_a_column_may_stand_in_the_names_of_subfolders(tmp_path):
    FRAME.to_parquet(tmp_path, partition_cols=["source"])
    assert arcs_of(read_graph(tmp_path, directed=True)) == ARCS
