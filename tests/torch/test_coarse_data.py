"""The coarse graph of a PyG graph is one to train on."""

import numpy as np
import pytest
import torch
from torch_geometric.data import Batch, Data, HeteroData
from torch_geometric.datasets import KarateClub
from torch_geometric.nn import GCNConv
from torch_geometric.utils import stochastic_blockmodel_graph, to_dense_adj

from examples.coarse_gcn import accuracy_after_training
from gpucoarsen import InputError, coarsen
from gpucoarsen.pyg import Coarsen


@pytest.fixture
def karate():
    data = KarateClub()[0]
    data.train_mask, data.test_mask = torch.arange(34) % 3 == 0, torch.arange(34) % 3 > 0
    data.edge_attr = torch.ones(data.num_edges, 2)
    return data


def test_features_labels_and_edges_are_pooled(karate):
    hierarchy = coarsen(karate, size=8, features="x")
    coarse, members = hierarchy.coarse_graph(), torch.eye(8)[hierarchy.clusters()]
    assert coarse.validate() and coarse.cluster_size.tolist() == members.sum(0).tolist()
    assert torch.allclose(coarse.x, members.T @ karate.x / members.sum(0)[:, None])
    adjacency = to_dense_adj(coarse.edge_index, edge_attr=coarse.edge_weight)[0]
    assert adjacency.equal(members.T @ to_dense_adj(karate.edge_index)[0] @ members)
    assert coarse.edge_attr[:, 1].equal(coarse.edge_weight)
    counts = members[karate.train_mask].T @ torch.eye(4)[karate.y[karate.train_mask]]
    assert torch.allclose(coarse.y * coarse.train_count[:, None], counts)
    assert coarse.train_mask.equal(counts.any(1)) and "test_mask" not in coarse
    assert GCNConv(34, 4)(coarse.x, coarse.edge_index, coarse.edge_weight).shape == (8, 4)


def test_no_test_label_is_an_input(karate, caplog):
    before = Coarsen(size=8)(karate)
    karate.y[karate.test_mask] = 99
    assert Coarsen(size=8)(karate).y.equal(before.y)
    del karate.train_mask
    assert "y" not in Coarsen(size=8)(karate) and "without a train_mask" in caplog.text


def test_tensors_of_any_layout_are_features(karate):
    expected = coarsen(karate, size=8, features=karate.x).clusters()
    for x in (karate.x.to_sparse(), karate.x.bfloat16(), karate.x.clone().requires_grad_()):
        assert coarsen(karate, size=8, features=x).clusters().equal(expected)


def test_a_tensor_comes_back_in_its_layout(karate):
    dense = to_dense_adj(karate.edge_index)[0]
    expected = torch.tensor(coarsen(dense, size=8).levels[-1].to_scipy().toarray()).float()
    for given in (dense, dense.to_sparse(), dense.to_sparse_csr()):
        coarse = coarsen(given, size=8).coarse_graph()
        assert coarse.layout == given.layout and coarse.to_dense().equal(expected)
    edge_index, weights = coarsen(karate.edge_index, size=8).coarse_graph()
    assert to_dense_adj(edge_index, edge_attr=weights)[0].equal(expected)
    coarse = coarsen(Data(adj_t=dense.to_sparse(), num_nodes=34), size=8).coarse_graph()
    assert coarse.edge_weight.sum() == dense.sum() and "adj_t" not in coarse


def test_the_graphs_of_a_batch_stay_apart_and_keep_their_labels(karate):
    batch = Batch.from_data_list(
        [Data(karate.x, karate.edge_index, y=torch.tensor([c])) for c in (5, 7)]
    )
    coarse = Coarsen(ratio=0.25)(batch)
    assert coarse.cluster_size[coarse.batch == 1].sum() == 34 and coarse.y.tolist() == [5, 7]
    assert coarse.batch.equal(coarse.batch.sort().values) and coarse.num_nodes == 17


def test_node_types_stay_apart(karate):
    data = HeteroData(user={"x": karate.x}, club={"num_nodes": 4})
    data["user", "knows", "user"].edge_index = karate.edge_index
    data["user", "in", "club"].edge_index = torch.stack([torch.arange(34), karate.y])
    coarse = Coarsen(size=12, rating="spectral")(data)
    assert coarse.validate() and coarse.num_nodes == 12 and coarse["club"].cluster_size.sum() == 4
    assert coarse["in"].edge_weight.sum() == 34 and coarse["user"].x.shape[1] == 34
    with pytest.raises(InputError, match="groups='node_type'"):
        coarsen(data, size=1).coarse_graph()


def test_the_example_learns_from_a_twentieth_of_the_vertices():
    torch.manual_seed(0)
    y = torch.arange(600) // 200
    edge_index = stochastic_blockmodel_graph([200] * 3, 0.002 + 0.03 * np.eye(3))
    data = Data(torch.eye(3, 20)[y] + torch.randn(600, 20), edge_index, y=y)
    data.train_mask, data.val_mask, data.test_mask = (torch.arange(600) % 3 == i for i in range(3))
    assert accuracy_after_training(Coarsen(ratio=0.05)(data), data, epochs=60) > 0.9
