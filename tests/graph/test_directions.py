"""Every way in keeps the arcs when asked to, and gives an undirected edge both directions."""

import io
import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gpucoarsen import Graph, InputError, read_graph
from gpucoarsen.backends.cuda.device import import_cupy

ARCS = [(0, 1), (1, 0), (1, 2), (3, 2), (3, 0)]
MATRIX = nx.to_numpy_array(nx.DiGraph(ARCS), range(4), int)
BOTH_WAYS = MATRIX | MATRIX.T
EDGES = ARCS[1:]


def lines(pairs, form="{} {}", first=0):
    return "".join(form.format(u + first, v + first) + "\n" for u, v in pairs)


def saved(save, *arguments, **named):
    save(stream := io.BytesIO(), *arguments, **named)
    return stream.getvalue()


def network(kind):
    graph = nx.empty_graph(4, kind)
    graph.add_edges_from(ARCS)
    return graph


def node_link(**marks):
    links = [{"source": u, "target": v} for u, v in ARCS]
    return json.dumps({**marks, "nodes": [{"id": v} for v in range(4)], "links": links})


OBJECTS = {
    "dense": (MATRIX, MATRIX),
    **{f: (sparse.coo_array(MATRIX).asformat(f), MATRIX) for f in ("csr", "csc", "coo", "lil")},
    "table": (pd.DataFrame(ARCS, columns=["source", "target"]), MATRIX),
    "table, target first": (pd.DataFrame(np.fliplr(ARCS), columns=["target", "source"]), MATRIX),
    "edge_index": (np.array(ARCS).T, MATRIX),
    "DiGraph": (network(nx.DiGraph), MATRIX),
    "NetworkX's Graph": (network(nx.Graph), BOTH_WAYS),
    "directed igraph": (igraph.Graph(ARCS, directed=True), MATRIX),
    "undirected igraph": (igraph.Graph(EDGES), BOTH_WAYS),
}
MTX = "%%MatrixMarket matrix coordinate pattern {}\n4 4 {}\n"
FILES = {
    "a.edges": (lines(ARCS), MATRIX),
    "a.csv": ("to,from\n" + lines(ARCS, "{1},{0}"), MATRIX),
    "asym.konect": ("% asym unweighted\n" + lines(ARCS), MATRIX),
    "sym.konect": ("% sym unweighted\n" + lines(EDGES), BOTH_WAYS),
    "a.graph": ("4 4\n2 4\n1 3\n2 4\n1 3\n", BOTH_WAYS),
    "general.mtx": (MTX.format("general", 5) + lines(ARCS, first=1), MATRIX),
    "symmetric.mtx": (MTX.format("symmetric", 4) + lines(EDGES, first=1), BOTH_WAYS),
    "array.mtx": (
        "%%MatrixMarket matrix array integer general\n4 4\n"
        + "\n".join(map(str, MATRIX.T.flat))
        + "\n",
        MATRIX,
    ),
    "a.gr": ("p sp 4 5\n" + lines(ARCS, "a {} {} 1", 1), MATRIX),
    "a.col": ("p edge 4 4\n" + lines(EDGES, "e {} {}", 1), BOTH_WAYS),
    "a.adjlist": ("0 1\n1 0 2\n2\n3 2 0\n", MATRIX),
    "a.sif": (lines(ARCS, "{} cites {}"), MATRIX),
    "pairs.json": (json.dumps(ARCS), MATRIX),
    "directed.json": (node_link(directed=True), MATRIX),
    "undirected.json": (node_link(directed=False), BOTH_WAYS),
    "pairs.npy": (saved(np.save, ARCS), MATRIX),
    "matrix.npy": (saved(np.save, MATRIX), MATRIX),
    "csc.npz": (saved(sparse.save_npz, sparse.csc_array(MATRIX)), MATRIX),
    "index.npz": (saved(np.savez, edge_index=np.array(ARCS).T), MATRIX),
    "a.parquet": (saved(OBJECTS["table"][0].to_parquet), MATRIX),
    "directed.gml": ("\n".join(nx.generate_gml(network(nx.DiGraph))), MATRIX),
    "undirected.graphml": ("\n".join(nx.generate_graphml(network(nx.Graph))), BOTH_WAYS),
    "mixed.net": ("*Vertices 4\n*Edges\n1 2\n*Arcs\n" + lines(ARCS[2:], first=1), MATRIX),
}


def check(graph, expected):
    assert graph.directed and graph.num_edges == expected.sum()
    assert graph.to_scipy().toarray().tolist() == expected.tolist()
    plain = Graph(graph, directed=False)
    assert not plain.directed and plain.to_scipy().toarray().tolist() == BOTH_WAYS.tolist()


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    data, expected = OBJECTS[name]
    check(Graph(data, directed=True), expected)
    assert not Graph(data).directed


@pytest.mark.parametrize("name", FILES)
def test_files(write, name):
    content, expected = FILES[name]
    check(read_graph(write(content, name), directed=True), expected)


def test_rows_and_edges_on_the_host_and_on_the_device(cuda):
    rows = sparse.csr_array(MATRIX)
    for place in (np.asarray, import_cupy().asarray):
        check(Graph.from_csr(place(rows.indptr), place(rows.indices), directed=True), MATRIX)
        check(Graph.from_edges(place(np.array(ARCS)), num_vertices=4, directed=True), MATRIX)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(1, 9)), min_size=1))
def test_loops_go_and_repeats_add_up_in_each_direction_alone(arcs):
    tails, heads, weights = np.array(arcs).T
    expected = sparse.coo_array((weights, (tails, heads)), (6, 6)).toarray()
    np.fill_diagonal(expected, 0)
    graph = Graph.from_edges(tails, heads, weights=weights, num_vertices=6, directed=True)
    assert graph.to_scipy().toarray().tolist() == expected.tolist()


def test_notices_say_where_a_direction_is_lost_or_made_up(caplog):
    assert Graph(Graph(MATRIX, directed=True)).directed and not caplog.messages
    Graph(MATRIX)
    assert "directed=True" in caplog.messages[-1]
    Graph(network(nx.Graph), directed=True)
    assert "became two arcs" in caplog.messages[-1]
    with pytest.raises(InputError, match="directed must be"):
        Graph(MATRIX, directed="no")
