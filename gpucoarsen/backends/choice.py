"""Which backend runs a task."""

import logging
import re
from collections.abc import Callable
from typing import NamedTuple

from gpucoarsen.arrays import Csr, is_on_device
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.device import NoGpuError, count_gpus
from gpucoarsen.backends.protocol import Backend, Outcome
from gpucoarsen.errors import BackendError, InputError
from gpucoarsen.jit.processors import default_threads, processors

# Below this, starting CUDA should take longer than it saves. An estimate, not a measurement.
GPU_EDGES = 2_000_000

_log = logging.getLogger("gpucoarsen")


class Hardware(NamedTuple):
    """What a run may use."""

    backend: str  # "auto", "cpu", "cuda" or "cuda:N"
    threads: int | None = None  # None takes a fair share of the machine
    place: int | None = None  # of this run, among those that share the machine
    sharers: int = 1  # the number of those


def run_on(hardware: Hardware, graph: Csr, task: Callable[[Backend], Outcome]) -> Outcome:
    """task(backend), on the backend that suits the hardware and the graph."""
    name, threads, place, sharers = hardware
    threads = min(threads, 4 * processors()) if threads else default_threads(sharers)
    on_device = is_on_device(graph.offsets)
    worthwhile = len(graph.neighbours) >= 2 * GPU_EDGES or on_device
    if name != "cpu" and (name != "auto" or worthwhile):
        try:
            place = int(graph.offsets.device.id) if on_device else place
            return _run(choose_gpu(name, CpuBackend(threads), place), task)
        except BackendError as error:
            if name != "auto":
                raise
            level = logging.DEBUG if isinstance(error, NoGpuError) else logging.WARNING
            _log.log(level, "%s. Finishing on the CPU, with the same result.", error)
    return _run(CpuBackend(threads), task)


def finely_threaded_cpu(threads: int) -> Backend:
    """Shares even the smallest task among its threads, so that small graphs test that sharing."""
    return CpuBackend(threads, grain=1)


def choose_gpu(name: str, host: Backend, place: int | None = None) -> CudaBackend:
    """Unless the name has a number, workers that share a machine take a GPU each, by `place`."""
    named = re.fullmatch(r"auto|cuda(?::(\d+))?", str(name))
    if not named:
        raise InputError(f"backend must be auto, cpu, cuda or cuda:N, not {name!r}")
    return CudaBackend(int(named[1]) if named[1] else (place or 0) % count_gpus(), host)


def _run(backend: Backend, task: Callable[[Backend], Outcome]) -> Outcome:
    with backend.session():
        return task(backend)
