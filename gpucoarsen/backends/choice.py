"""Which backend runs a task."""

import logging
import re
from collections.abc import Callable

from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.device import NoGpuError, count_gpus
from gpucoarsen.backends.protocol import Backend, Outcome
from gpucoarsen.errors import BackendError, InputError
from gpucoarsen.graph.graph import Graph
from gpucoarsen.graph.values import whole_number
from gpucoarsen.jit.processors import available_threads

# Below this, starting CUDA should take longer than it saves. An estimate, not a measurement.
GPU_EDGES = 2_000_000

_log = logging.getLogger("gpucoarsen")


def run_on(
    name: str,
    threads: int | None,
    graph: Graph,
    task: Callable[[Backend], Outcome],
    place: int | None = None,
) -> Outcome:
    """task(backend) on the named backend. `place` is as for `choose_gpu`."""
    cores = available_threads()
    threads = cores if threads is None else min(whole_number(threads, "threads", 1), 4 * cores)
    worthwhile = graph.num_edges >= GPU_EDGES or graph._device is not None
    if name != "cpu" and (name != "auto" or worthwhile):
        try:
            place = place if graph._device is None else graph._device
            return _run(choose_gpu(name, CpuBackend(threads), place), task)
        except BackendError as error:
            if name != "auto":
                raise
            level = logging.DEBUG if isinstance(error, NoGpuError) else logging.WARNING
            _log.log(level, "%s. Finishing on the CPU, with the same result.", error)
    return _run(CpuBackend(threads), task)


def choose_gpu(name: str, host: Backend, place: int | None = None) -> CudaBackend:
    """Unless the name has a number, workers that share a machine take a GPU each, by `place`."""
    named = re.fullmatch(r"auto|cuda(?::(\d+))?", str(name))
    if not named:
        raise InputError(f"backend must be auto, cpu, cuda or cuda:N, not {name!r}")
    return CudaBackend(int(named[1]) if named[1] else (place or 0) % count_gpus(), host)


def _run(backend: Backend, task: Callable[[Backend], Outcome]) -> Outcome:
    with backend.session():
        return task(backend)
