"""Coarsening by eigenvectors and by features keeps what it promises to keep."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

from gpucoarsen import Graph, InputError, coarsen
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.multilevel.coarsening.embedded.spectral import Eigenvectors
from tests.graphs import public, shaped

RANDOM = np.random.default_rng(0)
TREE_LIKE = nx.to_scipy_sparse_array(nx.dual_barabasi_albert_graph(900, 1, 3, 0.7, seed=1))
_UPPER = sparse.triu(TREE_LIKE).multiply(RANDOM.lognormal(0, 1.5, (900, 900)))
GRAPHS = {
    "network": Graph(TREE_LIKE),
    "edge weights": Graph(_UPPER + _UPPER.T),
    "vertex weights": Graph(TREE_LIKE, vertex_weights=np.where(np.arange(900) % 97, 1, 200)),
    "components": Graph(
        sparse.block_diag([TREE_LIKE, *[np.ones((3, 3))] * 20, sparse.csr_array((150, 150))])
    ),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_lowest_eigenvalues_are_kept(name):
    assert coarsen(GRAPHS[name], size=200, rating="spectral").eigenvalue_error() < 0.06
    assert coarsen(GRAPHS[name], size=200).eigenvalue_error() > 0.12


@pytest.mark.parametrize("graph", [GRAPHS["vertex weights"], public(shaped("path", 1500))])
def test_the_vectors_have_unit_energy_and_low_eigenvalues(graph):
    backend, masses = CpuBackend(1), graph.vertex_weights
    with backend.session():
        vectors = Eigenvectors(backend, data_of(graph).csr, key=0).points
    laplacian = sparse.csgraph.laplacian(graph.to_scipy()).toarray()
    assert vectors.T @ laplacian @ vectors == pytest.approx(np.eye(16), abs=1e-6)
    true = linalg.eigh(laplacian, np.diag(masses), eigvals_only=True, subset_by_index=(1, 9))
    found = 1 / (masses @ vectors**2)[:9]
    assert (0.999 * true < found).all() and (found < 2 * true).all()


def test_components_stay_apart_while_they_fill_at_most_half_of_the_result():
    for size, components in [(400, 171), (200, 101)]:
        coarse = coarsen(GRAPHS["components"], size=size, rating="spectral").levels[-1]
        assert sparse.csgraph.connected_components(coarse.to_scipy())[0] == components


def test_spectral_clusters_are_connected():
    cluster_of = coarsen(TREE_LIKE, size=90, rating="spectral").clusters()
    inner = TREE_LIKE.multiply(cluster_of[:, None] == cluster_of).tocsr()
    inner.eliminate_zeros()
    assert sparse.csgraph.connected_components(inner)[0] == 90


def test_no_label_depends_on_the_threads():
    graph, features = public(shaped("network", 12_000)), RANDOM.random((12_000, 5))
    for options in ({"rating": "spectral"}, {"features": features}):
        one, three = (coarsen(graph, ratio=0.3, threads=t, **options).clusters() for t in (1, 3))
        assert one.tolist() == three.tolist()


def noisy_classes(columns):
    """Three classes in 30 components. A vertex's own features show its class only faintly."""
    classes = np.arange(600) // 20 % 3
    signal = np.eye(3, columns)[classes]
    graph = sparse.block_diag([np.ones((20, 20))] * 30)
    return graph, classes, signal + np.random.default_rng(1).normal(0, 0.5, signal.shape)


@pytest.mark.parametrize("columns", [3, 40])
def test_smoothed_features_join_like_components(columns):
    graph, classes, features = noisy_classes(columns)
    assert coarsen(graph, size=3, features=features).clusters().tolist() == classes.tolist()


def test_a_single_feature_orders_vertices_without_edges():
    values = RANDOM.permutation(np.r_[0:100, 1000:1100, 5000:5100])
    cluster_of = coarsen(sparse.csr_array((300, 300)), size=3, features=values).clusters()
    assert len(set(zip(cluster_of, values // 1000))) == 3


@pytest.mark.parametrize("density", [0.05, 0.6])
def test_the_form_and_the_unit_of_the_features_change_nothing(density):
    features = RANDOM.random((900, 300)) < density
    forms = (
        sparse.coo_matrix(features),
        features * 2.0**600,
        np.asfortranarray(features, np.float32),
        pd.DataFrame(features)[::-1],
    )
    expected = coarsen(TREE_LIKE, features=features).clusters().tolist()
    assert all(coarsen(TREE_LIKE, features=x).clusters().tolist() == expected for x in forms)


def with_entry(value, kind=float):
    features = np.ones((900, 4), kind)
    features[17, 2] = value
    return features


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (np.ones((899, 4)), "row 899, for vertex 899, is missing"),
        (np.ones((901, 4)), "row 900 has no vertex"),
        (np.ones((4, 900)), "transpose"),
        (np.ones((900, 2, 2)), "a row of numbers per vertex"),
        (with_entry(np.nan), "row 17 .* nan in column 2"),
        (sparse.csc_array(with_entry(np.inf)), "row 17 .* inf in column 2"),
        (with_entry(None, object), "row 17 .* None"),
        ("colour", "attribute 'colour'"),
    ],
)
def test_bad_features_are_named(features, cause):
    with pytest.raises(InputError, match=cause):
        coarsen(TREE_LIKE, features=features)


def test_sparse_features_cost_memory_by_their_entries():
    graph, rows = complex_network(500, 2000), np.repeat(np.arange(500), 10)
    columns = np.random.default_rng(0).integers(300, size=5000)
    narrow, wide = (
        sparse.coo_array((np.ones(5000), (rows, columns * gap)), (500, 300 * gap))
        for gap in (1, 10**9)
    )
    clusters = [coarsen(graph, size=50, features=x).clusters().tolist() for x in (narrow, wide)]
    assert clusters[0] == clusters[1]
