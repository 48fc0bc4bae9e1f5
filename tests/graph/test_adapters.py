import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from gpucoarsen import Graph, InputError, evaluate, partition
from gpucoarsen.graph.graph import data_of
from tests.graphs import edges_of

DENSE = np.array([[9, 2, 0, 0], [1, 0, 3, 0], [0, 0, 0, 0], [0, 0, 4, 0]])


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_every_sparse_layout_is_read_and_left_alone(kind, layout):
    matrix = kind(DENSE).tobsr((2, 2)) if layout == "bsr" else kind(DENSE).asformat(layout)
    before = pickle.dumps(matrix)
    assert edges_of(Graph(matrix)) == {(0, 1): 2, (1, 2): 3, (2, 3): 4}
    assert pickle.dumps(matrix) == before


def test_a_graph_keeps_its_own_copy_of_read_only_input():
    arrays = [np.array(values, np.int32) for values in ([0, 1, 2], [1, 0], [5, 5])]
    for array in arrays:
        array.flags.writeable = False
    graph = Graph.from_csr(arrays[0], arrays[1], weights=arrays[2])
    assert not any(
        np.shares_memory(ours, theirs) for ours in data_of(graph).csr for theirs in arrays
    )
    graph.to_scipy().data[:] = 0
    graph.vertex_weights[:] = 0
    assert edges_of(graph) == {(0, 1): 5} and graph.vertex_weights.tolist() == [1, 1]


@pytest.mark.parametrize("layout", ["csr", "csc", "bsr"])
def test_a_damaged_matrix_never_reaches_compiled_code(layout):
    matrix = sparse.coo_array(DENSE).asformat(layout)
    matrix.indices[0] = 10**6
    with pytest.raises(InputError):
        Graph(matrix)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_networkx_labels_come_back(kind):
    network = kind([((0, 0), "a"), (7, frozenset([1]))])
    network.add_edge("a", 7, weight=0.5)
    result = partition(network, 2)
    blocks = result.mapping
    assert blocks[0, 0] == blocks["a"] != blocks[7] == blocks[frozenset([1])]
    assert result.edge_cut == evaluate(network, blocks).edge_cut == 0.5
    assert evaluate(Graph(network, weight=None), blocks).edge_cut == 1


def test_pairs_are_ids_and_an_edge_index_holds_positions():
    pairs = np.array([[5, 2], [2, 0], [0, 5]])
    assert Graph.from_edges(pairs).ids.tolist() == [0, 2, 5]
    assert Graph.from_edges(pairs.T).num_vertices == 6
    assert Graph.from_edges(pairs.T, num_vertices=9).num_vertices == 9
    assert edges_of(Graph.from_edges([10**15, -4], [3, 3])) == {(-4, 3): 1, (3, 10**15): 1}
    assert Graph.from_edges([(1, "1"), ("a", 1)]).ids.tolist() == [1, "1", "a"]


def test_a_tensor_of_two_edges_is_an_edge_index():
    class Tensor:
        def detach(self):
            return np.array([[0, 2], [1, 3]])

    assert edges_of(Graph.from_edges(Tensor())) == {(0, 1): 1, (2, 3): 1}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Graph(sparse.csr_array((2, 3))), "square"),
        (lambda: Graph(DENSE), "from_edges"),
        (lambda: Graph(nx.Graph()), "no vertices"),
        (lambda: Graph.from_edges([]), "no vertices"),
        (lambda: Graph.from_edges(np.ones((3, 3))), "shape"),
        (lambda: Graph.from_edges([1, 2], [3]), "shape"),
        (lambda: Graph.from_edges(np.array([[0, 2], [1, 3]])), "rows or in columns"),
        (lambda: Graph.from_edges([(0, 5)], num_vertices=3), "outside the range"),
        (lambda: Graph.from_edges([(0, 1)], num_vertices=2**40), "limit"),
        (lambda: Graph.from_edges([(0, np.nan)]), "finite"),
    ],
)
def test_bad_objects_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
