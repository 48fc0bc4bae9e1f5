"""Finding a GPU, and saying what to do when that fails. The only module that imports CuPy."""

import errno
import gc
import importlib
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gpucoarsen.backends.cuda.launch import Grain, Launcher
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.errors import BackendError

_INSTALL = (
    "in gpucoarsen's folder, run: pip install '.[cuda13]' (or '.[cuda12]' if nvidia-smi shows "
    "CUDA 12, or the GPU is a V100 or older). Beside PyTorch, take only CuPy: pip install "
    "cupy-cuda12x or cupy-cuda13x, as torch.version.cuda begins"
)
_OLDEST_CUPY = 14, 1
_OLDEST_FOR_CUDA_13 = 7, 5  # compute capability
_MEMORY_ALLOCATION_ERROR, _INITIALIZATION_ERROR, _DEVICE_IS_BUSY = 2, 3, 46
# The errors that a kernel causes, as the runtime and the driver name them. Any other may pass.
_CRASH = re.compile(
    r"illegal_?(address|instruction)|misaligned_?address|invalid_?(pc|address_?space)|launch_?fail",
    re.IGNORECASE,
)
_CANNOT_WRITE = errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.ENOTDIR, errno.EEXIST


class NoGpuError(BackendError):
    """This machine is not set up for CUDA at all, as opposed to a GPU that failed."""


class DeviceFaultError(BackendError):
    """A kernel crashed, which has ended this process's use of the device."""


def import_cupy() -> Any:
    try:
        cupy = importlib.import_module("cupy")
    except (ImportError, OSError) as error:
        if isinstance(error, OSError) and error.filename:  # it makes its cache's folder on import
            raise _cache_error(error) from error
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


def current_gpu() -> int:
    count_gpus()
    return int(import_cupy().cuda.runtime.getDevice())


@contextmanager
def opened(cupy: Any, index: int, grain: Grain) -> Iterator[Launcher]:
    """Makes the device current, builds the kernels, and explains whatever CUDA raises."""
    try:
        with borrowed(cupy, index):
            yield _build(cupy, index, grain)
    except Exception as error:
        if is_out_of_memory(cupy, error):
            raise BackendError(
                f"cuda:{index} ran out of memory ({_first_line(error)}); "
                "free some (see nvidia-smi), or use --backend cpu"
            ) from error
        if not is_cuda_error(cupy, error):
            raise
        if getattr(error, "status", None) == _INITIALIZATION_ERROR:
            raise _forked_error(error) from error
        if getattr(error, "status", None) == _DEVICE_IS_BUSY:
            raise BackendError(
                f"cuda:{index} is busy ({_first_line(error)}); in exclusive mode it serves one "
                "process at a time"
            ) from error
        raise (DeviceFaultError if _CRASH.search(str(error)) else BackendError)(
            f"cuda:{index} failed ({_first_line(error)}); run: gpucoarsen verify"
        ) from error


@contextmanager
def borrowed(cupy: Any, index: int) -> Iterator[None]:
    """Makes the device current. Afterwards CuPy's pool gives back what it only caches.

    Arrays come from the caller's allocator, so the caller's limit holds.
    """
    with cupy.cuda.Device(index):
        try:
            yield
        except BaseException as error:
            _drop_locals(error)
            raise
        finally:
            with suppress(RuntimeError):  # a dead device frees nothing
                cupy.get_default_memory_pool().free_all_blocks()


def is_out_of_memory(cupy: Any, error: BaseException) -> bool:
    """Whether the device ran out of memory, and not the host.

    Thrust's sorts raise a plain MemoryError. NumPy, on the host, raises a subclass of it.
    """
    if is_cuda_error(cupy, error):
        return getattr(error, "status", None) == _MEMORY_ALLOCATION_ERROR
    # PyTorch's allocator, which CuPy may be using, has a class of the same name.
    return type(error) is MemoryError or type(error).__name__ == "OutOfMemoryError"


def is_cuda_error(cupy: Any, error: BaseException) -> bool:
    """Thrust reports a fault as a plain RuntimeError, with CUDA's name for it."""
    kinds = cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError
    return isinstance(error, kinds) or (type(error) is RuntimeError and "cudaError" in str(error))


def _drop_locals(error: BaseException | None) -> None:
    """Frees the arrays in a traceback's frames. A notebook keeps its last traceback for ever."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
    gc.collect()


def describe(cupy: Any, index: int) -> str:
    runtime = cupy.cuda.runtime
    device = runtime.getDeviceProperties(index)
    return (
        f"{device['name'].decode()} (sm_{device['major']}{device['minor']}, "
        f"{device['totalGlobalMem'] / 2**30:.1f} GiB), CuPy {cupy.__version__}, "
        f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}, "
        f"NVRTC {_nvrtc_version(cupy)}"
    )


def _nvrtc_version(cupy: Any) -> str:
    try:
        return ".".join(map(str, cupy.cuda.nvrtc.getVersion()))
    except (RuntimeError, OSError, ImportError):
        return "missing"


def _cache_error(error: OSError) -> BackendError:
    return BackendError(
        f"CuPy cannot write its cache of kernels ({error.strerror}: {error.filename}); "
        "set CUPY_CACHE_DIR to a folder that can be written"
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
    except BackendError:
        raise
    except (RuntimeError, OSError, ImportError) as error:
        if is_out_of_memory(cupy, error) or is_cuda_error(cupy, error):
            raise
        if isinstance(error, OSError) and error.errno in _CANNOT_WRITE:
            raise _cache_error(error) from error
        raise toolkit_error(error) from error


def _check_architecture(cupy: Any, index: int) -> None:
    """The driver of an old GPU may well report CUDA 13, whose compiler has dropped that GPU."""
    device = cupy.cuda.runtime.getDeviceProperties(index)
    major, minor = device["major"], device["minor"]
    if (major, minor) < _OLDEST_FOR_CUDA_13 and cupy.cuda.nvrtc.getVersion()[0] >= 13:
        raise BackendError(
            f"cuda:{index} has compute capability {major}.{minor}, which CUDA 13 cannot compile "
            "for; in gpucoarsen's folder, run: "
            "pip uninstall cupy-cuda13x cuda-toolkit nvidia-cuda-nvrtc nvidia-cuda-runtime "
            "&& pip install '.[cuda12]'"
        )


def _forked_error(error: Exception) -> BackendError:
    return BackendError(
        f"CUDA cannot start in this process ({_first_line(error)}). That happens in a process "
        "that was forked after its parent used CUDA; start workers with the method 'spawn'"
    )


def _first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)
