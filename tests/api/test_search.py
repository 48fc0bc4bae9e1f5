"""Small optima are found, and work that gains nothing is left out."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Graph, partition
from gpucoarsen.arrays import Totals
from gpucoarsen.backends.cpu import sparsification
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cpu.refinement.refiner import CpuRefiner
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.multilevel import cycles, hierarchy, presets, search
from gpucoarsen.multilevel.coarsening import levels
from gpucoarsen.multilevel.cycles import Cycles
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.refinement.annealing import Annealer
from gpucoarsen.objectives import OBJECTIVES
from gpucoarsen.traffic.edge_messages import EdgeMessages
from gpucoarsen.traffic.halo import Halo

NETWORK = complex_network(5000, 25_000)


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or function(*given))
    return calls


@pytest.mark.parametrize("preset", ["fast", "default", "strong"])
@pytest.mark.parametrize(
    ("graphs", "mcv"),
    [
        ([nx.path_graph(n) for n in (2, 4, 5, 6, 20, 33, 200)], 1),
        ([nx.cycle_graph(n) for n in (4, 5, 6, 20, 33, 200)], 2),
        ([nx.barbell_graph(n, bar) for n in (3, 4, 8, 30) for bar in (0, 1, n)], 1),
    ],
    ids=["paths", "rings", "barbells"],
)
def test_the_best_bisection_of_small_graphs_is_found(preset, graphs, mcv):
    found = {partition(g, 2, preset=preset, seed=seed).mcv for g in graphs for seed in range(5)}
    assert found == {mcv}


def test_attempts_end_when_they_gain_nothing(monkeypatch):
    attempts = calls_of(monkeypatch, InitialPartitioner, "_attempt")
    partition(nx.barbell_graph(10, 0), 2)
    assert len(attempts) == 3


@pytest.mark.parametrize(("preset", "count"), [("fast", 0), ("default", 1), ("strong", 1 + 6)])
def test_each_preset_makes_its_v_cycles(monkeypatch, preset, count):
    cycles = calls_of(monkeypatch, Cycles, "v_cycle")
    partition(nx.barbell_graph(10, 0), 2, preset=preset)
    assert len(cycles) == count


def test_sweeps_are_left_out_when_they_change_nothing(monkeypatch):
    sweeps, counts = calls_of(monkeypatch, Annealer, "_sweep"), []
    monkeypatch.setattr("gpucoarsen.multilevel.refinement.annealing._WATCHED_PINS", 0)
    for gain in (0.0, 0.5):
        preset = replace(presets.DEFAULT, least_sweep_gain=gain)
        monkeypatch.setitem(presets.PRESETS, "default", preset)
        assert partition(NETWORK, 8).balanced
        counts.append(len(sweeps))
        sweeps.clear()
    assert counts[1] < 0.8 * counts[0]


def test_ex_cond_rates_only_sparse_levels_unless_it_is_asked_for(monkeypatch):
    calls = calls_of(monkeypatch, levels, "rating_factors")

    def rating_of_input(graph, **options):
        calls.clear()
        partition(graph, 2, **options)
        return calls[0][2].rating

    assert rating_of_input(complex_network(5000, 8000)) == "ex_cond"
    assert rating_of_input(NETWORK) == "expansion2"
    assert rating_of_input(NETWORK, rating="ex_cond") == "ex_cond"
    assert rating_of_input(NETWORK, preset="paper") == "ex_cond"


def test_edges_are_sampled_only_where_contraction_leaves_them(monkeypatch):
    calls = calls_of(monkeypatch, sparsification, "sparsify")
    monkeypatch.setattr(
        CpuBackend,
        "sparsify",
        lambda backend, *given: sparsification.sparsify(backend.workers, *given),
    )
    partition(nx.ring_of_cliques(200, 30), 2, preset="fast")
    assert not calls
    partition(
        Graph.from_edges(*np.random.default_rng(0).integers(6000, size=(2, 90_000))),
        2,
        preset="fast",
    )
    assert calls


def test_a_tiny_cut_does_not_excuse_a_large_overload():
    n, two = 300_000, np.ones(2, np.int64)
    problem = Problem(
        None,
        np.ones((n, 1)),
        np.full((2, 1), 154_500),
        np.zeros((2, 1), int),
        Halo(),
        OBJECTIVES["mcv"],
    )
    annealer = Annealer(problem, presets.FAST, 1.0)
    lopsided = Totals(np.array([[250_000], [50_000]]), 11 * two, 11 * two, two)
    even = Totals(np.full((2, 1), n // 2), 1000 * two, 1000 * two, two)
    assert annealer.score(even) < annealer.score(lopsided)


def grid_with_a_loose_corner(side, corner):
    graph = nx.grid_2d_graph(side, side)
    for u, v in graph.edges:
        graph[u][v]["weight"] = 1 if (max(u) < corner) != (max(v) < corner) else 10
    return graph


def network_with_a_pendant_clique():
    graph = nx.disjoint_union(nx.random_regular_graph(6, 600, seed=1), nx.complete_graph(9))
    graph.add_edges_from([(3, 601), (90, 604)])
    return graph


@pytest.mark.parametrize("preset", ["fast", "default"])
@pytest.mark.parametrize(
    ("graph", "imbalance", "cut"),
    [
        (grid_with_a_loose_corner(3, 1), 0.99, 2),
        (grid_with_a_loose_corner(10, 1), 0.99, 2),
        (grid_with_a_loose_corner(60, 1), 0.9999, 2),
        (grid_with_a_loose_corner(30, 12), 0.7, 24),
        (network_with_a_pendant_clique(), 0.99, 2),
    ],
)
def test_a_lopsided_cut_that_the_balance_allows_is_found(graph, imbalance, cut, preset):
    for seed in range(6):
        assert partition(graph, 2, imbalance, "cut", preset, seed).edge_cut == cut


def test_many_blocks_of_a_grid_are_nearly_squares():
    result = partition(nx.grid_2d_graph(128, 128), 256, objective="cut", preset="fast")
    assert result.edge_cut < 1.25 * (2 * 15 * 128)


def test_past_a_thousand_blocks_the_sweeps_get_fewer(monkeypatch):
    counts, run = [], CpuRefiner.run
    monkeypatch.setattr(CpuRefiner, "run", lambda own, s: counts.append(len(s)) or run(own, s))
    longest = {}
    for k in (1024, 4096):
        counts.clear()
        partition(complex_network(9000, 30_000), k, preset="fast", backend="cpu")
        longest[k] = max(counts)
    assert longest[4096] == longest[1024] // 2


def test_the_cut_copes_with_edge_weights_that_add_up_to_more_than_32_bits():
    caves = nx.to_scipy_sparse_array(nx.ring_of_cliques(64, 8)) * 2**50
    assert partition(caves, 8, objective="cut").edge_cut == 8 * 2**50
    nets = EdgeMessages().nets(CpuBackend(1), data_of(Graph(caves)).network, 8)
    assert 0 < nets.weights.min() <= nets.total_weight() < 2**31


def nested_communities(n):
    """Most edges lie within runs of 50 vertices, and most others within runs of 1,000."""
    random = np.random.default_rng(0)
    tails, spans = np.arange(8 * n) % n, random.choice([50, 1000, n], 8 * n, p=[0.7, 0.25, 0.05])
    return Graph.from_edges(tails, tails // spans * spans + random.integers(spans), num_vertices=n)


def results_of(monkeypatch, owner, name):
    made, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a: made.append(original(*a)) or made[-1])
    return made


def test_one_step_of_label_propagation_finds_the_communities_of_a_large_graph(monkeypatch):
    n, steps = 100_000, results_of(monkeypatch, levels, "propagated_clusters")
    graph = nested_communities(n)
    bold = partition(graph, 2, preset="fast")
    ((coarse_of, clusters),) = filter(None, steps)
    # The limit is 15 vertices. Those who ask to join draw lots, so it holds only on average.
    assert clusters < n / 4 and np.bincount(coarse_of).max() < 1.5 * 15
    assert len(np.unique(coarse_of * 1000 + np.arange(n) // 1000)) < 1.3 * clusters
    steps.clear()
    assert bold.mcv < 1.02 * partition(graph, 2, preset="fast", rating="expansion2").mcv
    assert not any(steps)


def test_label_propagation_keeps_fixed_vertices_apart():
    fixed = np.where(np.arange(30_000) % 7, -1, np.arange(30_000) // 7 % 2)
    result = partition(nested_communities(30_000), 2, fixed=fixed)
    assert result.balanced and (result.labels == fixed)[fixed >= 0].all()


@pytest.mark.parametrize(("least_gain", "count"), [(-1.0, 1), (0.5, 0)])
def test_a_large_input_gets_a_v_cycle_only_if_the_coarse_levels_gained(
    monkeypatch, least_gain, count
):
    monkeypatch.setattr(search, "_LARGE_PINS", 1000)
    preset = replace(presets.DEFAULT, least_coarse_gain=least_gain)
    monkeypatch.setitem(presets.PRESETS, "default", preset)
    made = results_of(monkeypatch, cycles, "v_cycle")
    partition(nested_communities(6000), 4)
    assert len(made) == count


def test_fast_does_not_refine_a_large_dense_level(monkeypatch):
    graph, built = nested_communities(30_000), results_of(monkeypatch, hierarchy, "_KeptLevel")
    partition(graph, 2, preset="fast")
    usual = max(len(level.loads) for level in built)
    built.clear()
    monkeypatch.setattr(hierarchy, "_LARGE_ARCS", 20_000)
    monkeypatch.setattr(hierarchy, "_DENSE_DEGREE", 10)
    partition(graph, 2, preset="fast")
    assert usual > 1000 > max(len(level.loads) for level in built)


def test_the_papers_method_copes_where_matching_stalls_on_stars():
    """A ring of 40 groups. Each has 6 hubs, which share 300 leaves, two hubs to a leaf."""
    random, leaves = np.random.default_rng(0), np.arange(12_000)
    hubs = 12_000 + leaves // 300 * 6 + random.integers(6, size=(2, 12_000))
    ring = 12_000 + np.array([np.arange(40), np.arange(1, 41) % 40]) * 6
    ends = np.hstack([[leaves, hubs[0]], [leaves, hubs[1]], ring])
    graph = Graph.from_edges(random.permutation(12_240)[ends])
    assert partition(graph, 2, objective="cut", preset="paper").edge_cut == 2
