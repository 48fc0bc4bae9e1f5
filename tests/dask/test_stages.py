"""Each stage on shards gives the bits of the reference, or of the CPU backend that equals it."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cpu_reference import metrics, nets, prices, refinement
from gpucoarsen.arrays import Constraints
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.dask.backend.backend import ShardedBackend
from gpucoarsen.verification.comparison import as_csr, as_digraph
from tests.graphs import cases, large_graphs, small_graphs
from tests.shards import CLUSTER, rows_of, sharded, sharded_arcs

CPU, SHARDS = CpuBackend(1), ShardedBackend(CLUSTER, least_matched=0)
any_case, counts = cases(small_graphs | large_graphs), st.integers(1, 9)


def both(case, shards):
    whole = as_csr(case.graph)
    return whole, sharded(whole, shards).csr._replace(vertex_weights=whole.vertex_weights)


def clusters(backend, graph, case, rating_threshold=True):
    groups = np.array(case.groups, np.int32)
    priorities = backend.prioritise(graph, None, groups, case.key)
    mates = backend.match(graph, priorities, case.max_weight, rating_threshold)
    leaders = backend.cluster_two_hop(graph, priorities, mates, groups, case.max_weight)
    return mates, *backend.number_clusters(leaders)


@given(any_case, counts, st.booleans())
def test_two_levels_of_coarsening(case, shards, rating_threshold):
    whole, parted = both(case, shards)
    for _ in range(2):
        case = case._replace(groups=case.groups[: len(whole.vertex_weights)])
        mates, coarse_of, count = clusters(CPU, whole, case, rating_threshold)
        found = clusters(SHARDS, parted, case, rating_threshold)
        assert (found[0].tolist(), found[1].tolist()) == (mates.tolist(), coarse_of.tolist())
        whole, parted = (
            CPU.contract(whole, coarse_of, count),
            SHARDS.contract(parted, coarse_of, count),
        )
        assert rows_of(parted) == rows_of(whole)
        assert parted.vertex_weights.tolist() == whole.vertex_weights.tolist()
        assert rows_of(SHARDS.sparsify(parted, 2, case.key)) == rows_of(
            CPU.sparsify(whole, 2, case.key)
        )


@given(any_case, counts, st.floats(0, 1.2))
def test_the_client_gets_the_most_edges_of_highest_priority_that_fit(case, shards, share):
    whole, parted = both(case, shards)
    room = int(share * len(whole.neighbours))
    priorities = CPU.prioritise(whole, None, np.zeros(1, np.int32), case.key).tolist()
    cutoff = sorted([*priorities, *[0] * (room + 1)], reverse=True)[room]
    above = iter(priority > cutoff for priority in priorities)
    expected = [[arc for arc in row if next(above)] for row in rows_of(whole)]
    assert rows_of(SHARDS.best_edges(parted, room, case.key)) == expected


def check_refiner(case, graph, found, expected, loads):
    n, k = len(loads), len(case.limits)
    labels, fixed = case.labels[:n], case.fixed[:n]
    constraints = Constraints(
        np.array(loads), np.array(fixed, np.int32), np.array(case.limits), np.array(case.floors)
    )
    refiner = SHARDS.refiner(found, constraints, np.array(labels, np.int32))
    refiner.run(case.sweeps)
    level = refinement.Level(expected, loads, fixed, case.limits, case.floors, not graph.directed)
    labels = refinement.run_sweeps(level, labels, [prices.Sweep(*sweep) for sweep in case.sweeps])
    assert refiner.labels().tolist() == labels
    assert [sums.tolist() for sums in refiner.totals()] == [
        metrics.block_loads(loads, labels, k),
        nets.net_volumes(expected, labels, k),
        nets.net_halos(expected, labels, k),
        [labels.count(block) for block in range(k)],
    ]
    cut = [net for net in expected if len({labels[v] for v in net.pins}) > 1]
    assert refiner.cut_pins() == sum(len(net.pins) - 1 for net in cut)


def input_nets(case, shards, directed):
    graph, ones = case.digraph if directed else case.graph, np.ones(len(case.labels), np.int64)
    return graph, SHARDS.volume_nets(sharded_arcs(graph, shards), ones), ones


@given(any_case, counts, st.booleans())
def test_refining_the_input(case, shards, directed):
    graph, found, ones = input_nets(case, shards, directed)
    check_refiner(case, graph, found, nets.volume_nets(graph, ones.tolist()), case.loads)


@given(any_case, counts, st.booleans())
def test_refining_a_coarse_level(case, shards, directed):
    graph, finest, ones = input_nets(case, shards, directed)
    _, coarse_of, count = clusters(CPU, as_csr(case.graph), case)
    found = SHARDS.coarse_nets(SHARDS.coarse_pins(finest, coarse_of, count), coarse_of, count)
    coarse = coarse_of.tolist()
    mapped = (
        net._replace(owner=coarse[net.owner], pins=frozenset(coarse[v] for v in net.pins))
        for net in nets.volume_nets(graph, ones.tolist())
    )
    expected = [net for net in mapped if len(net.pins) > 1]
    check_refiner(case, graph, found, expected, metrics.block_loads(case.loads, coarse, count))


@given(any_case, counts, st.booleans(), st.integers(1, 3))
def test_the_central_nets_are_the_contraction_of_a_sample(case, shards, directed, least):
    graph, finest, ones = input_nets(case, shards, directed)
    _, coarse_of, count = clusters(CPU, as_csr(case.graph), case)
    mapped = SHARDS.coarse_pins(finest, coarse_of, count)
    found = SHARDS.fetch_nets(SHARDS.sample_nets(mapped, least, case.key), coarse_of, count)
    sample = CPU.sample_nets(CPU.volume_nets(as_digraph(graph), ones), least, case.key)
    expected = CPU.contract_nets(sample, coarse_of, count)
    assert found.mutual == expected.mutual
    for ours, theirs in zip((*found[:2], *found.incident), (*expected[:2], *expected.incident)):
        assert ours.tolist() == theirs.tolist()


@given(any_case, counts, st.booleans())
def test_figures(case, shards, directed):
    graph, _, ones = input_nets(case, shards, directed)
    given = ones, np.array(case.loads), np.array(case.labels, np.int32), len(case.limits)
    totals, cut = SHARDS.measure(sharded_arcs(graph, shards), *given)
    expected, expected_cut = CPU.measure(as_digraph(graph), *given)
    assert [sums.tolist() for sums in totals] == [sums.tolist() for sums in expected]
    assert cut == expected_cut
