"""Whole calls through the CUDA backend, and the choice of backend."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import gpucoarsen
from gpucoarsen import BackendError, Graph, InputError, partition
from gpucoarsen.arrays import Constraints, Sweep
from gpucoarsen.backends import choice
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda import backend as cuda_backend
from gpucoarsen.backends.cuda.device import import_cupy
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.verification import machine
from tests.backends.cuda.host import cupy_stand_in
from tests.graphs import edges_of, public, shaped

SMALL = public(shaped("network", 300))


@pytest.fixture
def any_size_gains(monkeypatch):
    monkeypatch.setattr(choice, "GPU_EDGES", 0)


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
def test_partitions_equal_the_cpus(cuda, options):
    assert_same_labels(complex_network(4500, 9000), 3, **options)


def test_even_the_smallest_levels_may_run_on_the_device(cuda, monkeypatch):
    monkeypatch.setattr(cuda_backend, "HOST_ENTRIES", -1)
    assert_same_labels(SMALL, 2, preset="fast", fixed={0: 1, 7: 0})


def test_a_sweep_never_waits_for_the_device(usage):
    backend = cuda_backend.CudaBackend(0, CpuBackend(1))
    with backend.session():
        graph, xp = backend.upload(data_of(SMALL).csr), backend.xp
        rules = Constraints(
            graph.vertex_weights.reshape(-1, 1),
            xp.full(300, -1, "int32"),
            xp.full((2, 1), 155, "int64"),
        )
        labels = xp.arange(300, dtype="int32") & 1
        refiner = backend.refiner(backend.volume_nets(graph, graph.vertex_weights), rules, labels)
        waits, launches = usage.synchronisations, usage.launches.total()
        refiner.run([Sweep(1, 8, 12, 1, 3, False, 0.1, 0.1, 30.0, True)])
        assert (usage.synchronisations, usage.launches.total()) == (waits, launches + 4 * 8)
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


def test_device_input_never_visits_the_host(usage):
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


def test_device_edges_are_cleaned_alike_and_their_labels_stay_there(cuda):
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


def test_auto_takes_a_gpu_only_where_the_graph_is_large(usage, monkeypatch):
    assert partition(SMALL, 2, preset="fast").backend == "cpu"
    monkeypatch.setattr(choice, "GPU_EDGES", SMALL.num_edges)
    assert partition(SMALL, 2, preset="fast").backend == "cuda:0"


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"capacity": 60_000}, "ran out of memory.*--backend cpu"),
        ({"edit": lambda source: "#error broken\n"}, "failed to build.*--compile-only"),
    ],
)
def test_auto_finishes_on_the_cpu_and_cuda_fails(any_size_gains, caplog, fault, cause):
    expected = partition(SMALL, 2, backend="cpu").labels.tolist()
    with cupy_stand_in.installed(**fault):
        result = partition(SMALL, 2)
        with pytest.raises(BackendError, match=cause):
            partition(SMALL, 2, backend="cuda")
    assert (result.backend, result.labels.tolist()) == ("cpu", expected)
    assert "Finishing on the CPU" in caplog.text


def test_each_missing_piece_is_named_with_its_remedy(any_size_gains, monkeypatch):
    def check(cause):
        with pytest.raises(BackendError, match=cause):
            partition(SMALL, 2, backend="cuda")
        assert partition(SMALL, 2, preset="fast").backend == "cpu"

    def no_toolkit(*arguments):
        raise RuntimeError("Failure finding libnvrtc.so")

    with cupy_stand_in.installed(gpus=0):
        check("no NVIDIA driver.*nvidia-smi")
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


@pytest.mark.parametrize("broken", [False, True])
def test_verify_reports_a_difference(usage, monkeypatch, capsys, broken):
    monkeypatch.setattr(machine, "CASE_VERTICES", 12)
    monkeypatch.setattr(machine, "NETWORK_SIZE", (120, 300))
    if broken:
        monkeypatch.setattr(cuda_backend.ratings, "ALGEBRAIC_SWEEPS", 6)
    assert machine.check_machine("cuda") != broken
    report = capsys.readouterr().out
    assert "cuda:0: host build" in report
    assert ("cuda:0  algebraic distance   DIFFERS" in report) == broken
