"""Which backend runs a task, and on how many threads."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from gpucoarsen.arrays import (
    Array,
    Csr,
    Int64s,
    device_number,
    is_on_device,
    to_host,
)
from gpucoarsen.backends.choice import choose_gpu, cpu_backend
from gpucoarsen.backends.cuda.backend import HOST_ENTRIES
from gpucoarsen.backends.cuda.device import NoGpuError
from gpucoarsen.backends.protocol import Backend, Outcome
from gpucoarsen.errors import BackendError
from gpucoarsen.graph.checks.placement import device_of
from gpucoarsen.graph.checks.values import beside
from gpucoarsen.jit.processors import default_threads, processors
from gpucoarsen.verification.break_even import recall_break_even

# No GPU has confirmed this model.
# A GPU costs a call this much whatever the graph's size. Importing CuPy was measured at 0.3 s, and
# the host's part of the launches at 0.1 s. The rest is assumed, for starting CUDA.
GPU_SECONDS = 1.5
_ASSUMED_GAIN = 2  # of a GPU over the CPU's threads
_SERIAL_SHARE = 0.3  # of the CPU's time, which more threads do not shorten

_log = logging.getLogger("gpucoarsen")


class Hardware(NamedTuple):
    """What a run may use."""

    backend: str  # "auto", "cpu", "cuda" or "cuda:N"
    threads: int | None = None  # None takes a fair share of the machine
    place: int | None = None  # of this run, among those that share the machine
    sharers: int = 1  # the number of those


def run_on(
    hardware: Hardware,
    graph: Csr,
    gpu_work: float,
    task: Callable[[Backend], Outcome],
    pins: int = 0,
) -> Outcome:
    """task(backend). `gpu_work` is the microseconds per edge that a GPU could spare one thread.

    A hypergraph has no edges, and its `pins` count in their place.
    """
    name, threads, place, sharers = hardware
    threads = min(threads, 4 * processors()) if threads else default_threads(sharers)
    on_device = is_on_device(graph.offsets)
    edges = pins or len(graph.neighbours) // 2
    if name != "cpu" and (name != "auto" or on_device or edges >= gpu_edges(gpu_work, threads)):
        try:
            place = device_number(graph.offsets) if on_device else place
            gpu = choose_gpu(name, cpu_backend(threads), place)
            if name == "auto":
                from gpucoarsen.verification.trust import check_once  # loads the whole reference

                check_once(gpu)
            return _run(gpu, task)
        except BackendError as error:
            if name != "auto":
                raise
            if on_device and not _can_be_read(graph.offsets):
                raise BackendError(
                    f"{error}. The graph lies on that device, which can no longer be read; "
                    "start a new process, and pass backend='cpu'"
                ) from error
            level = logging.DEBUG if isinstance(error, NoGpuError) else logging.WARNING
            _log.log(level, "%s. Finishing on the CPU, with the same result.", str(error))
    return _run(cpu_backend(threads), task)


def check_backend(hardware: Hardware) -> None:
    """Fails now if `run_on` would, for a bad name or a GPU that is not there."""
    if hardware.backend not in ("auto", "cpu"):
        _run(choose_gpu(hardware.backend, cpu_backend(1)), lambda backend: None)


def gpu_edges(gpu_work: float, threads: int) -> float:
    """From how many edges a GPU saves more than it costs: by this machine's report, if any."""
    measured = recall_break_even()
    if measured is None:
        return _modelled_edges(gpu_work, threads)
    return measured.edges * _modelled_edges(gpu_work, threads) / _modelled_edges(*measured[1:])


def _modelled_edges(gpu_work: float, threads: int) -> float:
    seconds_per_edge = 1e-6 * gpu_work * (_SERIAL_SHARE + (1 - _SERIAL_SHARE) / threads)
    return HOST_ENTRIES / 2 + GPU_SECONDS / (seconds_per_edge * (1 - 1 / _ASSUMED_GAIN))


def handed_back(backend: Backend, graph: Csr, array: Array) -> Array:
    """A task's result on the graph's own device, or on the host if the graph is there."""
    if is_on_device(graph.offsets):
        if is_on_device(array) and device_number(array) == device_number(graph.offsets):
            return backend.detached(array)
        return beside(graph.offsets, array)
    return to_host(array)


def _can_be_read(array: Int64s) -> bool:
    try:
        with device_of(array):
            return len(to_host(array[:1])) == 1
    except RuntimeError:
        return False


def _run(backend: Backend, task: Callable[[Backend], Outcome]) -> Outcome:
    with backend.session():
        return task(backend)
