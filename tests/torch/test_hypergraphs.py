"""The hypergraphs of PyTorch Geometric."""

import torch
from torch_geometric.data import Data
from torch_geometric.data.hypergraph_data import HyperGraphData

from gpucoarsen import Graph, Hypergraph, partition

INDEX = torch.tensor([[0, 1, 2, 2, 3, 3, 4, 5], [0, 0, 0, 1, 1, 2, 2, 2]])


def test_tensors_come_back():
    for data in (
        Hypergraph(INDEX),
        HyperGraphData(x=torch.zeros(6, 1), edge_index=INDEX),
        Data(hyperedge_index=INDEX, num_nodes=6),
    ):
        result = partition(data, 2)
        assert result.edge_cut == 1 and result.labels.dtype == torch.int64
        assert torch.equal(result.shared_nets(0)[1], torch.tensor([1]))


def test_the_features_count_the_vertices():
    assert Hypergraph(HyperGraphData(x=torch.zeros(9, 1), edge_index=INDEX)).num_vertices == 9


def test_attributes_that_could_be_weights_get_a_notice(caplog):
    data = Data(edge_index=INDEX[:, 1:], edge_attr=torch.ones(7, 1), num_nodes=6)
    Graph(data, weight="edge_attr"), Graph(data, weight=None)
    assert "not used" not in caplog.text
    Graph(data)
    assert "'edge_attr' were not used" in caplog.text
