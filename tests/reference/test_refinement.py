"""Postprocessing, nets and sub-rounds against recounts."""

import numpy as np
from hypothesis import given

from cpu_reference import contraction, metrics, nets, prices, refinement
from cpu_reference.postprocessing import Postprocessing
from tests.graphs import cases, randoms, shaped, small_graphs


def level_of(case):
    listed = nets.volume_nets(case.graph, case.sizes)
    return refinement.Level(
        listed, case.loads, case.fixed, case.limits, [[0] * len(row) for row in case.limits]
    )


def test_volumes_by_hand():
    star, labels = shaped("star", 5), [0, 1, 0, 1, 2]  # vertex 2 is the centre
    assert metrics.block_volumes(star, [1, 1, 10, 1, 1], labels, 3) == [20, 2, 1]
    assert metrics.block_halos(star, [1, 1, 10, 1, 1], labels, 3) == [3, 10, 10]
    assert metrics.edge_cut(star, labels) == 3


@given(cases(small_graphs))
def test_volumes_equal_a_recount_after_each_move_and_the_maximum_never_rises(case):
    k, limits = len(case.limits), [row[0] for row in case.limits]
    state = Postprocessing(case.graph, case.sizes, case.fixed, limits, case.labels)
    mcv = max(state.volumes)
    for v in state.rounds(3, case.key):
        assert state.volumes == metrics.block_volumes(case.graph, case.sizes, state.labels, k)
        assert max(state.volumes) <= mcv and case.fixed[v] < 0
        weights = metrics.block_sums(case.graph.vertex_weights, state.labels, k)
        assert weights[state.labels[v]] <= limits[state.labels[v]]
        mcv = max(state.volumes)
    assert set(state.labels) == set(case.labels)


def test_postprocessing_takes_a_move_that_only_keeps_the_mcv():
    state = Postprocessing(shaped("path", 6), [1] * 6, [-1] * 6, [4, 3], [0, 0, 0, 1, 1, 1])
    assert next(state.rounds(1, key=0)) == 3 and state.volumes == [1, 1]


@given(cases(small_graphs), randoms)
def test_nets_keep_volumes_halos_and_cut_exact_on_a_coarse_level(case, random):
    graph, k = case.graph, len(case.limits)
    coarse_of = contraction.number_clusters([random.choice(graph.vertices) for _ in graph.vertices])
    projected = [case.labels[cluster] for cluster in coarse_of]
    coarse = nets.contract_nets(nets.volume_nets(graph, case.sizes), coarse_of)
    assert nets.net_volumes(coarse, case.labels, k) == metrics.block_volumes(
        graph, case.sizes, projected, k
    )
    assert nets.net_halos(coarse, case.labels, k) == metrics.block_halos(
        graph, case.sizes, projected, k
    )
    coarse = nets.contract_nets(nets.cut_nets(graph, 0), coarse_of)
    assert sum(nets.net_volumes(coarse, case.labels, k)) == 2 * metrics.edge_cut(graph, projected)


def test_a_sample_of_nets_keeps_the_heavy_ones_and_the_weight_of_the_rest_on_average():
    listed = [nets.Net(0, frozenset([0, v]), v % 10) for v in range(1, 20_000)]
    sampled = nets.sample_nets(listed, 6, key=1)
    for weight in range(10):
        found = [new.weight for old, new in zip(listed, sampled) if old.weight == weight]
        assert set(found) <= ({0, 6} if weight < 6 else {weight})
        assert abs(sum(found) / len(found) - weight) < 0.25
    kept = nets.contract_nets(sampled, list(range(20_000)))
    assert kept == [net for net in sampled if net.weight]


@given(cases(small_graphs))
def test_a_proposals_changes_equal_a_recount(case):
    sweep = prices.Sweep(*case.sweeps[0])._replace(temperature=100.0)
    frozen = refinement.SubRound(level_of(case), case.labels, sweep, {})
    for proposal in filter(None, map(frozen.propose, case.graph.vertices)):
        moved = list(case.labels)
        moved[proposal.vertex] = proposal.target
        for recount, before, changes in (
            (metrics.block_volumes, frozen.volumes, proposal.volume_changes),
            (metrics.block_halos, frozen.halos, proposal.halo_changes),
        ):
            expected = recount(case.graph, case.sizes, moved, len(case.limits))
            assert [figure + changes[block] for block, figure in enumerate(before)] == expected


def test_prices_by_hand():
    sweep = prices.Sweep(0, 1, 1, 1, 2, False, 0.25, 0.0, 1.0, 0, False)
    figures = [10, 5], [4, 40], [[10, 100], [10, 100]]
    mcv = prices.Prices(sweep, *figures)
    assert (mcv.volume, mcv.halo) == ([4196, 1124], [10, 1024])
    exchange = prices.Prices(sweep._replace(exchange=True, halo_price=0.0), *figures)
    assert (exchange.volume, exchange.halo) == ([356, 164], [140, 4196])
    # An overload of a tenth costs the same in either constraint, and the two add up.
    tenth = mcv.penalty([0, 0], [1, 0])
    assert tenth == mcv.penalty([0, 0], [0, 10]) == mcv.penalty([0, 0], [1, 10]) // 2 > 0
    assert mcv.penalty([-1, -10], [1, 10]) == 0


@given(cases(small_graphs))
def test_under_a_huge_penalty_a_balanced_partition_stays_so(case):
    k = len(case.limits)
    limits = np.array(metrics.block_loads(case.loads, case.labels, k)) + 1
    sweep = prices.Sweep(*case.sweeps[0])._replace(penalty_weight=1e60)
    level = level_of(case)._replace(limits=limits.tolist())
    labels = refinement.run_sweep(level, case.labels, sweep, {})
    assert (metrics.block_loads(case.loads, labels, k) <= limits).all()
    assert set(labels) >= set(case.labels)
    assert all(labels[v] == case.labels[v] for v, block in enumerate(case.fixed) if block >= 0)


def test_a_vertex_is_inactive_until_its_cached_loss_decays_or_an_overload_pays_for_it():
    graph, labels = shaped("clique", 6), [0, 0, 0, 0, 0, 1]
    listed = [nets.Net(v, frozenset([v, 0]), 1) for v in graph.vertices if v]
    sweep = prices.Sweep(0, 1, 12, 4, 0, False, 0.0, 0.0, 1000.0, 0, False)

    def look(limit, decay, cached_losses):
        level = refinement.Level(listed, [[1]] * 6, [-1] * 6, [[limit], [6]], [[0], [0]])
        return refinement.SubRound(
            level, labels, sweep._replace(decay=decay), cached_losses
        ).propose(0)

    cached_losses = {}
    assert look(6, 0, cached_losses) is None
    first = cached_losses[0]
    assert first.value > 0
    assert look(6, first.value - 1, cached_losses) is None and cached_losses[0] == first
    assert look(4, 0, cached_losses).target == 1
    assert look(6, first.value, cached_losses) is None and cached_losses[0].value == 2 * first.value


def test_the_worked_example_of_the_method_page():
    neighbours = [[1], [0, 2], [1, 3, 4], [2, 4], [2, 3, 5], [4]]
    listed = [nets.Net(v, frozenset([v, *others]), 1) for v, others in enumerate(neighbours)]
    level = refinement.Level(
        listed, loads=[[1]] * 6, fixed=[-1] * 6, limits=[[4], [4]], floors=[[0], [0]]
    )
    sweep = prices.Sweep(*[0] * 11)._replace(draws=12, candidates=1, exponent=8)
    frozen = refinement.SubRound(level, [0, 0, 0, 1, 1, 1], sweep, {})
    assert [round(price / prices.UNIT, 2) for price in frozen.prices.volume] == [0.03, 1.02]
    assert frozen.propose(2).volume_changes == {0: 0, 1: -1}


def test_a_block_below_its_floor_draws_a_vertex_in():
    listed = nets.volume_nets(shaped("path", 6), [1] * 6)
    sweep = prices.Sweep(0, 1, 12, 4, 0, False, 0.0, 0.0, 1000.0, 0, False)
    for floor, expected in (0, 0), (2, 1):
        level = refinement.Level(listed, [[1]] * 6, [-1] * 6, [[6], [6]], [[0], [floor]])
        frozen = refinement.SubRound(level, [0, 0, 0, 0, 0, 1], sweep, {})
        assert (frozen.penalty(1, [1], [1]) < 0) == expected


def test_a_move_that_ends_a_message_is_paid_its_whole_price():
    listed = [nets.Net(0, frozenset([0, 1]), 1), nets.Net(2, frozenset([2, 3, 4]), 1)]
    level = refinement.Level(listed, [[1]] * 5, [-1] * 5, [[5]] * 3, [[0]] * 3, message_cost=7)
    sweep = prices.Sweep(*[0] * 11)
    frozen = refinement.SubRound(level, [0, 1, 0, 2, 2], sweep, {})
    assert (frozen.volumes, frozen.halos) == ([16, 0, 0], [0, 8, 8])
    assert (frozen.for_messages(1, 0), frozen.for_messages(3, 0)) == (-7 * prices.UNIT, 0)
