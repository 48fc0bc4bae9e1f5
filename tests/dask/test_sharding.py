"""Cleaning on shards gives the graph and the notice that cleaning in memory gives."""

import logging
from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen import Graph
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from tests.shards import from_arcs, rows_of, sharded

WEIGHTS = [
    st.none(),
    st.just(1),
    st.integers(0, 300),
    st.integers(-1, 30),
    st.integers(0, 2**62),
    st.integers(0, 999).map(lambda cents: cents / 100),
    st.floats(0, 1e9),
]
ends = st.integers(0, 11)
tables = st.sampled_from(WEIGHTS).flatmap(lambda w: st.lists(st.tuples(ends, ends, w), max_size=60))


@given(
    st.lists(tables, min_size=8, max_size=8), st.integers(1, 14), st.integers(1, 5), st.booleans()
)
def test_any_table(tables, shards, parts, directed):
    for table in tables:
        tails, heads, weights = (np.array([row[column] for row in table]) for column in range(3))
        weights = None if not table or table[0][2] is None else weights
        with mock.patch.object(logging.getLogger("gpucoarsen"), "warning") as warning:
            whole = data_of(
                Graph.from_edges(tails, heads, weights=weights, num_vertices=13, directed=directed)
            )
            notices = [call for call in warning.mock_calls if "cleaned" in call.args[0]]
            warning.reset_mock()
            parted = from_arcs(13, tails, heads, weights, shards, parts, directed)
        assert (rows_of(parted.csr), parted.edge_scale) == (rows_of(whole.csr), whole.edge_scale)
        assert parted.num_edges == whole.num_edges
        if directed:
            ours, theirs = parted.arcs, whole.arcs
            assert rows_of((*ours.successors, None)) == rows_of(
                (*theirs.successors, theirs.weights)
            )
        assert [call for call in warning.mock_calls if "cleaned" in call.args[0]] == notices


def test_shards_get_about_equal_numbers_of_arcs_where_low_positions_are_the_hubs():
    matrix = complex_network(20_000, 200_000).to_scipy()
    order = np.argsort(-np.diff(matrix.indptr))
    graph = sharded(Graph(matrix[order][:, order]), shards=8)
    sizes = [len(shard.entries) for shard in graph.csr.neighbours.parts]
    assert len(sizes) == 8 and max(sizes) < 1.5 * np.mean(sizes)
