"""What stands above the edges of a table, or comes up again among them."""

import pytest

from gpucoarsen import InputError, read_graph


def edges_of(graph):
    arcs = graph.to_scipy().tocoo()
    return sorted(zip(graph.ids[arcs.row].tolist(), graph.ids[arcs.col].tolist()))


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        pytest.param("from,to\na,b\nfrom,to\nb,c\n", ["ab", "bc"], id="two files joined"),
        pytest.param("from,to\na,b\n# next\nfrom,to\nb,c\n", ["ab", "bc"], id="with a comment"),
        pytest.param("My network\np q\n1 2\n2 3\n3 4\n", ["12", "23", "34"], id="a title"),
        pytest.param("a b none\nb c 1\nc a 2\n", ["ab", "bc", "ca"], id="a name recurs"),
        pytest.param("# by us\n# to from\n1 2\n2 3\n", ["21", "32"], id="the last comment"),
        pytest.param("3 3 2\n1 2\n2 3\n", ["12", "23"], id="a matrix's size"),
    ],
)
def test_the_edges_are_found(write, text, edges):
    graph = read_graph(write(text), format="edgelist", weight="none", directed=True)
    assert [f"{u}{v}" for u, v in edges_of(graph)] == edges


def test_three_numbers_above_pairs_are_a_size_only_if_the_matrix_is_square(write):
    graph = read_graph(write("3 4 2\n1 2\n2 3\n"), format="edgelist", weight="none", directed=True)
    assert edges_of(graph) == [(1, 2), (2, 3), (3, 4)]


def test_a_quote_that_the_last_line_leaves_open_is_an_error(write):
    rows = "".join(f"v{v},v{v + 1}\n" for v in range(50_000))  # more than the layout is judged by
    with pytest.raises(InputError, match="line 50002"):
        read_graph(write(f'from,to\n{rows}c,"d'))
