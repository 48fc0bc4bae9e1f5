"""The backends, by name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.device import count_gpus, current_gpu
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.jit.processors import default_threads


def cpu_backend(threads: int) -> Backend:
    return CpuBackend(threads)


def finely_threaded_cpu(threads: int) -> Backend:
    """Shares even the smallest task among its threads, so that small graphs test that sharing."""
    return CpuBackend(threads, grain=1)


def choose_gpu(name: str, host: Backend, place: int | None = None) -> CudaBackend:
    """Unless the name has a number, workers that share a machine take a GPU each, by `place`.

    With neither, it is the current device.
    """
    named = re.fullmatch(r"auto|cuda(?::(\d+))?", str(name))
    if not named:
        raise InputError(f"backend must be auto, cpu, cuda or cuda:N, not {name!r}")
    if named[1]:
        return CudaBackend(int(named[1]), host)
    return CudaBackend(current_gpu() if place is None else place % count_gpus(), host)


@contextmanager
def on_the_host() -> Iterator[Backend]:
    """The CPU backend in a session of its own, for what a result works out later."""
    backend = cpu_backend(default_threads())
    with backend.session():
        yield backend
