"""Against the real PyTorch and PyTorch Geometric."""

import inspect
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch
from torch_geometric import EdgeIndex, loader
from torch_geometric.data import Batch, Data, HeteroData
from torch_geometric.loader import ClusterLoader
from torch_geometric.transforms import ToSparseTensor

from examples import sampled_sage
from gpucoarsen import BalanceError, Graph, InputError, Sampling, coarsen, evaluate, partition
from gpucoarsen.dgl import partition_assignment
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.pyg import ClusterData
from tests.graphs import edges_of

pytestmark = pytest.mark.filterwarnings("ignore:Sparse")
N = 600
MATRIX = complex_network(N, 2400).to_scipy()
EDGE_INDEX = torch.as_tensor(np.array(MATRIX.nonzero())).long()


def network():
    ids = torch.arange(N + 2)  # the last two have no edges
    return Data(edge_index=EDGE_INDEX, x=ids[:, None].float(), y=ids % 3, train_mask=ids % 7 == 0)


def heterogeneous():
    data = HeteroData()
    data["paper"].num_nodes, data["author"].num_nodes = N, 40
    data["paper", "cites", "paper"].edge_index = EDGE_INDEX
    data["author", "writes", "paper"].edge_index = torch.stack(
        [torch.arange(80) // 2, torch.arange(80)]
    )
    return data


def test_every_kind_of_tensor_is_the_same_graph_and_gives_tensors():
    dense = torch.as_tensor(MATRIX.toarray()).float()
    expected = partition(MATRIX, 3, preset="fast")
    kinds = EDGE_INDEX, EdgeIndex(EDGE_INDEX), dense, dense.to_sparse(), dense.to_sparse_csr()
    for graph in (*kinds, Data(edge_index=EDGE_INDEX, num_nodes=N), Data(adj_t=kinds[-1])):
        result = partition(graph, 3, preset="fast")
        assert result.labels.dtype == torch.int64
        assert result.labels.tolist() == expected.labels.tolist()
    for array in (result.permutation, result.halo(0), result.shard(0).edge_index):
        assert array.dtype == torch.int64
    assert evaluate(graph, result.labels).mcv == expected.mcv


def test_from_edges_keeps_giving_numpy():
    assert isinstance(partition(Graph.from_edges(EDGE_INDEX), 2, preset="fast").labels, np.ndarray)


def test_the_attributes_of_a_data():
    data = Data(edge_index=torch.tensor([[0], [1]]), num_nodes=3, edge_weight=torch.tensor([2.5]))
    data.cost, data.load = torch.tensor([[4]]), torch.tensor([1, 2, 3])
    assert edges_of(Graph(data)) == {(0, 1): 2.5}
    graph = Graph(data, weight="cost", vertex_weights="load")
    assert (edges_of(graph), graph.vertex_weights.tolist()) == ({(0, 1): 4}, [1, 2, 3])
    with pytest.raises(InputError, match="which no edge has"):
        Graph(data, weight="price")


def test_each_node_type_is_spread_evenly_and_has_its_own_labels():
    data, mask = heterogeneous(), torch.arange(N) < 8
    result = partition(data, 4, preset="fast", balance=["vertices", {"paper": mask}])
    assert result.labels["author"].bincount().tolist() == [10] * 4
    assert result.labels["paper"].bincount().max() <= 154
    assert result.labels["paper"][mask].bincount().tolist() == [2] * 4
    flat = torch.cat(list(result.labels.values()))
    assert (
        evaluate(data.to_homogeneous(), flat).mcv == evaluate(data, result.labels).mcv == result.mcv
    )


@pytest.mark.parametrize("sparse_format", ["csr", "csc"])
def test_cluster_data_feeds_pygs_loader(sparse_format):
    data = network()
    balance = ["vertices", data.train_mask]
    clusters = ClusterData(data, 6, sparse_format=sparse_format, preset="fast", balance=balance)
    labels = partition(data, 6, objective="cut", preset="fast", balance=balance).labels
    for block in range(6):
        assert (
            sorted(clusters[block].x[:, 0].tolist()) == (labels == block).nonzero()[:, 0].tolist()
        )
    (whole,) = ClusterLoader(clusters, batch_size=6, shuffle=True, num_workers=1)
    arcs = whole.x[:, 0].long()[whole.edge_index]
    assert sorted(arcs.T.tolist()) == sorted(EDGE_INDEX.T.tolist())


def members(clusters):
    return [part.x[:, 0].tolist() for part in clusters]


def test_cluster_data_minimises_the_cut_and_reads_weights_only_when_asked():
    data, expected = network(), partition(network(), 4, objective="cut", preset="fast")
    plain = members(ClusterData(data, 4, preset="fast"))
    assert [len(part) for part in plain] == expected.block_weights.tolist()
    for weights in (
        torch.rand(MATRIX.nnz, 2),
        torch.full((MATRIX.nnz,), torch.nan),
        torch.rand(MATRIX.nnz),
    ):
        data.edge_weight = weights
        assert members(ClusterData(data, 4, preset="fast")) == plain
    assert members(ClusterData(data, 4, preset="fast", weight="edge_weight")) != plain


def test_cluster_data_balances_edges_if_they_get_an_imbalance_or_are_named():
    clusters = ClusterData(network(), 4, keep_inter_cluster_edges=True, imbalance=[0.1, 0.01])
    assert max(part.edge_index.shape[1] for part in clusters) <= 1.01 * -(-MATRIX.nnz // 4)
    with pytest.raises(BalanceError, match="cannot balance edges"):
        ClusterData(network(), 200, preset="fast", balance=["vertices", "edges"])


def test_adj_t_stands_for_edge_index():
    sparse = ToSparseTensor(layout=torch.sparse_csr)
    data, typed = sparse(network()), sparse(heterogeneous())
    ours, expected = (ClusterData(given, 4, preset="fast") for given in (data, network()))
    assert members(ours) == members(expected) and ours[0].edge_index.equal(expected[0].edge_index)
    assert "edge_index" not in data and "adj_t" not in ours[0]
    assert edges_of(Graph(typed, directed=True)) == edges_of(Graph(heterogeneous(), directed=True))
    assert [int((part.node_type == 1).sum()) for part in ClusterData(typed, 4, preset="fast")] == [
        10
    ] * 4


def test_cluster_data_of_a_hetero_data():
    parts = ClusterData(heterogeneous(), 4, preset="fast")
    assert [int((part.node_type == 1).sum()) for part in parts] == [10] * 4


def test_a_saved_partition_is_reused_only_for_the_same_graph_and_options(tmp_path, capsys):
    (tmp_path / "part_3").mkdir()
    (tmp_path / "part_3" / "metis.pt").write_text("another tool's")
    other = Data(edge_index=EDGE_INDEX[:, 9:], num_nodes=N + 2)
    for data, seed, computed in (
        (network(), 1, True),
        (network(), 1, False),
        (network(), 2, True),
        (other, 2, True),
    ):
        ClusterData(data, 3, save_dir=str(tmp_path), preset="fast", seed=seed)
        assert ("Result" in capsys.readouterr().err) == computed


@pytest.mark.parametrize("reduce", ["sum", "mean", "max"])
def test_pooling_a_batch_keeps_its_graphs_apart_and_its_gradient(reduce):
    batch = Batch.from_data_list(
        [network(), network(), Data(**network().subgraph(torch.arange(3)))]
    )
    hierarchy = coarsen(batch, size=30, preset="fast", groups=batch.batch)
    assert hierarchy.prolong(hierarchy.restrict(batch.batch, reduce="max")).equal(batch.batch)
    assert hierarchy.maps[0].dtype == torch.int64
    x = torch.randn(batch.num_nodes, 4, dtype=torch.float64, requires_grad=True)
    pooled = hierarchy.restrict(x, reduce=reduce)
    assert np.allclose(pooled.detach(), hierarchy.restrict(x.detach().numpy(), reduce=reduce))
    hierarchy.prolong(pooled).sum().backward()
    assert x.grad.sum() >= x.numel() - 1e-6


def test_cluster_data_takes_its_arguments_in_pygs_order():
    ours, theirs = (
        list(inspect.signature(c).parameters) for c in (ClusterData, loader.ClusterData)
    )
    assert ours == [*theirs, "weight", "options"]


def test_the_stand_in_for_dgls_function():
    classes = torch.arange(N) % 5 == 0
    parts = partition_assignment(EDGE_INDEX, 4, classes, mode="k-way", objtype="cut", preset="fast")
    balance = ["vertices", ~classes, classes, "edges"]
    expected = partition(EDGE_INDEX, 4, objective="exchange", preset="fast", balance=balance)
    assert parts.dtype == torch.int64 and parts.equal(expected.labels)
    alone = partition_assignment(EDGE_INDEX, 4, balance_edges=False, objective="cut", preset="fast")
    assert alone.equal(partition(EDGE_INDEX, 4, objective="cut", preset="fast").labels)


def test_classes_by_node_type_count_beside_a_balance():
    classes, marked = torch.arange(N) < 8, torch.arange(N + 40) % 160 == 9
    parts = partition_assignment(
        heterogeneous(), 4, {"paper": classes}, balance=["vertices", marked], preset="fast"
    )
    assert parts[:8].bincount().tolist() == [2] * 4 and parts[marked].bincount().tolist() == [1] * 4
    with pytest.raises(InputError, match="node type 'shop'"):
        partition_assignment(heterogeneous(), 4, {"shop": classes})


def test_dgls_callers_get_the_nearest_balance_of_edges(caplog):
    parts = partition_assignment(nx.star_graph(3), 3, balance_edges=True)
    assert parts.bincount()[parts[0]] == 1 and "the nearest found has 3" in caplog.text


def test_partition_assignment_takes_sampling():
    options = {"sampling": Sampling(torch.arange(N) % 4 == 0, (3, 3), 8), "preset": "fast"}
    parts = partition_assignment(EDGE_INDEX, (2, 2), balance_edges=False, **options)
    options["sampling"] = replace(options["sampling"], like_dgl=True)
    assert parts.equal(partition(EDGE_INDEX, (2, 2), objective="exchange", **options).labels)


def test_the_sampled_sage_learns_and_fetches_the_rows_that_were_estimated():
    torch.manual_seed(0)
    x, mask = torch.randn(N, 8), torch.arange(N) % 2 == 0
    y = torch.as_tensor(MATRIX @ x[:, 0].numpy() > 0).long()  # only the neighbours' rows tell it
    result, log = sampled_sage.train(EDGE_INDEX, x, y, mask, 3, 8, 16)
    assert log[-1]["loss"] < 0.5 * log[0]["loss"]
    assert np.mean([epoch["rows"] for epoch in log]) == pytest.approx(result.total_volume, rel=0.05)


def test_directed_tensors_keep_their_arcs_and_adj_t_is_the_transpose():
    arcs = torch.tensor([[0, 1, 3], [1, 2, 2]])
    matrix = torch.sparse_coo_tensor(arcs, torch.ones(3), (4, 4))
    for data in (arcs, matrix, Data(edge_index=arcs, num_nodes=4), Data(adj_t=matrix.t())):
        assert list(edges_of(Graph(data, directed=True))) == [(0, 1), (1, 2), (3, 2)]


@pytest.mark.parametrize("shape", [0, (2, 0), (0, 2)])
def test_an_empty_edge_index_of_any_shape_has_no_edges(shape):
    typed = HeteroData(user={"num_nodes": 3})
    typed["user", "knows", "user"].edge_index = torch.empty(shape)
    for data in (Data(edge_index=torch.empty(shape), num_nodes=3), typed):
        assert repr(Graph(data)) == "Graph(3 vertices, 0 edges)"
