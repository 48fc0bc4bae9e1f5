"""Machines of several devices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen import Graph, InputError, Sampling, evaluate, partition, refine
from tests.graphs import check_result, public, shaped_graphs, web

WEB = web(4000, 20_000)
NETWORK = Graph(WEB, directed=False)


@given(
    shaped_graphs(st.integers(12, 60), vertex_weights=["equal"]),
    st.sampled_from([(1, 3), (3, 1), (2, 2), (3, 4)]),
    st.sampled_from(["mcv", "exchange", "volume", "cut"]),
)
def test_both_levels_are_exact_and_every_device_is_within_its_limit(graph, k, objective):
    result = partition(public(graph), k, objective=objective)
    check_result(graph, result, k[0] * k[1])
    assert result.machines.labels.tolist() == (result.labels // k[1]).tolist()
    check_result(graph, result.machines, k[0], percent=100)


@pytest.mark.parametrize(
    ("graph", "job"),
    [
        (NETWORK, {}),
        (WEB, {"partial_sums": True}),
        (NETWORK, {"sampling": Sampling(np.arange(4000) % 5 == 0, (5, 5), 8)}),
    ],
    ids=["halos", "sums", "sampling"],
)
def test_machines_gain_much_and_devices_lose_little(graph, job):
    both, flat = (partition(graph, k, objective="exchange", **job) for k in ((3, 4), 12))
    numbered = evaluate(
        graph, np.random.default_rng(0).permutation(12)[flat.labels], k=(3, 4), **job
    )
    assert flat.machines is None
    assert both.machines.exchange < 0.97 * numbered.machines.exchange
    assert both.exchange < 1.25 * flat.exchange
    refined = refine(graph, numbered.labels, k=(3, 4), objective="exchange", **job)
    assert refined.machines.exchange < numbered.machines.exchange and refined.balanced


def test_the_machines_are_as_good_as_in_a_run_for_them_alone():
    both, alone = (partition(NETWORK, k, objective="exchange") for k in ((4, 8), 4))
    assert both.machines.exchange < 1.05 * alone.exchange


def test_constraints_targets_and_fixed_vertices_are_those_of_the_devices():
    rules = {"balance": ["vertices", "edges"], "targets": [1, 1, 1, 2, 2, 3]}
    result = partition(NETWORK, (2, 3), fixed={0: 5, 1: 0, 2: 3}, preset="fast", **rules)
    assert result.labels[:3].tolist() == [5, 0, 3]
    assert evaluate(NETWORK, result.labels, **rules).balanced


@pytest.mark.parametrize(
    ("k", "options", "cause"),
    [
        ((2, 2, 2), {}, "machines, devices of each"),
        ((2, 0), {}, "number of devices must be at least 1"),
        ((100, 100), {}, "more than the graph's"),
        ((2, 2), {"preset": "paper"}, "paper cannot be combined with machines"),
    ],
)
def test_bad_layouts_are_refused(k, options, cause):
    with pytest.raises(InputError, match=cause):
        partition(NETWORK, k, **options)


@pytest.mark.parametrize(
    "job",
    [{}, {"partial_sums": True}, {"sampling": Sampling(np.arange(4000) % 5 == 0, (5, 5), 8)}],
    ids=["halos", "sums", "sampling"],
)
def test_the_traffic_of_both_levels_adds_up_to_their_figures(job):
    result = evaluate(WEB, np.arange(4000) % 6, k=(3, 2), **job)
    for level in (result, result.machines):
        traffic = level.traffic()
        assert traffic.sum(axis=1) == pytest.approx(level.block_volumes, abs=0.5)
        assert traffic.sum(axis=0) == pytest.approx(level.block_halos, abs=0.5)
        assert level.estimated == ("sampling" in job) == (traffic.dtype == float)
