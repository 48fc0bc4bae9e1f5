"""What distributed jobs get from a result: shards, and DGL's folders."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from gpucoarsen import Graph, InputError, evaluate, partition, read_graph, refine
from gpucoarsen.dgl import write_assignment
from tests.graphs import public, randoms, small_graphs


@given(small_graphs, randoms)
def test_shards_hold_every_arc_once_and_what_one_sends_is_what_another_expects(graph, random):
    n = len(graph.vertices)
    k = random.randint(1, min(n, 5))
    result = evaluate(public(graph), [random.randrange(k) for _ in range(n)], k=k)
    shards, arcs = [result.shard(block) for block in range(k)], []
    for block, shard in enumerate(shards):
        assert shard.vertices.tolist() == np.flatnonzero(result.labels == block).tolist()
        assert sum(map(len, shard.sends.values())) == result.block_volumes[block]
        assert sum(map(len, shard.halo.values())) == result.block_halos[block]
        for owner, halo in shard.halo.items():
            assert shards[owner].vertices[shards[owner].sends[block]].tolist() == halo.tolist()
        positions = np.concatenate([shard.vertices, *shard.halo.values()])
        sources, targets = shard.edge_index
        arcs += zip(positions[sources], shard.vertices[targets], shard.edge_weights)
    expected = [(u, v, weight) for u in graph.vertices for v, weight in graph.adjacency[u].items()]
    assert sorted(arcs) == expected


@pytest.fixture
def chunks(tmp_path):
    """Eight users in a ring, who each buy one of four items, in three formats."""
    ring = np.column_stack([np.arange(8), (np.arange(8) + 1) % 8])
    np.savetxt(tmp_path / "0.csv", ring[:5], "%d")
    np.savetxt(tmp_path / "1.csv", ring[5:], "%d")
    np.save(tmp_path / "buys.npy", np.column_stack([np.arange(8), np.arange(8) // 2]))
    pd.DataFrame({"a": [0], "b": [1]}).to_parquet(tmp_path / "like.parquet")
    edges = {
        "user:knows:user": {
            "format": {"name": "csv", "delimiter": " "},
            "data": ["0.csv", "1.csv"],
        },
        "user:buys:item": {"format": {"name": "numpy"}, "data": ["buys.npy"]},
        "item:like:item": {"format": {"name": "parquet"}, "data": ["like.parquet"]},
    }
    nodes = {"node_type": ["user", "item"], "num_nodes_per_type": [8, 4]}
    (tmp_path / "metadata.json").write_text(
        json.dumps({**nodes, "edge_type": list(edges), "edges": edges})
    )
    return tmp_path


def test_from_dgls_chunks_to_its_assignment_folder(chunks):
    result = partition(chunks, 2, objective="exchange")
    assert read_graph(chunks / "metadata.json").num_edges == 17
    assert result.constraints == ("vertices", "user", "item")
    assert result.block_loads.tolist() == [[6, 4, 2]] * 2
    assert result.mapping["item", 3] == result.labels["item"][3]
    assert refine(chunks, result.labels, objective="exchange").exchange == result.exchange == 2
    write_assignment(result, chunks / "out")
    meta = json.loads((chunks / "out" / "partition_meta.json").read_text())
    assert meta == {"version": "1.0.0", "num_parts": 2, "algo_name": "metis"}
    for kind, labels in result.labels.items():
        assert np.loadtxt(chunks / "out" / f"{kind}.txt").tolist() == labels.tolist()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0 1\n2\n", "1.csv: line 2: expected a source"),
        ("0 8\n", "'user' ends.*outside"),
        (None, "1.csv: No such"),
    ],
)
def test_a_bad_chunk_is_named(chunks, content, cause):
    (chunks / "1.csv").unlink() if content is None else (chunks / "1.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_graph(chunks)


def test_an_assignment_goes_by_the_vertices_numbers(tmp_path):
    shuffled = Graph.from_edges(np.array([2, 0], object), np.array([0, 1], object))
    write_assignment(evaluate(shuffled, {0: 0, 1: 0, 2: 1}), tmp_path)
    assert (tmp_path / "_N.txt").read_text() == "0\n0\n1\n"
    with pytest.raises(InputError, match="without gaps"):
        write_assignment(evaluate(Graph.from_edges([(0, 2)]), [0, 1]), tmp_path)
    with pytest.raises(InputError, match="cannot be the name of a file"):
        write_assignment(evaluate(shuffled, [0, 1, 1]), tmp_path, node_type="../x")
