"""On a workstation we share memory, devices and streams with others, and things break."""

import errno
import sys

import numpy as np
import pytest

import gpucoarsen
from gpucoarsen import BackendError, Graph, coarsen, evaluate, partition
from gpucoarsen.api import hardware
from gpucoarsen.backends.choice import choose_gpu, cpu_backend
from gpucoarsen.backends.cuda import backend as cuda_backend
from gpucoarsen.backends.cuda import device
from gpucoarsen.verification import trust
from tests.backends.cuda.host import cupy_stand_in as cupy
from tests.backends.cuda.host.device_array import Pool
from tests.graphs import edges_of

ENDS = np.random.default_rng(0).integers(200, size=(2, 600))
GRAPH, HALVES = Graph.from_edges(ENDS), np.arange(200) % 2
EXPECTED = partition(GRAPH, 2, preset="fast", backend="cpu").labels.tolist()


@pytest.fixture
def eager(monkeypatch):
    """`auto` takes the GPU at any size, after a very short check."""
    monkeypatch.setattr(hardware, "gpu_edges", lambda *_: 0)
    monkeypatch.setattr(trust, "QUICK_VERTICES", 4)


class Tensor:
    """As PyTorch's on a GPU, while a side stream still writes it. Only DLPack waits for that."""

    layout, device = "strided", "cpu"

    def __init__(self, values, index=0):
        self._values, self._index, self.shape = values, index, values.shape
        self.__cuda_array_interface__ = {}

    def __dlpack__(self, stream):
        with cupy.Device(self._index):
            return cupy.asarray(self._values)

    def detach(self):
        return self

    def cpu(self):
        return self

    def numpy(self):
        return self._values


@pytest.mark.parametrize("ending", [KeyboardInterrupt, MemoryError, None])
def test_however_a_call_ends_it_gives_back_all_but_its_result(usage, monkeypatch, ending):
    def interrupted(launch, *arguments):
        scratch = launch.xp.zeros(1000)  # noqa: F841
        raise ending

    if ending:
        monkeypatch.setattr(cuda_backend.metrics, "merge_rows", interrupted)
        with pytest.raises((KeyboardInterrupt, BackendError)) as kept:
            partition(GRAPH, 2, preset="fast", backend="cuda")
        assert kept.value.__traceback__
    else:
        partition(GRAPH, 2, preset="fast", backend="cuda")
        graph = Graph.from_edges(cupy.asarray(ENDS))
        results = partition(graph, 2, preset="fast", backend="cuda"), coarsen(graph, backend="cuda")
        assert results[0].labels.get().tolist() == EXPECTED
    assert usage.pool.held == usage.pool.used and (usage.pool.used == 0 or not ending)


def test_the_users_allocator_and_limit_hold(usage):
    usage.pool.limit = 5000
    with pytest.raises(BackendError, match="beyond the limit"):
        evaluate(GRAPH, HALVES, backend="cuda")
    own = Pool()
    usage.allocator = own.malloc
    assert evaluate(GRAPH, HALVES, backend="cuda").backend == "cuda:0" and own.held > 5000


def test_input_on_a_full_device_goes_to_the_host(usage, caplog):
    ends = cupy.asarray(ENDS)
    graph = Graph.from_edges(ends)
    usage.capacity = usage.live_bytes
    assert edges_of(Graph.from_edges(ends)) == edges_of(GRAPH)
    for given in (ends, graph):
        assert partition(given, 2, preset="fast", backend="cpu").labels.tolist() == EXPECTED
    assert "copied to the host" in caplog.text


def test_a_tensor_is_read_through_dlpack_or_copied_without_cupy(usage, monkeypatch):
    assert edges_of(Graph.from_edges(Tensor(ENDS))) == edges_of(GRAPH)
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert edges_of(Graph.from_edges(Tensor(ENDS))) == edges_of(GRAPH)


def test_work_follows_the_data_or_else_the_current_device(monkeypatch):
    monkeypatch.setattr(trust, "check_once", lambda gpu: None)
    with cupy.installed(gpus=2) as usage:
        graph = Graph.from_edges(Tensor(ENDS, index=1), vertex_weights=cupy.full(200, 1))
        for backend, used in {
            "auto": "cuda:1",
            "cuda": "cuda:1",
            "cuda:0": "cuda:0",
            "cpu": "cpu",
        }.items():
            result = partition(graph, 2, preset="fast", backend=backend)
            assert (result.backend, result.labels.device.id) == (used, 1)
            assert result.labels.get().tolist() == EXPECTED and len(result.shard(0).halo)
        assert gpucoarsen.refine(graph, result.labels, preset="fast").balanced
        hierarchy = coarsen(graph, size=20)
        assert hierarchy.maps[0].device.id == graph.vertex_weights.device.id == 1
        assert "200" in repr(hierarchy) and usage.device == 0
        with cupy.Device(1):
            assert evaluate(GRAPH, HALVES, backend="cuda").backend == "cuda:1"


def test_a_cache_that_cannot_be_written_is_named(eager, usage, monkeypatch, caplog):
    def read_only(*arguments):
        raise OSError(errno.EROFS, "Read-only file system", "/home/.cupy")

    for owner, name in ((cupy, "arange"), (device.importlib, "import_module")):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, read_only)
            assert evaluate(GRAPH, HALVES).backend == "cpu"
            with pytest.raises(BackendError, match=r"Read-only.*CUPY_CACHE_DIR"):
                evaluate(GRAPH, HALVES, backend="cuda")


def test_a_fault_in_the_check_is_remembered_for_that_compiler(eager, caplog):
    for nvrtc, fails_at, backend in (
        ((13, 0), 9, "cpu"),
        ((13, 0), 2**62, "cpu"),
        ((13, 1), 2**62, "cuda:0"),
    ):
        trust._verdicts.clear()  # as in a new process
        with cupy.installed(nvrtc=nvrtc) as usage:
            usage.fails_at = fails_at
            assert evaluate(GRAPH, HALVES).backend == backend
    assert caplog.text.count("against the reference, once") == 2


@pytest.mark.parametrize(("status", "cause"), [(46, "is busy"), (214, "failed")])
def test_a_bad_day_is_not_remembered(eager, caplog, status, cause):
    for fails_at, backend in (9, "cpu"), (2**62, "cuda:0"):
        with cupy.installed() as usage:
            usage.fails_at, usage.failure = fails_at, status
            assert evaluate(GRAPH, HALVES).backend == backend
    assert f"cuda:0 {cause}" in caplog.text


def test_pytorchs_lack_of_memory_is_not_taken_for_a_missing_toolkit(usage, monkeypatch):
    class OutOfMemoryError(RuntimeError):
        """As PyTorch's, whose allocator CuPy may be using."""

    def full(*arguments):
        raise OutOfMemoryError("CUDA out of memory")

    monkeypatch.setattr(cupy, "arange", full)
    with pytest.raises(BackendError, match="ran out of memory"):
        evaluate(GRAPH, HALVES, backend="cuda")


def test_only_a_full_check_lifts_the_failure_of_a_full_one(usage):
    gpu = choose_gpu("cuda", cpu_backend(1))
    trust.remember(gpu, False, quick=False)
    trust.remember(gpu, True, quick=True)
    with pytest.raises(BackendError, match="is not used"):
        trust.check_once(gpu)
    trust.remember(gpu, True, quick=False)
    trust.check_once(gpu)


def test_a_dead_device_that_holds_the_graph_promises_nothing(usage, monkeypatch, caplog):
    monkeypatch.setattr(trust, "check_once", lambda gpu: None)
    graph = Graph.from_edges(cupy.asarray(ENDS))
    usage.fails_at = usage.launches.total() + 2
    with pytest.raises(BackendError, match="can no longer be read"):
        partition(graph, 2)
    assert "Finishing on the CPU" not in caplog.text


def test_the_advice_for_an_old_gpu_removes_the_new_compiler():
    with (
        cupy.installed(capability=(7, 0)),
        pytest.raises(BackendError, match=r"uninstall.*nvidia-cuda-nvrtc"),
    ):
        evaluate(GRAPH, HALVES, backend="cuda")
