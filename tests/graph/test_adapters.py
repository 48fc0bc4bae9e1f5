import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from gpucoarsen import Graph, InputError, coarsen, evaluate, partition, rate_edges, refine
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
        (lambda: Graph([(0, 1)]), "from_edges"),
        (lambda: Graph(np.ones((4, 5))), "neither a square matrix"),
        (lambda: Graph(nx.Graph()), "no vertices"),
        (lambda: Graph.from_edges([]), "no vertices"),
        (lambda: Graph.from_edges(np.ones((3, 4))), "shape"),
        (lambda: Graph.from_edges([1, 2], [3]), "shape"),
        (lambda: Graph.from_edges(np.array([[0, 2], [1, 3]])), "rows or in columns"),
        (lambda: Graph.from_edges([(0, 5)], num_vertices=3), "outside the range"),
        (lambda: Graph.from_edges([(0, 1)], num_vertices=2**40), "limit"),
        (lambda: Graph.from_edges([(0, np.nan)]), "id is missing"),
        (lambda: Graph.from_edges([("a", np.nan)]), "id is missing"),
        (lambda: Graph.from_edges(["a", "b"], ["b", None]), "id is missing"),
        (lambda: Graph(nx.Graph([("a", np.nan)])), "id is missing"),
        (lambda: Graph.from_edges([(0, 1, 2)], weights=[1]), "drop weights="),
        (lambda: Graph(nx.path_graph(2), weight="cost"), "'cost', which no edge has"),
        (lambda: Graph(igraph.Graph([(0, 1)]), weight="cost"), "'cost', which no edge has"),
        (lambda: Graph(pd.DataFrame({"u": [0], "v": [1]}), weight="cost"), "no column 'cost'"),
        (lambda: Graph(nx.path_graph(2), vertex_weights="size"), "'size', which no vertex has"),
        (lambda: Graph(pd.DataFrame({"id": [1, 2], "name": ["a", "b"]})), "nothing shows"),
        (lambda: Graph(pd.DataFrame({"u": [1]})), "needs two columns"),
    ],
)
def test_bad_objects_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


TABLES = [pd.DataFrame, pl.DataFrame, pa.table]
WEIGHTED = {(0, 1): 5, (1, 2): 7}


@pytest.mark.parametrize("table", TABLES)
def test_a_table_of_edges(table, caplog):
    columns = {"year": [1, 2], "dst": [1, 2], "src": [0, 1], "weight": [5, 7], "km": [1.5, 2.0]}
    assert edges_of(Graph(table(columns))) == WEIGHTED
    assert "took 'src' and 'dst' as the edges' ends, and weights from 'weight'" in caplog.text
    assert edges_of(Graph(table(columns), weight="km")) == {(0, 1): 1.5, (1, 2): 2}
    assert edges_of(Graph(table(columns), weight=None)) == {(0, 1): 1, (1, 2): 1}
    triples = table({"h": ["a", "b"], "r": ["likes", "likes"], "t": ["b", "c"]})
    assert partition(triples, 3).mapping.keys() == {"a", "b", "c"}


@pytest.mark.parametrize("targets", [["b", None], [1, None]])
@pytest.mark.parametrize(
    "table",
    [
        *TABLES,
        lambda columns: pd.DataFrame(columns).convert_dtypes(),
        lambda columns: pd.DataFrame(columns).astype("category"),
        lambda columns: pa.table({n: pa.array(c).dictionary_encode() for n, c in columns.items()}),
    ],
)
def test_a_missing_id_in_a_table_is_an_error(table, targets):
    with pytest.raises(InputError, match="id is missing"):
        Graph(table({"source": targets[:1] * 2, "target": targets}))


def test_dense_matrices():
    network = nx.Graph([("x", "b", {"weight": 2}), ("b", "a", {"weight": 3})])
    named = nx.to_pandas_adjacency(network)
    assert edges_of(Graph(named)) == edges_of(Graph(named[::-1])) == edges_of(Graph(network))
    for matrix in (DENSE, np.matrix(DENSE), pd.DataFrame(DENSE - np.diag(DENSE.diagonal()))):
        assert edges_of(Graph(matrix)) == {(0, 1): 2, (1, 2): 3, (2, 3): 4}
    assert edges_of(Graph(pd.DataFrame([[0, 1, 5], [1, 2, 7], [2, 0, 1]]))) == WEIGHTED | {
        (0, 2): 1
    }


def test_three_columns_are_weighted_edges_but_two_rows_stay_an_edge_index():
    assert edges_of(Graph.from_edges([(0, 1, 5), (1, 2, 7)])) == WEIGHTED
    assert edges_of(Graph.from_edges([("a", "b", 0.5)])) == {("a", "b"): 0.5}
    assert edges_of(Graph.from_edges(np.array([(0, 1, 2), (1, 2, 7), (0, 1, 3)]))) == WEIGHTED
    for edge_index in (
        [[0, 1, 2], [1, 2, 0]],
        ((0, 1, 2), (1, 2, 0)),
        np.array([[0, 1, 2], [1, 2, 0]]),
    ):
        assert Graph.from_edges(edge_index).num_edges == 3


def test_igraph():
    network = igraph.Graph(4, [(0, 1), (2, 1)], directed=True, edge_attrs={"weight": [5, 7]})
    assert (edges_of(Graph(network)), Graph(network).num_vertices) == (WEIGHTED, 4)
    network.vs["name"], network.vs["load"] = list("wxyz"), [1, 2, None, 4]
    graph = Graph(network, vertex_weights="load")
    assert (graph.ids.tolist(), graph.vertex_weights.tolist()) == (list("wxyz"), [1, 2, 1, 4])


def test_networkx_node_weights_are_used_only_when_named(caplog):
    network = nx.path_graph(4)
    network.nodes[0]["weight"] = 3
    assert partition(Graph(network, vertex_weights="weight"), 2).block_weights.tolist() == [3, 3]
    assert "not used" not in caplog.text
    assert partition(network, 2).block_weights.tolist() == [2, 2]
    assert "vertex_weights='weight'" in caplog.text


@pytest.mark.parametrize("ids", [list("dbca"), [3, 1, 2, 0], [30, 10, 20, 0]])
def test_a_series_goes_by_its_index(ids):
    graph = Graph(nx.path_graph(ids))
    values = pd.Series([0, 0, 1, 1], ids).sort_index()
    assert evaluate(graph, values).labels.tolist() == [0, 0, 1, 1]
    assert Graph(graph, vertex_weights=values).vertex_weights.tolist() == [0, 0, 1, 1]
    assert Graph(graph, vertex_weights=values.to_frame().assign(b=5)).vertex_weights[
        2
    ].tolist() == [1, 5]
    assert evaluate(Graph(graph, vertex_sizes=values), values).block_volumes.tolist() == [0, 1]
    assert evaluate(graph, values, balance=[values > 0]).block_weights.tolist() == [0, 2]
    assert partition(graph, 2, fixed=pd.Series([1], ids[:1])).labels.tolist() == [1, 1, 0, 0]
    with pytest.raises(InputError, match=f"labels lacks the vertex {ids[1]!r}"):
        evaluate(graph, values.drop(ids[1]))
    with pytest.raises(InputError, match="twice in its index"):
        evaluate(graph, pd.concat([values, values]))


def test_a_series_goes_by_position_only_if_its_index_counts_the_rows():
    graph = Graph(nx.path_graph("abcd"))
    assert evaluate(graph, pd.Series([0, 1, 1, 1])).labels.tolist() == [0, 1, 1, 1]
    for mistyped in ("dcbz", "zyxw"):
        with pytest.raises(InputError, match="'z', which is no vertex"):
            evaluate(graph, pd.Series([0, 1, 1, 1], list(mistyped)))


def test_every_function_takes_a_path(write):
    path = write("a,b\nb,c\nc,d\n", "path.csv")
    assert partition(path, 2).mcv == refine(str(path), [0, 1, 0, 1]).mcv == 1
    assert evaluate(path, [0, 1, 0, 1]).edge_cut == 3 and rate_edges(path).nnz == 6
    assert coarsen(path, size=2).levels[0].ids.tolist() == list("abcd")


def test_each_vertex_with_its_neighbours():
    petersen = nx.petersen_graph()
    lists, expected = [list(petersen[v]) for v in petersen], edges_of(Graph(petersen))
    for given in (lists, list(map(np.array, lists)), dict(reversed(list(enumerate(lists))))):
        assert edges_of(Graph(given)) == expected
    assert edges_of(Graph({"a": {"b": {"cost": 3}}}, weight="cost", directed=True)) == {
        ("a", "b"): 3
    }
    for rows in ([(0, 1), (1, 2), (2, 0)], [[0, 1], [1, 0]]):
        with pytest.raises(InputError, match="from_edges"):
            Graph(rows)


@pytest.mark.parametrize("shape", [0, (2, 0), (0, 2), (0, 3), (0, 0), (1, 0)])
def test_an_empty_edge_index_of_any_shape_has_no_edges(shape):
    assert repr(Graph.from_edges(np.empty(shape), num_vertices=3)) == "Graph(3 vertices, 0 edges)"
