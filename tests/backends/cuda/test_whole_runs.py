"""Whole calls through the CUDA backend, and the choice of backend."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import gpucoarsen
from gpucoarsen import BackendError, Graph, InputError, arrays, coarsen, partition
from gpucoarsen.api import hardware
from gpucoarsen.arrays import Constraints, Digraph, Sweep
from gpucoarsen.backends import choice
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda import backend as cuda_backend
from gpucoarsen.backends.cuda.device import import_cupy
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.multilevel.coarsening import propagation
from gpucoarsen.verification import trust
from tests.backends.cuda.host import cupy_stand_in
from tests.graphs import edges_of, public, shaped, web

SMALL = public(shaped("network", 300))


@pytest.fixture
def any_size_gains(monkeypatch):
    monkeypatch.setattr(hardware, "gpu_edges", lambda *_: 0)


@pytest.fixture
def trusted(monkeypatch):
    monkeypatch.setattr(trust, "check_once", lambda gpu: None)


def assert_same_labels(graph, k, **options):
    on_gpu = partition(graph, k, backend="cuda", **options)
    assert on_gpu.backend == "cuda:0"
    assert on_gpu.labels.tolist() == partition(graph, k, backend="cpu", **options).labels.tolist()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"preset": "paper", "rating": "ex_alg"},
        {"preset": "fast", "objective": "cut"},
        {
            "preset": "fast",
            "objective": "exchange",
            "balance": ["vertices", "edges", np.arange(4500) < 99],
        },
    ],
    ids=["default", "paper", "cut", "exchange"],
)
def test_partitions_equal_the_cpus(cuda, monkeypatch, options):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", 13_000)  # some levels on either side
    assert_same_labels(complex_network(4500, 9000), 3, **options)


def test_a_run_that_begins_with_label_propagation_equals_the_cpus(cuda, monkeypatch):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", 5000)
    monkeypatch.setattr(propagation, "_LEAST_SHRINKAGE", 1)
    graph = complex_network(4000, 14_000)
    assert_same_labels(graph, 2, fixed={0: 1, 1: 0})


@pytest.mark.parametrize("k", [3, 4, (2, 2)])
def test_repartitioning_equals_the_cpus(cuda, monkeypatch, k):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", 2000)
    graph, previous = complex_network(700, 1800), np.arange(600) * 4 // 600
    on_gpu, on_cpu = (
        gpucoarsen.repartition(graph, previous, k, max_moved=0.1, preset="fast", backend=backend)
        for backend in ("cuda", "cpu")
    )
    assert on_gpu.backend == "cuda:0" and on_gpu.labels.tolist() == on_cpu.labels.tolist()


@pytest.mark.parametrize(("directed", "partial_sums"), [(True, False), (False, True), (True, True)])
def test_directed_graphs_and_partial_sums_equal_the_cpus(cuda, monkeypatch, directed, partial_sums):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", 2000)
    graph = Graph(web(900, 2000), directed=directed)
    assert_same_labels(graph, 3, objective="exchange", partial_sums=partial_sums)


def test_sampling_on_machines_of_several_devices_equals_the_cpus(cuda, monkeypatch):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", 2000)
    job = gpucoarsen.Sampling(np.arange(600) % 9 == 0, (3, 2), 8)
    results = [
        partition(web(600, 1500), (2, 2), preset="fast", sampling=job, backend=b)
        for b in ("cuda", "cpu")
    ]
    for name in ("labels", "block_halos"):
        assert np.array_equal(*(getattr(result, name) for result in results))


def test_even_the_smallest_levels_may_run_on_the_device(cuda, monkeypatch):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", -1)
    assert_same_labels(SMALL, 2, preset="fast", fixed={0: 1, 7: 0})


def test_a_sweep_never_waits_for_the_device(usage):
    backend = cuda_backend.CudaBackend(0, CpuBackend(1))
    with backend.session():
        graph, xp = backend.upload(data_of(SMALL).csr), backend.xp
        constraints = Constraints(
            graph.vertex_weights.reshape(-1, 1),
            xp.full(300, -1, "int32"),
            xp.full((2, 1), 155, "int64"),
            xp.full((2, 1), 75, "int64"),
        )
        labels = xp.arange(300, dtype="int32") & 1
        refiner = backend.refiner(
            backend.volume_nets(Digraph.both_ways(graph), graph.vertex_weights), constraints, labels
        )
        waits, launches = usage.synchronisations, usage.launches.total()
        refiner.run([Sweep(1, 8, 12, 1, 8, False, 0.1, 0.1, 30.0, 0, True)])
        assert (usage.synchronisations, usage.launches.total()) == (waits, launches + 1 + 4 * 8)
        assert (refiner.labels() != labels).any()


def test_refine_equals_the_cpus(cuda):
    results = [
        gpucoarsen.refine(SMALL, np.arange(300) % 3, preset="fast", backend=b)
        for b in ("cuda", "cpu")
    ]
    assert results[0].labels.tolist() == results[1].labels.tolist()


@pytest.mark.parametrize("name", ["PGPgiantcompo", "as-22july06"])
def test_real_networks_equal_the_cpus(cuda, data, name):
    assert_same_labels(gpucoarsen.read_graph(data / "graphs" / "networks" / f"{name}.graph.xz"), 2)


def test_device_input_never_visits_the_host(usage, trusted):
    cupy, matrix = import_cupy(), complex_network(3000, 9000).to_scipy()
    arrays = {name: cupy.asarray(getattr(matrix, name)) for name in ("data", "indices", "indptr")}
    usage.uploads.clear()
    on_device = SimpleNamespace(**arrays, format="csr", shape=matrix.shape, tocoo=None)
    hierarchy = gpucoarsen.coarsen(on_device)
    assert hierarchy.backend == "cuda:0" and len(hierarchy.maps) > 2
    assert not usage.uploads and max(usage.downloads) <= 8
    expected = gpucoarsen.coarsen(matrix, backend="cpu").maps
    assert [level.get().tolist() for level in hierarchy.maps] == [
        level.tolist() for level in expected
    ]


def test_a_host_graph_is_uploaded_once(usage):
    gpucoarsen.coarsen(SMALL, backend="cuda")
    assert sum(usage.uploads) == sum(array.nbytes for array in data_of(SMALL).csr)


def test_device_edges_are_cleaned_alike_and_their_labels_stay_there(cuda, trusted):
    cupy, random = import_cupy(), np.random.default_rng(0)
    edges, weights = 7 * random.integers(60, size=(400, 2)), random.random(400)
    graph, expected = (
        Graph.from_edges(convert(edges), weights=convert(weights))
        for convert in (cupy.asarray, np.asarray)
    )
    assert edges_of(graph) == edges_of(expected)
    for backend in ("auto", "cpu"):
        labels = partition(graph, 2, preset="fast", backend=backend).labels
        assert isinstance(labels, cupy.ndarray)
        assert labels.get().tolist() == partition(expected, 2, preset="fast").labels.tolist()
    assert gpucoarsen.evaluate(graph, labels).balanced


def test_auto_takes_a_gpu_only_where_there_is_enough_work(usage, trusted, monkeypatch):
    assert partition(SMALL, 2, preset="fast").backend == "cpu"
    monkeypatch.setattr(hardware, "HOST_ENTRIES", 0)
    monkeypatch.setattr(hardware, "GPU_SECONDS", 1e-7 * SMALL.num_edges)
    result = partition(SMALL, 2, preset="fast", threads=1)
    assert result.backend == "cuda:0"
    assert gpucoarsen.evaluate(SMALL, result.labels).backend == "cpu"


@pytest.mark.parametrize("broken", [False, True])
def test_auto_checks_a_device_once_and_shuns_one_that_differs(
    any_size_gains, monkeypatch, caplog, broken
):
    monkeypatch.setattr(trust, "QUICK_VERTICES", 4)
    if broken:
        monkeypatch.setattr(cuda_backend.ratings, "ALGEBRAIC_SWEEPS", 6)
    for capability, checks in (((8, 0), 1), ((8, 0), 1), ((9, 0), 2)):
        trust._verdicts.clear()  # as in a new process
        with cupy_stand_in.installed(capability=capability):
            assert gpucoarsen.evaluate(SMALL, [0] * 300).backend == ("cpu" if broken else "cuda:0")
        assert caplog.text.count("against the reference, once") == checks
    assert caplog.text.count("differ from the reference's") == 3 * broken


def test_wherever_memory_runs_out_auto_finishes_on_the_cpu(
    any_size_gains, trusted, caplog, monkeypatch
):
    def bad_alloc(*arguments):
        raise MemoryError("std::bad_alloc")  # as Thrust's sorts report it

    for capacity in range(20_000, 75_000, 3000):
        with cupy_stand_in.installed(capacity=capacity):
            assert gpucoarsen.evaluate(SMALL, np.arange(300) % 2).balanced
    monkeypatch.setattr(cuda_backend.metrics, "merge_rows", bad_alloc)
    with cupy_stand_in.installed():
        assert gpucoarsen.evaluate(SMALL, np.arange(300) % 2).backend == "cpu"
    assert "bad_alloc" in caplog.text and "Out of memory allocating" in caplog.text


def test_no_mask_is_longer_than_cupy_can_count(usage, monkeypatch):
    usage.longest_mask = 500
    monkeypatch.setattr(arrays, "LONGEST_MASK", 500)
    ends = np.random.default_rng(0).integers(300, size=(3, 2000))
    found, expected = (
        partition(
            Graph.from_edges(u, v, weights=w, num_vertices=300), 2, preset="fast", backend=name
        )
        for (u, v, w), name in ((map(import_cupy().asarray, ends), "cuda"), (ends, "cpu"))
    )
    assert (found.labels.get().tolist(), found.edge_cut) == (
        expected.labels.tolist(),
        expected.edge_cut,
    )


def test_each_arcs_tail_is_found_once_per_level(usage):
    levels = gpucoarsen.coarsen(SMALL, backend="cuda").maps
    # Sorting a coarse level's rows has to find them too.
    searches = usage.launches["find_rows"] - usage.launches["sort_within_rows"]
    assert searches == usage.launches["pair_clusters"] >= len(levels) > 1


def test_rows_of_thousands_are_shared_among_warps(usage):
    leaves = np.arange(2, 2600)
    hubs = Graph.from_edges(np.r_[leaves * 0, leaves[::2] * 0 + 1], np.r_[leaves, leaves[::2]])
    assert_same_labels(hubs, 3, preset="fast", rating="ex_cond")
    gpucoarsen.coarsen(hubs, size=2000, backend="cuda")
    assert usage.launches["court_by_pieces"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"capacity": 60_000}, "ran out of memory.*--backend cpu"),
        ({"edit": lambda source: "#error broken\n"}, "failed to build.*--compile-only"),
    ],
)
def test_auto_finishes_on_the_cpu_and_cuda_fails(any_size_gains, trusted, caplog, fault, cause):
    expected = partition(SMALL, 2, backend="cpu").labels.tolist()
    with cupy_stand_in.installed(**fault):
        result = partition(SMALL, 2)
        with pytest.raises(BackendError, match=cause):
            partition(SMALL, 2, backend="cuda")
    assert (result.backend, result.labels.tolist()) == ("cpu", expected)
    assert "Finishing on the CPU" in caplog.text


def test_each_missing_piece_is_named_with_its_remedy(any_size_gains, trusted, caplog, monkeypatch):
    def check(cause):
        with pytest.raises(BackendError, match=cause):
            partition(SMALL, 2, backend="cuda")
        assert partition(SMALL, 2, preset="fast").backend == "cpu"

    def no_toolkit(*arguments):
        raise RuntimeError("Failure finding libnvrtc.so")

    with cupy_stand_in.installed(gpus=0):
        check("no NVIDIA driver.*nvidia-smi")
    with cupy_stand_in.installed(capability=(7, 0)):
        check(r"capability 7\.0.*pip install '\.\[cuda12\]'$")
    with cupy_stand_in.installed(forked=True):
        check("forked after its parent used CUDA.*'spawn'")
    with cupy_stand_in.installed(), monkeypatch.context() as patch:
        patch.setattr(cupy_stand_in, "__version__", "14.0.1")
        check("CuPy 14.0.1 can sort wrongly.*14.1")
    assert caplog.text.count("Finishing on the CPU") == 3  # a machine with no GPU needs no notice
    with cupy_stand_in.installed():
        monkeypatch.setattr(cupy_stand_in, "arange", no_toolkit)
        check(r"toolkit is missing.*pip install '\.\[cuda13\]'")
    monkeypatch.setitem(sys.modules, "cupy", None)
    check(r"CuPy cannot be imported.*pip install '\.\[cuda13\]'")


def test_a_number_picks_the_device():
    with cupy_stand_in.installed(gpus=2):
        assert partition(SMALL, 2, preset="fast", backend="cuda:1").backend == "cuda:1"
        assert [choice.choose_gpu("auto", None, place).name for place in range(3)] == [
            "cuda:0",
            "cuda:1",
            "cuda:0",
        ]
        with pytest.raises(BackendError, match="no cuda:2"):
            partition(SMALL, 2, backend="cuda:2")
    with pytest.raises(InputError, match="backend must be"):
        partition(SMALL, 2, backend="gpu")


@pytest.mark.parametrize("method", ["ex_cond", "spectral", "dense features", "sparse features"])
def test_coarse_graphs_equal_the_cpus(cuda, method):
    # The hub's row and the vectors are longer than a piece of a sum, and some vertices are alone.
    arcs = public(shaped("network", 920)).to_scipy().tocoo()
    graph = Graph.from_edges(
        arcs.row, arcs.col, weights=1 + (arcs.row + arcs.col) % 3, num_vertices=1300
    )
    features = np.random.default_rng(0).random((1300, 20))
    features *= features > (0.9 if method == "sparse features" else 0)
    options = {"features": features} if "features" in method else {"rating": method}
    on_gpu, on_cpu = (
        coarsen(graph, size=700, groups=np.arange(1300) % 50 // 49, backend=name, **options)
        for name in ("cuda", "cpu")
    )
    assert on_gpu.levels[-1].num_vertices == 700
    assert on_gpu.clusters().tolist() == on_cpu.clusters().tolist()


def test_a_partition_sorts_little_beside_its_arcs(usage, monkeypatch):
    graph = complex_network(6000, 30_000)
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", graph.num_edges)
    partition(graph, 2, preset="fast", backend="cuda")
    assert 0 < usage.sorted_keys < 4 * graph.num_edges


@pytest.mark.parametrize(
    "options",
    [{"connected": True, "underload": 0.1}, {"message_cost": 20, "objective": "exchange"}],
)
def test_the_shapes_of_blocks(cuda, monkeypatch, options):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", -1)
    assert_same_labels(SMALL, (2, 2), preset="fast", imbalance=0.2, **options)


@pytest.mark.parametrize("objective", ["mcv", "cut"])
def test_a_hypergraph(cuda, monkeypatch, objective):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", 600)
    nets = gpucoarsen.Hypergraph([[v, *row] for v, row in enumerate(SMALL.to_scipy().tolil().rows)])
    assert_same_labels(nets, 3, preset="fast", objective=objective)
