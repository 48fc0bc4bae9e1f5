"""Hypergraphs in the library: their figures, their options, and the forms that they come in."""

from itertools import combinations, product

import meshio
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xgi
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from cpu_reference import hypergraph as reference
from cpu_reference import nets as reference_nets
from gpucoarsen import (
    Graph,
    Hypergraph,
    InputError,
    Sampling,
    coarsen,
    evaluate,
    partition,
    refine,
    repartition,
)
from gpucoarsen.api.hypergraph import hypergraph_data
from gpucoarsen.api.jobs import job_of
from gpucoarsen.api.request import Request
from gpucoarsen.arrays import Constraints
from gpucoarsen.backends.cpu.backend import CpuBackend

BASKETS = {"mon": ["milk", "eggs"], "tue": ["eggs", "flour", "sugar"], "wed": ["tea"]}
PINS = [(item, day) for day, items in BASKETS.items() for item in items]
ITEMS, DAYS = map(list, zip(*PINS))
weighted_nets = st.lists(
    st.tuples(st.frozensets(st.integers(0, 11), max_size=8), st.integers(0, 9)), max_size=25
)


def communities(count=8, size=60):
    """Nets within each community, and one between each two that follow each other."""
    random = np.random.default_rng(0)
    within = [
        c * size + random.choice(size, 4, False) for c in range(count) for _ in range(3 * size)
    ]
    return Hypergraph([*within, *([c * size - 1, c * size] for c in range(1, count))])


def built(listed):
    matrix = np.array([[v in pins for pins, _ in listed] for v in range(12)], bool)
    return Hypergraph(sparse.csr_array(matrix), [weight for _, weight in listed])


def nets_of(hypergraph):
    columns = hypergraph.to_scipy().T.tolil().rows
    return {net: set(hypergraph.ids[own]) for net, own in zip(hypergraph.net_ids, columns)}


@given(weighted_nets, st.lists(st.integers(0, 3), min_size=12, max_size=12))
def test_the_figures_and_the_searchs_nets_are_the_references(listed, labels):
    hypergraph, volumes = built(listed), reference.block_volumes(listed, labels, 4)
    result, cut = evaluate(hypergraph, labels, k=4), reference.cut(listed, labels)
    assert result.block_volumes.tolist() == result.block_halos.tolist() == volumes
    assert (result.mcv, result.exchange, result.edge_cut) == (max(volumes), max(volumes), cut)
    assert result.total_volume == reference.connectivity(listed, labels)

    data, backend, bounds = hypergraph_data(hypergraph), CpuBackend(1), np.zeros((4, 1), np.int64)
    constraints = Constraints(data.loads.values, np.full(12, -1, np.int32), bounds, bounds)
    found = {}
    for objective in ("mcv", "volume", "cut"):
        nets = job_of(data, Request(4, objective=objective)).traffic.nets(backend, data.network, 4)
        found[objective] = backend.refiner(nets, constraints, np.int32(labels)).totals().volumes
    assert found["mcv"].tolist() == volumes
    assert (found["volume"].sum(), found["cut"].sum()) == (result.total_volume, cut)


@given(weighted_nets, st.lists(st.integers(0, 3), min_size=12, max_size=12))
def test_the_references_nets_give_its_figures_whoever_owns_them(listed, labels):
    listed = [net for net in listed if net[0]]
    owners = [max(pins) for pins, _ in listed]

    def volumes(nets_for):
        return reference_nets.net_volumes(nets_for(listed, owners), labels, 4)

    assert volumes(reference.nets_for_block_volumes) == reference.block_volumes(listed, labels, 4)
    assert sum(volumes(reference.nets_for_connectivity)) == reference.connectivity(listed, labels)
    assert sum(volumes(reference.nets_for_cut)) == reference.cut(listed, labels)


@given(weighted_nets, st.sampled_from(["mcv", "exchange", "volume", "cut"]), st.integers(2, 5))
def test_any_small_hypergraph_is_balanced_and_tells_what_its_blocks_share(listed, objective, k):
    result = partition(built(listed), k, objective=objective, preset="fast")
    assert result.balanced
    touched = [{result.labels[v] for v in pins} for pins, _ in listed]
    for a, b in combinations(range(k), 2):
        shared = [net for net, blocks in enumerate(touched) if {a, b} <= blocks]
        assert list(result.shared_nets(a).get(b, [])) == shared
        assert result.traffic()[b, a] == sum(listed[net][1] for net in shared)
    assert result.block_messages.tolist() == [len(result.shared_nets(b)) for b in range(k)]


@pytest.mark.parametrize(
    ("objective", "preset"), [*product(["mcv", "volume", "cut"], ["fast", "default"])]
)
def test_communities_are_found(objective, preset):
    result = partition(communities(), 8, objective=objective, preset=preset)
    assert (result.edge_cut, result.mcv, result.pieces().max()) == (7, 2, 1)


def test_equal_nets_merge_in_whatever_order_their_pins_come():
    data = hypergraph_data(Hypergraph([[0, 1, 2], [2, 1, 0], [1, 2, 0], [3], [0, 3]]))
    nets = job_of(data, Request(2)).traffic.nets(CpuBackend(1), data.network, 2)
    assert sorted(nets.weights) == [1, 3]


def test_a_net_with_every_vertex_adds_nothing_to_the_guide():
    data = hypergraph_data(Hypergraph([range(5000), range(900)]))
    traffic, backend = job_of(data, Request(2)).traffic, CpuBackend(1)
    guide = traffic.guide(backend, data.network, traffic.nets(backend, data.network, 2))
    assert 900 < len(guide.neighbours) <= 10 * 900


def test_the_options_of_balance():
    hypergraph, marked = communities(), np.arange(480) % 3 == 0
    options = {"balance": ["vertices", "edges", marked], "targets": [1, 1, 1, 3], "underload": 0.1}
    result = partition(hypergraph, (2, 2), 0.1, fixed={5: 3, 470: 0}, runs=2, **options)
    assert result.balanced and (result.labels[5], result.labels[470]) == (3, 0)
    assert result.constraints[1] == "pins" and result.block_loads[:, 1].sum() == hypergraph.num_pins
    assert result.machines.edge_cut == evaluate(hypergraph, result.labels // 2).edge_cut


def test_refining_and_repartitioning():
    hypergraph, labels = communities(), np.arange(480) // 60
    labels[::40] = labels[::40][::-1]
    assert refine(hypergraph, labels, objective="volume").total_volume == 7
    result = repartition(hypergraph, labels[:470], max_moved=0.01, objective="cut")
    assert 0 < result.moved <= 4 and result.edge_cut < evaluate(hypergraph, labels).edge_cut


def test_fractional_weights_come_back_in_their_units():
    hypergraph = Hypergraph(BASKETS, {"mon": 0.25, "tue": 1.5, "wed": 9})
    result = evaluate(hypergraph, {"milk": 0, "eggs": 1, "flour": 2, "sugar": 0, "tea": 0})
    assert (result.mcv, result.total_volume, result.edge_cut) == (1.75, 3.25, 1.75)
    assert result.traffic()[0].tolist() == [0, 1.75, 1.5] and "1.75" in result._repr_html_()
    assert partition(Hypergraph(BASKETS, [2**58, 1, 1]), 2, objective="cut").edge_cut == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda h: partition(h, 2, preset="paper"),
        lambda h: partition(h, 2, partial_sums=True),
        lambda h: partition(h, 2, sampling=Sampling([0])),
        lambda h: partition(h, 2, connected=True),
        lambda h: partition(h, 2).shard(0),
        lambda h: partition(h, 2).halo(0),
        coarsen,
        Graph,
    ],
)
def test_what_has_no_meaning_is_refused(call):
    with pytest.raises(InputError, match="hypergraph"):
        call(Hypergraph(BASKETS))


@pytest.mark.parametrize(
    "data",
    [
        BASKETS,
        {day: set(items) for day, items in BASKETS.items()},
        {"vertex": ITEMS, "net": DAYS},
        pd.DataFrame({"edges": DAYS, "nodes": ITEMS}),
        pl.LazyFrame({"vertex": ITEMS, "day": DAYS}),
        xgi.Hypergraph(BASKETS),
    ],
)
def test_the_forms_that_have_names(data):
    assert nets_of(Hypergraph(data)) == {day: set(items) for day, items in BASKETS.items()}


def test_columns_of_pins_without_their_names_are_refused():
    for table in (pd.DataFrame(PINS), pd.DataFrame({"item": ITEMS, "day": DAYS})):
        with pytest.raises(InputError, match="call them vertex and net"):
            Hypergraph(table)


def test_xgis_matrix_has_a_row_for_each_vertex_and_its_weights_count():
    given = xgi.Hypergraph([[0, 1, 2], [2, 3]])
    given.add_node(4, weight=5)
    given.set_edge_attributes({1: 7}, "weight")
    found = Hypergraph(given)
    assert (found.to_scipy() != xgi.incidence_matrix(given)).nnz == 0
    assert (found.vertex_weights.tolist(), found.net_weights.tolist()) == ([1, 1, 1, 1, 5], [1, 7])
    assert nets_of(Hypergraph(xgi.incidence_matrix(given))) == nets_of(found)
    assert partition(given, 2, 0.2).balanced


def test_a_meshs_highest_cells_are_the_vertices(caplog):
    cells = [("line", [[0, 1]]), ("triangle", [[0, 1, 2]]), ("quad", [[1, 2, 4, 5]])]
    mesh = meshio.Mesh(np.zeros((6, 2)), cells)
    assert nets_of(Hypergraph(mesh)) == {0: {0}, 1: {0, 1}, 2: {0, 1}, 4: {1}, 5: {1}}
    assert partition(mesh, 2).mcv == 2 and "1 cells of a lower dimension" in caplog.text


def test_transposing_takes_ids_and_weights_along():
    turned = Hypergraph(Hypergraph(BASKETS, [1, 2, 3], [4, 5, 6, 7, 8]), transpose=True)
    assert nets_of(turned)["eggs"] == {"mon", "tue"} and turned.vertex_weights.tolist() == [1, 2, 3]
    assert turned.net_weights.tolist() == [4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.eye(3),), "For a dense array"),
        ((["ab", "cd"],), "net 0 is 'ab'"),
        (([],), "no vertices"),
        (([[1, None]],), "missing"),
        ((BASKETS, [1, 2]), "length 3"),
        ((BASKETS, [1, -2, 1]), "negative"),
        ((BASKETS, {"mon": 1}), "lacks the net 'tue'"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Hypergraph(*arguments)


def test_a_dense_core_is_parted_from_its_fringe():
    random = np.random.default_rng(0)
    core = random.integers(3000, size=(40_000, 3)).tolist()
    fringe = [[v, 3000 + v] for v in range(3000)]
    hypergraph = Hypergraph(core + 2 * fringe)
    assert partition(hypergraph, 2, objective="cut").edge_cut <= 6000


def test_a_rating_outranks_the_presets_own():
    hypergraph = Hypergraph(np.random.default_rng(0).integers(4000, size=(4000, 3)).tolist())
    own, same, other = (
        partition(hypergraph, 4, rating=rating).labels for rating in (None, "ex_alg", "expansion2")
    )
    assert np.array_equal(own, same)
    assert not np.array_equal(own, other)


@pytest.mark.parametrize("preset", ["fast", "default"])
def test_a_small_dense_hypergraph_gets_both_kinds_of_start(data, preset):
    """From grown starts alone, the busiest block has 11,000 to 15,000."""
    emails = Hypergraph(data / "hypergraphs/networks/email-Eu.hgr.xz")
    assert np.mean([partition(emails, 32, preset=preset, seed=s).mcv for s in range(4)]) < 10_000


@pytest.mark.parametrize(
    "nets", [list(BASKETS.values()), [[0, 7], [1]], [[0, 1, 2]] * 4, sparse.eye_array(3, 5)]
)
def test_nets_that_are_passed_as_a_graph_are_told_of_the_class(nets):
    with pytest.raises(InputError, match="Hypergraph"):
        partition(nets, 2)
