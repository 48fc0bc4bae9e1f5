"""Graphs for the tests, and a recount of a result that shares no code with the product."""

from random import Random

import numpy as np
from hypothesis import strategies as st

import gpucoarsen
from cpu_reference import metrics
from cpu_reference.graph import Graph, edge
from cpu_reference.partial_sums import minimum_cover
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.verification.cases import SHAPES, WEIGHTS, make_case, make_graph, with_directions
from gpucoarsen.verification.comparison import as_csr

randoms = st.integers(0, 2**32).map(Random)
keys = st.integers(0, 2**63 - 1)


@st.composite
def arbitrary_graphs(draw):
    n = draw(st.integers(1, 10))
    pairs = draw(st.lists(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=25))
    weights = {edge(u, v): draw(st.integers(0, 3)) for u, v in pairs if u != v}
    return Graph.from_edges(weights, draw(st.lists(st.integers(0, 3), min_size=n, max_size=n)))


def shaped_graphs(sizes, shapes=tuple(SHAPES), vertex_weights=tuple(WEIGHTS)):
    kinds = st.sampled_from(list(WEIGHTS)), st.sampled_from(vertex_weights)
    return st.builds(make_graph, st.sampled_from(shapes), sizes, *kinds, randoms)


small_graphs = arbitrary_graphs() | shaped_graphs(st.integers(1, 40))
small_digraphs = st.builds(with_directions, small_graphs, randoms)
# Past 256 vertices, a launch by vertex spans several blocks, and a star's row several warps.
large_graphs = shaped_graphs(st.integers(260, 400))


def cases(graphs):
    return st.builds(make_case, graphs, st.sampled_from([2, 3, 8, 32, 33, 64, 65, 300]), randoms)


def public(graph, sizes=None):
    offsets, neighbours, weights, vertex_weights = as_csr(graph, bare=False)
    return gpucoarsen.Graph.from_csr(
        offsets,
        neighbours,
        weights=weights,
        vertex_weights=vertex_weights,
        vertex_sizes=sizes,
        directed=graph.directed,
    )


def shaped(shape, n, edge_weights="equal", vertex_weights="equal"):
    return make_graph(shape, n, edge_weights, vertex_weights, Random(n))


def web(n, edges):
    """A directed network. Each edge keeps one of its arcs, and some keep both."""
    arcs = complex_network(n, edges).to_scipy().tocoo()
    ends, random = np.column_stack([arcs.row, arcs.col]), np.random.default_rng(0)
    rank = random.permutation(n)
    kept = (rank[arcs.row] < rank[arcs.col]) | (random.random(arcs.nnz) < 0.1)
    return gpucoarsen.Graph.from_edges(ends[kept], num_vertices=n, directed=True)


def edges_of(graph):
    """{(id, id): weight}, each edge or arc once."""
    matrix, ids = graph.to_scipy().tocoo(), graph.ids.tolist()
    entries = zip(matrix.row, matrix.col, matrix.data.tolist())
    return {(ids[u], ids[v]): weight for u, v, weight in entries if u < v or graph.directed}


def check_result(graph, result, k, sizes=None, percent=3, partial_sums=False):
    """The partition is balanced, and its figures equal a recount."""
    labels = np.asarray(result.labels).tolist()
    assert len(labels) == len(graph.vertices) and set(labels) == set(range(k))
    weights = metrics.block_sums(graph.vertex_weights, labels, k)
    assert max(weights) <= (100 + percent) * -(-sum(weights) // k) // 100
    volumes = metrics.block_volumes(graph, sizes or [1] * len(labels), labels, k)
    halos = metrics.block_halos(graph, sizes or [1] * len(labels), labels, k)
    if partial_sums:
        _, volumes, halos = minimum_cover(graph, labels, k)
    assert result.balanced
    assert result.block_weights.tolist() == weights
    assert result.block_volumes.tolist() == volumes
    assert (result.mcv, result.total_volume) == (max(volumes), sum(volumes))
    assert (result.block_halos.tolist(), result.exchange) == (halos, max(*halos, *volumes))
    assert result.block_loads[:, 0].tolist() == weights
    assert result.edge_cut == metrics.edge_cut(graph, labels)
