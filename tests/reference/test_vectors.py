import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpu_reference import merging, smoothing, vectors
from cpu_reference.graph import Graph, edge
from tests.graphs import keys, shaped, small_graphs


@given(keys, st.integers(1, 300))
def test_products_equal_numpys(key, n):
    left, right = np.random.default_rng(key).standard_normal((2, n, 4))
    gram = vectors.inner_products(left.tolist(), right.tolist())
    assert np.allclose(gram, left.T @ right)
    assert np.allclose(vectors.combine(left.tolist(), gram), left @ gram)
    rows = [list(enumerate(column)) for column in left.T.tolist()]
    assert vectors.multiply(rows, right.tolist()) == gram


@given(keys, st.integers(1, 8))
def test_eigenpairs_diagonalise_a_matrix_of_any_rank(key, rank):
    factor = np.random.default_rng(key).standard_normal((rank, 6))
    values, rows = map(np.array, vectors.eigenpairs((factor.T @ factor).tolist()))
    assert np.allclose(rows @ rows.T, np.eye(6))
    assert np.allclose(rows.T * values @ rows, factor.T @ factor)


def test_smoothing_keeps_an_eigenvector_and_damps_a_rough_one():
    graph = shaped("path", 30)
    adjacency = [[(v, 1.0) for v in row] for row in graph.adjacency]
    waves = np.cos(np.pi * np.outer(np.arange(30) + 0.5, [1, 20]) / 30)
    lowest, degrees = (2 - 2 * np.cos(np.pi / 30)) / 3, list(map(len, adjacency))
    found = np.array(
        smoothing.smooth(adjacency, degrees, [3] * 30, waves.tolist(), [lowest] * 2, 8)
    )
    assert found[:, 0] == pytest.approx(waves[:, 0]) and abs(found[:, 1]).max() < 0.15


@given(small_graphs, keys, st.integers(0, 40))
def test_each_merge_leaves_one_cluster_fewer(graph, key, count):
    n = len(graph.vertices)
    points = np.random.default_rng(key).integers(2, size=(n, 2)).astype(float).tolist()
    priorities = merging.prioritise_by_distance(graph, points, [1.0] * n, [0] * n, key)
    partners = merging.best_merges(merging.favourites(graph, priorities), count)
    merges = [edge(u, v) for u, v in enumerate(partners) if u != v]
    forest = Graph.from_edges(dict.fromkeys(merges, 1), [1] * n)
    assert len(forest.components()) == n - len(merges) >= n - count
