"""The reference's cover is a smallest one, and its nets count what that cover sends."""

from itertools import permutations

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from cpu_reference.nets import net_halos, net_volumes
from cpu_reference.partial_sums import minimum_cover, sum_nets
from tests.graphs import randoms, small_digraphs, small_graphs

graphs, block_counts = small_graphs | small_digraphs, st.integers(1, 5)


@given(graphs, block_counts, randoms)
def test_two_blocks_need_as_many_rows_as_a_maximum_matching_has_arcs(graph, k, random):
    labels = [random.randrange(k) for _ in graph.vertices]
    volumes, halos = [0] * k, [0] * k
    for p, q in permutations(range(k), 2):
        between = nx.Graph((u, v) for u, v in graph.arcs() if (labels[u], labels[v]) == (p, q))
        matched = len(nx.max_weight_matching(between, maxcardinality=True))
        volumes[p] += matched
        halos[q] += matched
    assert minimum_cover(graph, labels, k)[1:] == (volumes, halos)


@given(graphs, block_counts, randoms)
def test_nets_are_exact_for_their_partition_and_understate_no_other(graph, k, random):
    own, other = ([random.randrange(k) for _ in graph.vertices] for _ in range(2))
    summed, volumes, halos = minimum_cover(graph, own, k)
    nets = sum_nets(graph, summed)
    assert (net_volumes(nets, own, k), net_halos(nets, own, k)) == (volumes, halos)
    least = minimum_cover(graph, other, k).volumes
    assert all(counted >= true for counted, true in zip(net_volumes(nets, other, k), least))
