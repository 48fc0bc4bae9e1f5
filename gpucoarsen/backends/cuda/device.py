"""Finding a GPU, and saying what to do when that fails. The only module that imports CuPy."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.errors import BackendError

_INSTALL = (
    "in gpucoarsen's folder, run: pip install '.[cuda13]' "
    "(or '.[cuda12]' if nvidia-smi shows CUDA 12)"
)


class NoGpuError(BackendError):
    """This machine is not set up for CUDA at all, as opposed to a GPU that failed."""


def import_cupy() -> Any:
    try:
        return importlib.import_module("cupy")
    except ImportError as error:
        raise NoGpuError(f"CuPy cannot be imported ({_first_line(error)}); {_INSTALL}") from error


def count_gpus() -> int:
    runtime = import_cupy().cuda.runtime
    try:
        return int(runtime.getDeviceCount())  # with none, CUDA reports an error, not 0
    except (RuntimeError, OSError) as error:
        raise NoGpuError(
            f"no NVIDIA driver or GPU was found ({_first_line(error)}); "
            "install or update the driver until nvidia-smi lists the GPU"
        ) from error


@contextmanager
def opened(cupy: Any, index: int) -> Iterator[Launcher]:
    """Makes the device current, builds the kernels, and explains whatever CUDA raises."""
    try:
        with cupy.cuda.Device(index):
            yield _build(cupy)
    except cupy.cuda.memory.OutOfMemoryError as error:
        raise BackendError(
            f"cuda:{index} ran out of memory ({_first_line(error)}); "
            "free some (see nvidia-smi), or use --backend cpu"
        ) from error
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError) as error:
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


def _build(cupy: Any) -> Launcher:
    try:
        int(cupy.arange(2).sum())  # CuPy's own kernels need the toolkit's headers; ours do not
        return Launcher(cupy, kernel_source())
    except cupy.cuda.compiler.CompileException as error:
        raise BackendError(
            f"a kernel failed to build ({_first_line(error)}); "
            f"see gpucoarsen verify --compile-only, or, {_INSTALL}"
        ) from error
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError):
        raise
    except (RuntimeError, OSError, ImportError) as error:
        raise toolkit_error(error) from error


def _first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)
