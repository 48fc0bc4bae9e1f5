"""Building the kernels with NVRTC alone, which needs no GPU and no driver."""

import importlib
import re
from typing import NamedTuple

from gpucoarsen.backends.cuda.device import import_cupy, toolkit_error
from gpucoarsen.backends.cuda.source import OPTIONS
from gpucoarsen.errors import BackendError

_ARCHITECTURES = 70, 75, 80, 90, 120
_CUPYS_OPTIONS = "-ftz=true", "-default-device"  # it adds them to every build
_REPORT = re.compile(
    r"entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) reg",
    re.DOTALL,
)


class KernelUse(NamedTuple):
    stack_bytes: int
    spill_bytes: int
    registers: int


def architectures() -> list[str]:
    """Those of our usual ones that the installed NVRTC knows."""
    nvrtc = import_cupy().cuda.nvrtc
    try:
        known = nvrtc.getSupportedArchs()
    except (RuntimeError, OSError, ImportError) as error:
        raise toolkit_error(error) from error
    return [f"sm_{number}" for number in _ARCHITECTURES if number in known]


def compile_for(source: str, architecture: str) -> dict[str, KernelUse]:
    """What each kernel uses, by the assembler's own report."""
    import_cupy()
    nvrtc = importlib.import_module("cupy.cuda").nvrtc
    try:
        program = nvrtc.createProgram(source, "gpucoarsen.cu", [], [])
    except (RuntimeError, OSError, ImportError) as error:
        raise toolkit_error(error) from error
    # A cached build would come without the report.
    uncached = ["--no-cache"] if nvrtc.getVersion() >= (12, 9) else []
    try:
        options = [*OPTIONS, *_CUPYS_OPTIONS, *uncached, f"--gpu-architecture={architecture}"]
        options.append("--ptxas-options=-v")
        nvrtc.compileProgram(program, options)
        log = nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError as error:
        log = nvrtc.getProgramLog(program)
        raise BackendError(f"the kernels do not build for {architecture}:\n{log}") from error
    finally:
        nvrtc.destroyProgram(program)
    return {name: KernelUse(*map(int, use)) for name, *use in _REPORT.findall(log)}
