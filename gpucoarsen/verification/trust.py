"""Whether `auto` may use a GPU: it is checked once, and the verdict is remembered."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpucoarsen.backends.choice import cpu_backend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.device import DeviceFaultError
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import BackendError
from gpucoarsen.jit import cache
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.comparison import Verdicts
from gpucoarsen.verification.stages import compare_all
from gpucoarsen.version import VERSION

QUICK_VERTICES = 70
_SAME, _DIFFERS = "equals the reference\n", "differs from the reference\n"
_FAILED_IN_FULL = "failed the full check\n"
_verdicts: dict[Path, str] = {}  # in case the cache cannot be written


def check_stages(
    backend: Backend, vertices: int, after_each_graph: Callable[[Verdicts], None] = lambda _: None
) -> Verdicts:
    """For each stage, whether it equals the reference on graphs of this size."""
    verdicts = Verdicts()
    with backend.session():
        for case in standard_cases(vertices):
            for comparison in compare_all(backend, case):
                verdicts.add(comparison)
            after_each_graph(verdicts)
    return verdicts


def check_once(gpu: CudaBackend) -> None:
    """Raises if this device, with this driver and these kernels, has failed a check."""
    if _recalled(gpu) is None:
        logging.getLogger("gpucoarsen").warning("checking %s against the reference, once", gpu.name)
        with remembering_faults(gpu, quick=True):
            stages = check_stages(gpu.finely_grained(cpu_backend(1)), QUICK_VERTICES)
        remember(gpu, not stages.differences, quick=True)
    if _recalled(gpu) != _SAME:
        raise BackendError(
            f"{gpu.name} is not used, because it crashed or its results differ from the "
            f"reference's; gpucoarsen verify --backend {gpu.name} checks it again"
        )


@contextmanager
def remembering_faults(gpu: CudaBackend, quick: bool) -> Iterator[None]:
    """Stores a kernel's crash as a wrong result, so that later processes do not crash too.

    A device that is busy, short of memory or lost says nothing about its results.
    """
    path = _path_for(gpu)  # a dead device may not even describe itself
    try:
        yield
    except DeviceFaultError:
        _store(path, False, quick)
        raise


def remember(gpu: CudaBackend, passed: bool, quick: bool) -> None:
    _store(_path_for(gpu), passed, quick)


def _store(path: Path, passed: bool, quick: bool) -> None:
    """Only a full check lifts the failure of a full one."""
    if quick and _read(path) == _FAILED_IN_FULL:
        return
    _verdicts[path] = _SAME if passed else _DIFFERS if quick else _FAILED_IN_FULL
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_verdicts[path])


def _recalled(gpu: CudaBackend) -> str | None:
    return _read(_path_for(gpu))


def _read(path: Path) -> str | None:
    with suppress(OSError, ValueError):
        _verdicts[path] = path.read_text()
    verdict = _verdicts.get(path)
    return verdict if verdict in (_SAME, _DIFFERS, _FAILED_IN_FULL) else None


def _path_for(gpu: CudaBackend) -> Path:
    identity = f"{VERSION} {gpu.name} {gpu.describe()} {kernel_source()}"
    return cache.root() / "devices" / hashlib.sha256(identity.encode()).hexdigest()[:16]
