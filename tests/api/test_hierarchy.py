"""What a hierarchy gives its user: clusters, coarse graphs, errors and files."""

import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import linalg, sparse

from gpucoarsen import Graph, Hierarchy, InputError, coarsen
from tests.graphs import edges_of, public, shaped

NETWORK = public(shaped("network", 60, "rising"))
MATRIX = NETWORK.to_scipy()
EDGES = np.array([(*ends, weight) for ends, weight in edges_of(NETWORK).items()])
COLUMNS = dict(zip(["source", "target", "weight"], EDGES.T))


def test_the_matrix_of_clusters_contracts_the_input_to_each_level():
    hierarchy = coarsen(NETWORK, size=5)
    for number, level in enumerate(hierarchy.levels):
        members = hierarchy.cluster_matrix(number)
        assert (
            members.toarray().tolist()
            == np.eye(level.num_vertices)[hierarchy.clusters(number)].tolist()
        )
        assert (
            sparse.triu(members.T @ MATRIX @ members, 1) != sparse.triu(level.to_scipy())
        ).nnz == 0


@pytest.mark.parametrize(
    "given",
    [
        NETWORK,
        MATRIX,
        sparse.coo_matrix(MATRIX),
        MATRIX.toarray(),
        EDGES,
        pd.DataFrame(MATRIX.toarray()),
        pd.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS),
        pa.table(COLUMNS),
        nx.from_scipy_sparse_array(MATRIX),
        igraph.Graph(EDGES[:, :2].tolist(), edge_attrs={"weight": EDGES[:, 2].tolist()}),
    ],
    ids=lambda given: type(given).__name__,
)
def test_the_coarse_graph_has_the_form_of_the_input(given):
    hierarchy = pickle.loads(pickle.dumps(coarsen(given, size=9)))
    coarse = hierarchy.coarse_graph()
    assert type(coarse) is type(given)
    assert edges_of(Graph(coarse)) == edges_of(hierarchy.levels[-1])


def test_an_edge_index_comes_back_with_its_weights():
    hierarchy = coarsen(EDGES[:, :2].T, size=9)
    (sources, targets), weights = hierarchy.coarse_graph()
    assert (
        sparse.csr_array((weights, (sources, targets))) != hierarchy.levels[-1].to_scipy()
    ).nnz == 0


def test_a_coarse_networkx_graph_names_its_members():
    coarse = coarsen(nx.Graph(["ab", "cd"]), size=2).coarse_graph()
    assert dict(coarse.nodes(data="members")) == {0: ["a", "b"], 1: ["c", "d"]}
    assert dict(coarse.nodes(data="vertex_weight")) == {0: 2, 1: 2}


def nonzero_eigenvalues(graph):
    laplacian = sparse.csgraph.laplacian(graph.to_scipy().astype(float)).toarray()
    values = linalg.eigh(laplacian, np.diag(graph.vertex_weights), eigvals_only=True)
    return values[values > 1e-9][:9]


@pytest.mark.parametrize("n", [200, 1600], ids=["dense solver", "iterative solver"])
@pytest.mark.parametrize("shape", ["grid", "islands", "star"])
def test_the_eigenvalue_error_equals_a_dense_recount(shape, n, caplog):
    matrix = public(shaped(shape, n, "small")).to_scipy() / 4
    graph = Graph(matrix, vertex_weights=1 + np.arange(n) % 3 / 2)
    hierarchy = coarsen(graph, ratio=0.7)
    fine, coarse = (nonzero_eigenvalues(hierarchy.levels[level]) for level in (0, -1))
    assert hierarchy.eigenvalue_error() == pytest.approx(np.abs(coarse / fine - 1).mean(), abs=1e-3)
    assert hierarchy.eigenvalue_error(count=1) == pytest.approx(
        abs(coarse[0] / fine[0] - 1), abs=1e-3
    )
    assert hierarchy.eigenvalue_error(0) == 0 and "converged" not in caplog.text


def test_a_level_without_edges_has_no_error():
    assert np.isnan(coarsen(NETWORK, size=1).eigenvalue_error())


@pytest.mark.parametrize("ids", [[f"00{v}" for v in range(60)], range(-5, 115, 2), None])
def test_a_saved_hierarchy_loads_whole(tmp_path, ids):
    ends = EDGES[:, :2] if ids is None else np.array(ids, object)[EDGES[:, :2]]
    graph = Graph.from_edges(
        ends.tolist(),
        weights=EDGES[:, 2] / 4,
        num_vertices=None if ids else 60,
        vertex_weights=np.arange(120).reshape(60, 2) / 8,
    )
    saved = coarsen(graph, size=1)
    saved.save(tmp_path)
    bare, whole = Hierarchy.load(tmp_path), Hierarchy.load(tmp_path, graph)
    for loaded in (bare, whole):
        assert [m.tolist() for m in loaded.maps] == [m.tolist() for m in saved.maps]
        assert loaded.levels[0].ids.tolist() == graph.ids.tolist()
        for now, then in zip(loaded.levels[1:], saved.levels[1:], strict=True):
            assert edges_of(now) == edges_of(then)
            assert now.vertex_weights.tolist() == then.vertex_weights.tolist()
    assert whole.eigenvalue_error(1) == pytest.approx(saved.eigenvalue_error(1))
    with pytest.raises(InputError, match=r"load\(folder, graph\)"):
        bare.eigenvalue_error()
    with pytest.raises(InputError, match="already holds"):
        saved.save(tmp_path)


def test_a_folder_that_is_no_whole_hierarchy_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no hierarchy"):
        Hierarchy.load(tmp_path)
    coarsen(NETWORK, size=2).save(tmp_path)
    with pytest.raises(InputError, match=r"level1\.map.*60 .* 61 vertices"):
        Hierarchy.load(tmp_path, public(shaped("path", 61)))
    (tmp_path / "level2.graph").unlink()
    with pytest.raises(InputError, match=r"level2\.graph: No such file"):
        Hierarchy.load(tmp_path)
