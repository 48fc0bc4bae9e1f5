"""Whether `auto` may use a GPU: it is checked once, and the verdict is remembered."""

import hashlib
import logging
from contextlib import suppress
from pathlib import Path

from gpucoarsen.backends.choice import cpu_backend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import BackendError
from gpucoarsen.jit import cache
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.stages import compare_all
from gpucoarsen.version import VERSION

QUICK_VERTICES = 70
_SAME, _DIFFERS = "equals the reference\n", "differs from the reference\n"
_verdicts: dict[Path, str] = {}  # in case the cache cannot be written


def check_stages(backend: Backend, vertices: int) -> dict[str, bool]:
    """For each stage, whether it equals the reference on graphs of this size."""
    verdicts: dict[str, bool] = {}
    with backend.session():
        for case in standard_cases(vertices):
            for comparison in compare_all(backend, case):
                stage = comparison.stage
                verdicts[stage] = verdicts.get(stage, True) and comparison.same
    return verdicts


def check_once(gpu: CudaBackend) -> None:
    """Raises if this device, with this driver and these kernels, differs from the reference."""
    path = _path_for(gpu)
    with suppress(OSError, ValueError):
        _verdicts[path] = path.read_text()
    if _verdicts.get(path) not in (_SAME, _DIFFERS):
        logging.getLogger("gpucoarsen").warning("checking %s against the reference, once", gpu.name)
        stages = check_stages(gpu.finely_grained(cpu_backend(1)), QUICK_VERTICES)
        remember(gpu, all(stages.values()))
    if _verdicts[path] == _DIFFERS:
        raise BackendError(
            f"{gpu.name} is not used, because its results differ from the reference's; "
            f"gpucoarsen verify --quick --backend {gpu.name} checks it again"
        )


def remember(gpu: CudaBackend, passed: bool) -> None:
    path = _path_for(gpu)
    _verdicts[path] = _SAME if passed else _DIFFERS
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_verdicts[path])


def _path_for(gpu: CudaBackend) -> Path:
    identity = f"{VERSION} {gpu.name} {gpu.describe()} {kernel_source()}"
    return cache.root() / "devices" / hashlib.sha256(identity.encode()).hexdigest()[:16]
