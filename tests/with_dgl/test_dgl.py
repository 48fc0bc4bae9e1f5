"""The helpers, against DGL itself. `make test-dgl` installs it."""

import inspect
import json
import re

import numpy as np
import pytest

from gpucoarsen import Graph, InputError, Sampling, coarsen, partition
from gpucoarsen.dgl import partition_assignment, partition_graph
from gpucoarsen.graph.generator import complex_network
from tests.pages import NETWORK, python_examples

dgl = pytest.importorskip("dgl", reason="DGL is not installed; make test-dgl runs these")
torch = pytest.importorskip("torch")


def homogeneous(graph):
    g = dgl.graph(
        tuple(torch.tensor(ends.tolist()) for ends in graph.to_scipy().nonzero()),
        num_nodes=graph.num_vertices,
    )
    g.ndata["train_mask"] = (torch.arange(graph.num_vertices) % 10 == 0).to(torch.uint8)
    return g


def shops():
    """Six buyers all go to the first of four shops."""
    buyers, first = torch.arange(6), torch.zeros(6, dtype=torch.long)
    g = dgl.heterograph({("shop", "serves", "buyer"): (first, buyers)}, {"buyer": 6, "shop": 4})
    g.nodes["buyer"].data["train_mask"] = buyers < 3
    return g


def test_one_call_writes_parts_and_trainers_and_leaves_dgl_as_it_was(tmp_path):
    g, before = homogeneous(complex_network(2000, 8000)), dict(vars(dgl.distributed.partition))
    options = {"fanouts": (5, 3), "batch_size": 8, "num_trainers_per_machine": 3, "preset": "fast"}
    original, _ = partition_graph(g, "net", 2, tmp_path, return_mapping=True, **options)
    assert vars(dgl.distributed.partition) == before
    job = Sampling(g.ndata["train_mask"], (5, 3), 8, like_dgl=True)
    expected = partition(
        Graph(g, directed=True), (2, 3), objective="exchange", preset="fast", sampling=job
    ).labels
    for machine in range(2):
        part, features, *_ = dgl.distributed.load_partition(str(tmp_path / "net.json"), machine)
        own = original[part.ndata[dgl.NID][part.ndata["inner_node"].bool()]]
        assert sorted(own.tolist()) == (expected // 3 == machine).nonzero()[:, 0].tolist()
        assert features["_N/trainer_id"].equal(expected[own])


@pytest.mark.parametrize("seed", range(3))
def test_dgl_accepts_the_parts_of_a_graph_with_a_small_type(tmp_path, seed):
    partition_graph(shops(), "shops", 3, tmp_path, seed=seed)
    ranges = json.loads((tmp_path / "shops.json").read_text())["node_map"]["shop"]
    assert sorted(end - first for first, end in ranges) == [1, 1, 2]


def test_training_edges_and_classes_by_type(tmp_path):
    g = shops()
    del g.nodes["buyer"].data["train_mask"]
    with pytest.raises(InputError, match="pass train_mask"):
        partition_graph(g, "shops", 2, tmp_path, fanouts=(5,))
    g.edata["train_mask"], classes = torch.arange(6) < 2, {"shop": torch.tensor([0, 1, 1, 0])}
    nodes, _ = partition_graph(g, "shops", 2, tmp_path, balance_ntypes=classes, return_mapping=True)
    assert sum(buyer < 2 for buyer in nodes["buyer"][:3].tolist()) == 1
    assert classes["shop"][nodes["shop"][:2]].sum() == 1


def test_it_takes_dgls_arguments_in_dgls_order_and_tells_what_it_achieved(tmp_path, caplog):
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(function).parameters.values()][:13]
        for function in (partition_graph, dgl.distributed.partition_graph)
    )
    assert ours == theirs
    g = homogeneous(complex_network(300, 600))
    original, _ = partition_graph(g, "net", 2, tmp_path, 2, "metis", None, True, True)
    assert (
        len(original) == 300 and json.loads((tmp_path / "net.json").read_text())["halo_hops"] == 2
    )
    assert re.search(r"2 parts: the busiest sends or receives \d+ rows.*an epoch", caplog.text)
    del g.ndata["train_mask"]
    partition_graph(g, "net", 2, tmp_path)
    assert "in a swap of halos" in caplog.text


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ({"fanout": (5, 5)}, "'fanout'; the nearest is 'fanouts'"),
        ({"labels": [0, 1]}, "'labels'; the nearest is"),
        ({"store_eids": True}, "needs use_graphbolt"),
    ],
)
def test_an_unknown_option_is_refused(tmp_path, option, said):
    with pytest.raises(InputError, match=said):
        partition_graph(shops(), "shops", 2, tmp_path, **option)
    assert not list(tmp_path.iterdir())


def test_the_objective_of_metis_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match='objective="volume"'):
        partition_graph(shops(), "shops", 2, tmp_path, objtype="vol")
    assert (tmp_path / "shops.json").exists()


def test_a_random_partition_is_left_to_dgl(tmp_path):
    g = homogeneous(complex_network(300, 600))
    partition_graph(g, "net", 2, tmp_path, part_method="random")
    assert json.loads((tmp_path / "net.json").read_text())["part_method"] == "random"
    with pytest.raises(InputError, match="none of our options"):
        partition_graph(g, "net", 2, tmp_path, part_method="random", preset="fast")


def test_partition_assignment_still_serves_in_the_place_of_dgls_own(tmp_path, monkeypatch):
    monkeypatch.setattr(
        dgl.distributed.partition, "metis_partition_assignment", partition_assignment
    )
    dgl.distributed.partition_graph(shops(), "shops", 3, str(tmp_path), balance_edges=True)
    ranges = np.array(json.loads((tmp_path / "shops.json").read_text())["node_map"]["shop"])
    assert np.diff(ranges).min() == 1


def test_a_coarse_graph_is_one_of_dgl():
    graph = dgl.add_reverse_edges(dgl.graph((torch.arange(19), torch.arange(1, 20))))
    graph.ndata.update(feat=torch.arange(20.0)[:, None], label=torch.arange(20) // 10)
    graph.ndata["train_mask"] = torch.arange(20) % 2 == 0
    coarse = coarsen(graph, size=4, features=graph.ndata["feat"]).coarse_graph()
    assert (
        coarse.is_homogeneous
        and coarse.num_nodes() == 4
        and coarse.edata["edge_weight"].sum() == 38
    )
    assert (coarse.ndata["feat"][:, 0] * coarse.ndata["cluster_size"]).sum() == pytest.approx(190)
    assert (
        coarse.ndata["label"].T @ coarse.ndata["train_count"].float()
    ).tolist() == pytest.approx([5, 5])


def test_the_examples_in_the_docs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    g = homogeneous(NETWORK)
    for code in python_examples("dgl"):
        exec(code, {"g": g, "mask": g.ndata["train_mask"]})
    assert json.loads((tmp_path / "parts" / "papers.json").read_text())["num_parts"] == 4
