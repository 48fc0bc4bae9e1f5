"""What would be slow on any device, as far as the host build can count it."""

import itertools
from collections import Counter

import numpy as np
import pytest

import gpucoarsen
from gpucoarsen import Graph, Hypergraph
from gpucoarsen.arrays import Constraints, Digraph, Sweep
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.trial import Trial
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from tests.backends.cuda.host import build
from tests.backends.cuda.host import cupy_stand_in as cupy

H100_PROCESSORS = 132
NETWORK = complex_network(6000, 24_000)
JOBS = {
    "partition": lambda **on: gpucoarsen.partition(NETWORK, 8, preset="fast", **on),
    "coarsen": lambda **on: gpucoarsen.coarsen(NETWORK, ratio=0.2, **on),
    "repartition": lambda **on: gpucoarsen.repartition(
        NETWORK, np.arange(5500) % 4, preset="fast", max_moved=0.5, **on
    ),
    "hypergraph": lambda **on: gpucoarsen.partition(
        Hypergraph(complex_network(3000, 11_000).to_scipy()), 2, preset="fast", **on
    ),
}
# Our launches, CuPy's calls, the waits for the device, and the bytes to it and from it.
COUNTS = {
    "partition": (465, 305, 127, 470_340, 759_878),
    "coarsen": (236, 224, 73, 281_304, 966_324),
    "repartition": (1_528, 557, 240, 765_244, 877_974),
    "hypergraph": (453, 323, 101, 355_992, 801_649),
}


def gpu():
    return CudaBackend(0, CpuBackend(1))


def one_sweep(backend, graph, k, message_cost=0, sub_rounds=8):
    xp, n = backend.xp, len(graph.vertex_weights)
    limits, labels = xp.full((k, 1), n, "int64"), xp.arange(n, dtype="int32") % k
    constraints = Constraints(
        graph.vertex_weights.reshape(-1, 1), xp.full(n, -1, "int32"), limits, limits * 0
    )
    nets = backend.volume_nets(Digraph.both_ways(graph), graph.vertex_weights)
    refiner = backend.refiner(nets, constraints, labels, message_cost)
    refiner.run([Sweep(1, sub_rounds, 12, 4, 8, False, 0.1, 0.1, 30.0, 0, True)])


@pytest.mark.parametrize("job", JOBS)
def test_launches_waits_and_copies_do_not_creep(usage, job):
    with Trial(host_entries=20_000).running():
        JOBS[job](backend="cuda")
    calls = usage.launches.total(), usage.library_calls, usage.synchronisations
    found = *calls, sum(usage.uploads), sum(usage.downloads)
    assert found == pytest.approx(COUNTS[job], rel=0.03), "if that is meant, record the new counts"


@pytest.mark.parametrize("degree", [2, 20, 120, 900])
def test_a_million_pins_offer_each_multiprocessor_two_thread_blocks(monkeypatch, degree):
    n, grids = 10**6 // degree, Counter()
    tails = np.repeat(np.arange(n), degree // 2)
    ring = Graph.from_edges(tails, (tails + np.tile(np.arange(degree // 2), n) + 1) % n)
    real = build.launch

    def launch(library, name, blocks, *others):
        """Only the grids matter, so most kernels need not run."""
        grids[name] = max(grids[name], blocks)
        return real(library, name, blocks, *others) if name == "cut_long_rows" else (0, 0)

    monkeypatch.setattr(build, "launch", launch)
    monkeypatch.setattr(cupy, "empty", cupy.zeros)
    with cupy.installed(processors=H100_PROCESSORS), (backend := gpu()).session():
        one_sweep(backend, backend.upload(data_of(ring).csr), 8)
    proposing = grids["propose_by_pieces" if degree > 128 else "propose_moves"]
    assert min(proposing, grids["make_moves"], grids["end_sub_round"]) >= 2 * H100_PROCESSORS


def most_steps_on_a_star(leaves):
    """For each kernel, the most that one thread does."""
    star = Graph.from_edges([0] * leaves, range(1, leaves + 1), weights=1 + np.arange(leaves) % 7)
    settings = {"processors": H100_PROCESSORS, "flags": build.COUNTING_STEPS}
    with cupy.installed(**settings) as usage, (backend := gpu()).session():
        graph = backend.upload(data_of(star).csr)
        zeros = backend.xp.zeros(leaves + 1, "int32")
        backend.propagate_labels(graph, zeros, 9, 1, 0)
        parent = backend.spanning_forest(graph, backend.contrast(graph, 2, 0), 0)
        factors = backend.path_minima(graph, parent, backend.cut_conductance(graph, parent))
        priorities = backend.prioritise(graph, factors, zeros, 0)
        mates = backend.match(graph, priorities, 4, True)
        clusters = backend.number_clusters(
            backend.cluster_two_hop(graph, priorities, mates, zeros, 4)
        )
        backend.sort_rows(backend.contract(graph, *clusters))
        nets = backend.volume_nets(Digraph.both_ways(graph), graph.vertex_weights)
        backend.contract_nets(nets, *clusters)
        backend.place(
            graph, backend.xp.minimum(backend.xp.arange(leaves + 1, dtype="int32"), 1) - 1, 2, 0
        )
        one_sweep(backend, graph, 4, message_cost=5, sub_rounds=1)
    steps = Counter()
    for launch in usage.history:
        steps[launch.kernel] = max(steps[launch.kernel], launch.most_steps)
    return steps


def test_no_threads_work_grows_with_a_hubs_row():
    small, large = most_steps_on_a_star(1500), most_steps_on_a_star(9000)
    assert min(small[name] for name in ("ask_for_clusters", "price_messages", "court_by_pieces"))
    assert {name: steps for name, steps in large.items() if steps > 2 * small[name]} == {}


def test_sums_by_block_take_few_atomics_in_global_memory(usage):
    k, labels = 4, np.arange(6000) % 4
    gpucoarsen.evaluate(NETWORK, labels, backend="cuda")
    gpucoarsen.evaluate(NETWORK, labels, partial_sums=True, backend="cuda")
    with (backend := gpu()).session():
        one_sweep(backend, backend.upload(data_of(NETWORK).csr), k, message_cost=5)
    kernels = {"sum_by_key", "add_volumes", "count_cover", "count_traffic", "count_vertices"}
    assert kernels <= usage.launches.keys()
    for launch in (own for own in usage.history if own.kernel in kernels):
        assert 0 < launch.global_atomics <= 2 * k * k * launch.thread_blocks, launch


def test_suitor_does_not_wait_for_the_host_once_a_round(usage):
    """All court the heaviest vertex that is left, so each round settles about one pair."""
    ends = np.array([*itertools.combinations(range(300), 2)])
    clique = data_of(Graph.from_edges(ends, weights=(ends + 1).prod(axis=1))).csr
    cpu, backend = CpuBackend(1), gpu().finely_grained(CpuBackend(1))
    priorities = cpu.prioritise(clique, None, np.zeros(300, np.int32), 0)
    with backend.session():
        mates = backend.match(*backend.upload((clique, priorities)), 2, False)
        assert usage.launches["court_by_pieces"] > 60 and usage.synchronisations <= 12
        assert mates.get().tolist() == cpu.match(clique, priorities, 2, False).tolist()
