"""Folders of shards, and the work that a block does under partial sums."""

import json
import subprocess
import sys
from dataclasses import fields

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

from gpucoarsen import (
    Graph,
    Hypergraph,
    InputError,
    Shard,
    evaluate,
    partition,
    refine,
    repartition,
)
from gpucoarsen.api import shard_saving
from tests.graphs import web

WEB = web(2000, 9000)
BOTH = {"balance": ["vertices", "edges"], "partial_sums": True}


def work_of(result):
    shards = map(result.shard, range(result.k))
    return [s.edge_index.shape[1] + sum(e.shape[1] for e in s.sum_edges.values()) for s in shards]


@pytest.mark.parametrize("sums", [False, True])
def test_a_worker_needs_only_its_own_file(tmp_path, sums):
    result, x = partition(Graph(WEB, directed=True), 4, partial_sums=sums), np.eye(2000, 3)
    result.save_shards(tmp_path, {"../x": x, "text": np.array(["a", "bc"] * 1000, object)})
    for block in (0, 1, 3):
        (tmp_path / f"block-{block}.npz").unlink()
    found, expected = Shard.load(tmp_path, 2), result.shard(2)
    for name in (field.name for field in fields(Shard) if field.name != "data"):
        np.testing.assert_equal(getattr(found, name), getattr(expected, name))
    assert (found.data["../x"] == x[found.vertices]).all() and set(found.data["text"]) == {
        "a",
        "bc",
    }
    degrees = (Graph(WEB, directed=True).to_scipy() != 0).sum(axis=0)
    assert (found.degrees == degrees[found.vertices]).all()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert [manifest[key] for key in ("version", "k", "directed", "partial_sums")] == [
        1,
        4,
        True,
        sums,
    ]
    code = "import sys, gpucoarsen as g; g.Shard.load(sys.argv[1], 2)"
    code += "; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)


def test_rows_follow_the_ids(tmp_path):
    result = partition(Graph.from_edges([("a", "b"), ("b", "=ü"), ("=ü", "d")]), 2)
    result.save_shards(tmp_path, {"age": pd.Series({"d": 4, "=ü": 3, "b": 2, "a": 1})})
    shard = Shard.load(tmp_path, result.mapping["d"])
    assert (shard.ids.tolist(), shard.data["age"].tolist()) == (["=ü", "d"], [3, 4])


def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    partition(WEB, 4).save_shards(tmp_path)
    before, real, made = {p: p.read_bytes() for p in tmp_path.iterdir()}, shard_saving.arrays_of, []

    def failing(shard):
        made.append(shard)
        if len(made) == 2:
            raise KeyboardInterrupt
        return real(shard)

    monkeypatch.setattr(shard_saving, "arrays_of", failing)
    with pytest.raises(KeyboardInterrupt):
        partition(WEB, 2).save_shards(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    partition(WEB, 2).save_shards(tmp_path)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"x": np.zeros(3)}, "a row for each of the 2,000"),
        ({"x": sparse.eye(2000)}, "a dense array"),
        ({"x": [{}] * 2000}, "pickle"),
        (np.zeros(2000), "map names to arrays"),
    ],
)
def test_bad_data_leave_no_folder(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        partition(WEB, 2, preset="fast").save_shards(tmp_path / "parts", data)
    assert not list(tmp_path.iterdir())


def test_bad_folders_are_refused(tmp_path):
    (result := partition(WEB, 3, preset="fast")).save_shards(tmp_path)
    (tmp_path / "block-0.npz").replace(tmp_path / "block-1.npz")
    (tmp_path / "block-2.npz").write_bytes((tmp_path / "block-2.npz").read_bytes()[:-99])
    for block, cause in enumerate(["No such file", "holds block 0", "is damaged", "block must"]):
        with pytest.raises(InputError, match=cause):
            Shard.load(tmp_path, block)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="upgrade gpucoarsen"):
        Shard.load(tmp_path, 0)
    manifest.write_text('{"name": "another program"}')
    with pytest.raises(InputError, match="name another folder"):
        result.save_shards(tmp_path)
    with pytest.raises(InputError, match="no shards"):
        partition(Hypergraph([[1, 2], [2, 3]]), 2).save_shards(tmp_path / "nets")


@pytest.mark.parametrize("options", [{}, {"k": (2, 4)}, {"targets": [1] * 6 + [2, 2]}], ids=str)
@pytest.mark.parametrize("directed", [False, True])
def test_the_arcs_that_a_block_adds_up_are_balanced(directed, options):
    graph = Graph(WEB, directed=directed)
    result, targets = (
        partition(graph, **{"k": 8} | options, **BOTH),
        options.get("targets", [1] * 8),
    )
    work, shares = work_of(result), np.divide(targets, sum(targets))
    assert result.balanced and result.block_loads[:, 1].tolist() == work
    assert (work <= 1.03 * np.ceil(sum(work) * shares)).all()
    assert evaluate(graph, result, targets=targets, **BOTH).block_loads[:, 1].tolist() == work
    assert not result.machines or result.machines.block_loads[1, 1] == sum(work[4:])


def test_a_partition_for_halos_is_not_called_balanced_and_can_be_mended():
    graph, plain = nx.star_graph(400), np.minimum(np.arange(401), 1)
    assert evaluate(graph, plain, balance="edges").balanced
    options = {"imbalance": 0.01, "balance": "edges", "partial_sums": True}
    given = evaluate(graph, plain, **options)
    assert not given.balanced and given.block_loads[:, 0].tolist() == work_of(given)
    for mended in refine(graph, plain, **options), repartition(graph, plain, **options):
        assert mended.balanced and max(work_of(mended)) <= 404


def test_a_hub_may_have_more_arcs_than_a_block():
    assert max(work_of(partition(nx.star_graph(399), 8, **BOTH))) <= 103


def test_the_free_arcs_level_the_work_as_far_as_a_linear_program_can():
    graph, k = Graph(WEB, directed=True), 5
    labels = np.random.default_rng(0).choice(k, 2000, p=[0.17, 0.19, 0.2, 0.21, 0.23])
    result = evaluate(graph, labels, **BOTH)
    shards, (tails, heads) = list(map(result.shard, range(k))), graph.to_scipy().nonzero()
    rows = {(v, b) for b, shard in enumerate(shards) for own in shard.halo.values() for v in own}
    sums = {
        (v, b) for b, shard in enumerate(shards) for own in shard.sum_heads.values() for v in own
    }
    bounds = [
        (0 if (u, labels[v]) in rows or labels[u] == labels[v] else 1, (v, labels[u]) in sums)
        for u, v in zip(tails, heads)
    ]
    shifts = np.column_stack([(np.eye(k)[labels[tails]] - np.eye(k)[labels[heads]]).T, -np.ones(k)])
    costs = np.append(np.zeros(len(tails)), 1)
    best = optimize.linprog(costs, shifts, -np.bincount(labels[heads]), bounds=[*bounds, (0, None)])
    assert max(work_of(result)) <= best.fun + k
    sent = [sum(map(len, [*shard.sends.values(), *shard.sum_heads.values()])) for shard in shards]
    assert sent == result.block_volumes.tolist()


def test_an_arc_with_a_row_of_its_own_may_go_into_a_sum():
    assert work_of(evaluate(nx.cycle_graph(24), np.arange(24) // 12, **BOTH)) == [24, 24]
