"""The search counts in integers, but each figure comes from the user's own weights."""

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from gpucoarsen import Graph, Hypergraph, InputError, evaluate, partition, refine
from tests.graphs import randoms

PATH = [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize("diagonal", [-4, 1e30])
@pytest.mark.parametrize("directed", [False, True])
def test_loops_do_not_decide_the_weights(diagonal, directed, caplog):
    matrix = sparse.diags_array([[2, 0.25, 3], [diagonal] * 4, [2, 0.25, 3]], offsets=[-1, 0, 1])
    graph = Graph(matrix.tocsr(), directed=directed)
    assert graph.to_scipy().data.tolist() == [2, 2, 0.25, 0.25, 3, 3]
    assert evaluate(graph, [0, 0, 1, 1]).edge_cut == 0.25 * (1 + directed)
    assert "negative" not in caplog.text and "rounded" not in caplog.text


@given(randoms)
def test_the_cut_of_weights_of_any_size_and_sign(random):
    n, sign, directed = 6, random.choice([1, -1]), random.random() < 0.5
    arcs = [(random.randrange(n), random.randrange(n)) for _ in range(20)]
    weights = [random.choice([1, sign]) * 10 ** random.uniform(-20, 20) for _ in arcs]
    labels, sums = [random.randrange(3) for _ in range(n)], np.zeros((n, n))
    np.add.at(sums, tuple(zip(*arcs)), weights)
    crosses = np.not_equal.outer(labels, labels)
    larger = np.where(abs(sums) >= abs(sums.T), sums, sums.T)
    graph = Graph.from_edges(arcs, weights=weights, num_vertices=n, directed=directed)
    undirected = pytest.approx(larger[crosses].sum() / 2, rel=1e-9, abs=0)
    found = evaluate(graph, labels).edge_cut
    assert found == (
        pytest.approx(sums[crosses].sum(), rel=1e-9, abs=0) if directed else undirected
    )
    assert evaluate(Graph(graph, directed=False), labels).edge_cut == undirected


def test_a_light_edge_between_heavy_ones():
    graph = Graph.from_edges(PATH, weights=[1e20, 1, 1e20])
    for form in (graph, Graph(graph.to_scipy())):
        result = partition(form, 2)
        assert result.edge_cut == 1
        assert sorted(result.shard(0).edge_weights.tolist()) == [1, 1e20, 1e20]


def test_light_vertices_and_nets_beside_heavy_ones():
    weights = [1e20, 1e20, 1, 2]
    graph = Graph.from_edges(PATH, vertex_weights=weights)
    result = evaluate(graph, [0, 0, 1, 1], balance=["edges", "vertices"])
    assert result.block_loads.tolist() == [[3, 2e20], [3, 3]]
    assert evaluate(graph, [0, 0, 1, 1]).block_weights.tolist() == [2e20, 3]
    assert graph.vertex_weights.tolist() == weights
    nets = Hypergraph([[0, 1], [1, 2, 3], [3, 4]], net_weights=[1e20, 3, 1e20])
    result = evaluate(nets, [0, 0, 1, 2, 2])
    assert (result.mcv, result.edge_cut, result.total_volume) == (3, 3, 6)
    assert result.traffic()[0].tolist() == [0, 3, 3] and nets.net_weights[1] == 3


def test_the_objective_cut_refuses_negative_weights():
    graph = Graph.from_edges(PATH, weights=[5, -2, 5])
    for call in (
        lambda **o: partition(graph, 2, **o),
        lambda **o: refine(graph, [0, 0, 1, 1], **o),
    ):
        assert call().edge_cut == -2
        with pytest.raises(InputError, match="not negative"):
            call(objective="cut")
    assert partition(Graph(graph, weight=None), 2, objective="cut").edge_cut == 1
