"""Finding a GPU, and saying what to do when that fails. The only module that imports CuPy."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpucoarsen.backends.cuda.launch import Grain, Launcher
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.errors import BackendError

_INSTALL = (
    "in gpucoarsen's folder, run: pip install '.[cuda13]' "
    "(or '.[cuda12]' if nvidia-smi shows CUDA 12, or the GPU is a V100 or older)"
)
_OLDEST_CUPY = 14, 1
_OLDEST_FOR_CUDA_13 = 7, 5  # compute capability
_INITIALIZATION_ERROR = 3


class NoGpuError(BackendError):
    """This machine is not set up for CUDA at all, as opposed to a GPU that failed."""


def import_cupy() -> Any:
    try:
        cupy = importlib.import_module("cupy")
    except ImportError as error:
        raise NoGpuError(f"CuPy cannot be imported ({_first_line(error)}); {_INSTALL}") from error
    if tuple(map(int, re.findall(r"\d+", cupy.__version__)[:2])) < _OLDEST_CUPY:
        raise BackendError(
            f"CuPy {cupy.__version__} can sort wrongly when memory is short, "
            f"so 14.1 or later is needed; {_INSTALL}"
        )
    return cupy


def count_gpus() -> int:
    runtime = import_cupy().cuda.runtime
    try:
        return int(runtime.getDeviceCount())  # with none, CUDA reports an error, not 0
    except (RuntimeError, OSError) as error:
        if getattr(error, "status", None) == _INITIALIZATION_ERROR:
            raise _forked_error(error) from error
        raise NoGpuError(
            f"no NVIDIA driver or GPU was found ({_first_line(error)}); "
            "install or update the driver until nvidia-smi lists the GPU"
        ) from error


@contextmanager
def opened(cupy: Any, index: int, grain: Grain) -> Iterator[Launcher]:
    """Makes the device current, builds the kernels, and explains whatever CUDA raises.

    Arrays come from a pool of our own, so that all its memory can go back to the device.
    """
    try:
        with cupy.cuda.Device(index):
            pool = cupy.cuda.MemoryPool()
            try:
                with cupy.cuda.using_allocator(pool.malloc):
                    yield _build(cupy, index, grain)
            finally:
                pool.free_all_blocks()
    except MemoryError as error:
        # Thrust's sorts raise the plain class. NumPy, on the host, raises a subclass of its own.
        if type(error) not in (MemoryError, cupy.cuda.memory.OutOfMemoryError):
            raise
        raise BackendError(
            f"cuda:{index} ran out of memory ({_first_line(error)}); "
            "free some (see nvidia-smi), or use --backend cpu"
        ) from error
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError) as error:
        if error.status == _INITIALIZATION_ERROR:
            raise _forked_error(error) from error
        raise BackendError(
            f"cuda:{index} failed ({_first_line(error)}); run: gpucoarsen verify"
        ) from error


def describe(cupy: Any, index: int) -> str:
    runtime = cupy.cuda.runtime
    device = runtime.getDeviceProperties(index)
    return (
        f"{device['name'].decode()} (sm_{device['major']}{device['minor']}, "
        f"{device['totalGlobalMem'] / 2**30:.1f} GiB), CuPy {cupy.__version__}, "
        f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"
    )


def toolkit_error(error: Exception) -> BackendError:
    return BackendError(f"the CUDA toolkit is missing ({_first_line(error)}); {_INSTALL}")


def _build(cupy: Any, index: int, grain: Grain) -> Launcher:
    try:
        _check_architecture(cupy, index)
        int(cupy.arange(2).sum())  # CuPy's own kernels need the toolkit's headers; ours do not
        return Launcher(cupy, kernel_source(), grain)
    except cupy.cuda.compiler.CompileException as error:
        raise BackendError(
            f"a kernel failed to build ({_first_line(error)}); "
            f"see gpucoarsen verify --compile-only, or, {_INSTALL}"
        ) from error
    except (BackendError, cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError):
        raise
    except (RuntimeError, OSError, ImportError) as error:
        raise toolkit_error(error) from error


def _check_architecture(cupy: Any, index: int) -> None:
    """The driver of an old GPU may well report CUDA 13, whose compiler has dropped that GPU."""
    device = cupy.cuda.runtime.getDeviceProperties(index)
    major, minor = device["major"], device["minor"]
    if (major, minor) < _OLDEST_FOR_CUDA_13 and cupy.cuda.nvrtc.getVersion()[0] >= 13:
        raise BackendError(
            f"cuda:{index} has compute capability {major}.{minor}, which CUDA 13 cannot compile "
            "for; in gpucoarsen's folder, run: "
            "pip uninstall cupy-cuda13x && pip install '.[cuda12]'"
        )


def _forked_error(error: Exception) -> BackendError:
    return BackendError(
        f"CUDA cannot start in this process ({_first_line(error)}). That happens in a process "
        "that was forked after its parent used CUDA; start workers with the method 'spawn'"
    )


def _first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)
