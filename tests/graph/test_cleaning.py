from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen import Graph, InputError, evaluate
from gpucoarsen.graph.building import merging
from gpucoarsen.graph.graph import data_of
from tests.graphs import edges_of

arcs = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 9)), max_size=20)


@given(arcs, st.booleans(), st.booleans(), st.booleans())
def test_both_ways_in_follow_the_rules(listed, weighted, mirrored, as_rows):
    listed = listed + [(v, u, w) for u, v, w in listed] * mirrored
    listed = np.array(sorted(listed, key=lambda arc: arc[0]), int).reshape(-1, 3)
    sums = Counter()
    for u, v, weight in listed.tolist():
        sums[u, v] += weight
    expected = {
        (min(u, v), max(u, v)): max(w, sums[v, u]) if weighted else 1
        for (u, v), w in sums.items()
        if u != v
    }
    tails, heads, weights = listed.T
    if as_rows:
        graph = Graph.from_csr(
            np.searchsorted(tails, range(7)), heads, weights=weights if weighted else None
        )
    else:
        graph = Graph.from_edges(
            tails, heads, weights=weights if weighted else None, num_vertices=6
        )
    assert edges_of(graph) == expected
    assert graph.to_scipy().has_canonical_format


def test_one_line_says_what_was_done(caplog):
    Graph.from_edges([(0, 1), (1, 2), (2, 0)])
    assert "cleaned" not in caplog.text
    Graph.from_edges([(0, 0), (0, 1), (0, 1), (1, 0), (1, 2)], weights=[1, 1, 1, 5, 1])
    assert caplog.messages[-1] == (
        "cleaned the graph: dropped 1 loops; added up 1 repeated edges; made 1 one-way edges "
        "undirected; took the larger of two directions' weights on 1 edges "
        "(--directed, or directed=True, keeps the directions)"
    )


def test_threads_clean_unweighted_edges_as_one_sort_cleans_weighted_ones(caplog, monkeypatch):
    monkeypatch.setattr(merging, "default_threads", lambda: 3)
    ends = np.random.default_rng(0).integers(700, size=(100_000, 2)) ** 2 // 700
    plain, weighted = (Graph.from_edges(ends, weights=w) for w in (None, np.ones(len(ends))))
    assert edges_of(plain) == dict.fromkeys(edges_of(weighted), 1)
    assert plain.ids.tolist() == np.unique(ends).tolist()
    counts = caplog.messages[-2].replace("collapsed", "added up").partition(" (")[0]
    assert caplog.messages[-1].startswith(counts)


def test_negative_weights_leave_the_pattern(caplog):
    assert edges_of(Graph.from_edges([(0, 1), (1, 2)], weights=[-3, 8])) == {(0, 1): 1, (1, 2): 1}
    assert "negative" in caplog.text


def test_an_edge_of_weight_zero_counts_for_volume():
    result = evaluate(Graph.from_edges([(0, 1), (1, 2)], weights=[0, 1]), [0, 1, 1])
    assert (result.mcv, result.edge_cut) == (1, 0)


@pytest.mark.parametrize(
    "weights",
    [[0.1, 0.2], [2**31, 2**59 + 1], [1e300, 3e299], [1e-200, 2e-201], [2**70, 2**71], [np.pi, 1]],
)
def test_the_cut_and_the_weights_come_back_in_the_users_units(weights):
    graph = Graph.from_edges(
        [(0, 1), (1, 2)], weights=weights, vertex_weights=[weights[0], 0, weights[1]]
    )
    result = evaluate(graph, [0, 1, 0])
    if weights[0] == 2**31:
        assert result.edge_cut == result.block_weights[0] == sum(weights)
    assert result.edge_cut == pytest.approx(sum(weights), rel=1e-6, abs=0)
    assert result.block_weights[0] == pytest.approx(sum(weights), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"weights": [1, np.nan]}, r"weights\[1\] is nan"),
        ({"weights": [np.inf, 1]}, r"weights\[0\] is inf"),
        ({"weights": [1]}, "length 2"),
        ({"weights": ["a", "b"]}, "real numbers"),
        ({"vertex_weights": [1, -1]}, r"vertex_weights\[1\] is -1"),
        ({"vertex_weights": [1, 1, 1]}, "length 2"),
        ({"vertex_sizes": [1, 0.5]}, "whole number"),
        ({"vertex_sizes": [2**30, 2**30]}, "add up"),
        ({"neighbours": [1, 2]}, r"neighbours\[1\] is 2"),
        ({"neighbours": [1, -1]}, r"neighbours\[1\] is -1"),
        ({"neighbours": [1, 2**32]}, "outside the range"),
        ({"offsets": [0, 1, 1]}, "from 0 to"),
        ({"offsets": [0, 2, 1, 2]}, "more than the next"),
        ({"offsets": [0]}, "no vertices"),
    ],
    ids=str,
)
def test_bad_arrays_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Graph.from_csr(**{"offsets": [0, 1, 2], "neighbours": [1, 0], **arguments})


@pytest.mark.parametrize("form", ["csr", "coo"])
def test_weights_of_one_take_no_memory_but_still_add_up(form):
    matrix = Graph.from_edges([0, 1, 2], [1, 2, 3]).to_scipy().astype(float).asformat(form)
    assert len(data_of(Graph(matrix)).csr.edge_weights) == 0
    assert (Graph(matrix).to_scipy() != matrix).nnz == 0
    assert Graph.from_edges([0, 0, 1], [1, 1, 2], weights=[1, 1, 1]).to_scipy()[0, 1] == 2


def test_rows_with_the_right_degrees_may_still_be_one_way():
    ring = Graph.from_csr([0, 1, 2, 3], [1, 2, 0])
    assert ring.num_edges == 3
    uneven = Graph.from_csr([0, 1, 2], [1, 0], weights=[2, 5])
    assert uneven.to_scipy().toarray().tolist() == [[0, 5], [5, 0]]
