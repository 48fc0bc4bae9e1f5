"""The size from which this machine's GPU wins, as `verify --report` has measured it."""

import hashlib
import json
import platform
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gpucoarsen.jit import cache
from gpucoarsen.version import VERSION


class BreakEven(NamedTuple):
    edges: float
    gpu_work: float  # of the preset that was timed
    threads: int  # of the CPU's runs


def remember_break_even(found: BreakEven) -> None:
    with suppress(OSError):
        _path().parent.mkdir(parents=True, exist_ok=True)
        _path().write_text(json.dumps(found))


def recall_break_even() -> BreakEven | None:
    with suppress(OSError, ValueError, TypeError):
        edges, gpu_work, threads = json.loads(_path().read_text())
        return BreakEven(float(edges), float(gpu_work), int(threads))
    return None


def _path() -> Path:
    """A file for each host name, because machines may share a home. Asking CUDA would be slow."""
    machine = hashlib.sha256(f"{VERSION} {platform.node()}".encode()).hexdigest()[:16]
    return cache.root() / "devices" / f"break-even-{machine}"
