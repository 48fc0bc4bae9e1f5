"""A partition goes from one day's graph to the next, and is compared with others."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given

from gpucoarsen import Graph, InputError, compare, evaluate, partition, refine, repartition
from tests.graphs import randoms

CAVES = nx.connected_caveman_graph(4, 6)
AWAY = [1, 8, 15]


def day(name, away=()):
    return Graph.from_edges([(name(u), name(v)) for u, v in CAVES.edges if not {u, v} & {*away}])


@pytest.fixture(params=[lambda v: v + 500, "{:03}".format, lambda v: bytes([200, v])])
def name(request):
    return request.param


@pytest.mark.parametrize("call", [evaluate, refine, repartition])
def test_each_function_takes_each_form(call, name, tmp_path):
    graph = day(name)
    first = partition(graph, 4)
    first.save(csv := tmp_path / "a.csv")
    first.save(parquet := tmp_path / "a.parquet")
    frame = pd.read_parquet(parquet)[::-1]
    frames = frame, pd.read_csv(csv), pl.read_parquet(parquet), pa.table(frame)
    for form in (csv, str(parquet), *frames, frame.set_index("id")["block"]):
        assert call(graph, form).mapping == first.mapping
    with pytest.raises(InputError, match="columns id and block"):
        call(graph, frame.rename(columns={"block": "shard"}))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_absent_ids_come_back_to_their_blocks(name, suffix, tmp_path, caplog):
    first, path = partition(day(name), 4), tmp_path / f"shards.{suffix}"
    first.save(path)
    second = repartition(day(name, AWAY), path, keep_absent=True, imbalance=0.2)
    assert len(second.labels) == 21 == second.block_weights.sum()
    second.save(path)
    for form in (path, second):
        third = repartition(day(name, AWAY[:1]), form, keep_absent=True, imbalance=0.2)
        assert repartition(day(name), third).mapping == first.mapping
        for call in (evaluate, refine):
            caplog.clear()
            assert call(day(name, AWAY[:2]), form).k == 4
            assert "left aside 2 ids" in caplog.text
    if suffix == "parquet":  # so that a join finds them
        assert set(pd.read_parquet(path)["id"]) == set(first.mapping)
    assert len(repartition(day(name, AWAY), path).mapping) == 21


def test_ids_that_are_gone_do_not_give_k(write, caplog):
    graph, path = Graph(nx.path_graph("abcd")), write("id,block\na,0\nb,0\nc,1\nd,1\nTotal,3\n")
    assert repartition(graph, path).k == evaluate(graph, path).k == 2
    with pytest.raises(InputError, match="'Total', in block 3; give k"):
        repartition(graph, path, keep_absent=True)
    assert "Total" not in repartition(graph, path, 2, keep_absent=True).mapping
    assert "dropped 1 absent" in caplog.text
    with pytest.raises(InputError, match="needs a graph with ids"):
        repartition(Graph(graph.to_scipy()), [0, 0, 1, 1, 1], keep_absent=True)


def test_a_mistyped_id_is_not_left_aside():
    with pytest.raises(InputError, match="'d' has no block"):
        evaluate(nx.path_graph("abcd"), {"a": 0, "b": 0, "c": 1, "D": 1, "e": 1})


@pytest.mark.parametrize("first", [1, 500])
def test_lines_that_count_the_ids_from_zero(first, write):
    """As release 0.1.0 wrote them for a graph in shards."""
    blocks = {v + first: v // 6 for v in CAVES}
    path = write("".join(f"{blocks.get(v, 0)}\n" for v in range(24 + first)))
    graph = day(lambda v: v + first)
    assert evaluate(graph, path).mapping == repartition(graph, path).mapping == blocks
    for more in (1, 3):
        later = [*CAVES.edges, *((v, 24 + v) for v in range(more))]
        result = repartition(Graph.from_edges(np.array(later) + first), path, imbalance=0.5)
        assert result.moved == 0 and blocks.items() <= result.mapping.items()


def test_the_lines_of_gpmetis_count_the_ids_from_one(write):
    path = write("".join(f"{v // 6}\n" for v in range(24)))
    later = Graph.from_edges(np.array([*CAVES.edges, (0, 24), (7, 25)]) + 1)
    assert repartition(later, path, imbalance=0.5).labels[:24].tolist() == [v // 6 for v in CAVES]


@given(randoms)
def test_the_blocks_are_matched_as_well_as_they_can_be(random):
    one, other = (
        np.array([random.randrange(k) for _ in CAVES]) for k in (4, random.choice([2, 5]))
    )
    most = max((np.array(order)[one] == other).sum() for order in itertools.permutations(range(5)))
    rows = compare(CAVES, [one, other]).rows
    assert [row["differing"] for row in rows[:2]] == [0, (24 - most) / 24]


def test_a_comparison(tmp_path):
    graph, ours = day("user{}".format), [v // 6 for v in CAVES]
    found = compare(graph, {"ours": partition(graph, 4), "$half$": [0] * 18 + [1] * 6})
    assert [(row["name"], row["k"]) for row in found.rows] == [
        ("ours", 4),
        ("$half$", 2),
        ("hash of the ids", 4),
    ]
    assert [row["worst_imbalance"] for row in found.rows[:2]] == [0, 0.5]
    assert found.rows[2]["total_volume"] > 3 * found.rows[0]["total_volume"]
    assert "50.0%" in repr(found) and "<td>$half$" in found._repr_html_()
    assert len(found.plot(tmp_path / "a.png").axes) == 4
    # An id has the same hash in any graph.
    fewer = compare(day("user{}".format, AWAY), [found.results[0]]).results[-1]
    assert fewer.mapping.items() <= found.results[-1].mapping.items()
    assert compare(CAVES, [[0] * 18 + [1] * 6], targets=[3, 1]).rows[0]["worst_imbalance"] == 0
    with pytest.raises(InputError, match="a list of partitions"):
        compare(CAVES, ours)
    with pytest.raises(InputError, match="partition 2: labels must have length 24"):
        compare(CAVES, [ours, ours[1:]])
