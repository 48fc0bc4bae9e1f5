"""On the very first run, a second process compiles the sweeps while the first one coarsens.

Numba compiles on one thread. The two processes meet only in its cache, so if this one fails,
the first simply compiles for itself.
"""

import functools
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from gpucoarsen.backends.arrays import Constraints, Nets, Rows, Sweep
from gpucoarsen.backends.cpu.refinement import mover
from gpucoarsen.backends.cpu.runtime.jit import expect_from, is_yet_to_be_cached
from gpucoarsen.backends.cpu.runtime.placement import available_threads
from gpucoarsen.backends.cpu.runtime.workers import Workers


@functools.cache
def compile_ahead() -> None:
    plain_python = Path(sys.executable or "").name.lower().startswith("python")
    if plain_python and available_threads() > 1 and is_yet_to_be_cached(Path(mover.__file__)):
        thread = threading.Thread(target=_run_this_module, daemon=True)
        thread.start()
        expect_from(thread, str(mover.__package__))


def _run_this_module() -> None:
    paths = os.pathsep.join(path for path in sys.path if isinstance(path, str))
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            env={**os.environ, "PYTHONPATH": paths},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )


def sweep_one_edge() -> None:
    both = Rows(np.array([0, 2, 4]), np.array([0, 1, 0, 1], np.int32))
    ones = np.ones(2, np.int64)
    rules = Constraints(ones.reshape(2, 1), np.full(2, -1, np.int32), ones.reshape(2, 1))
    nets, labels = Nets(np.arange(3), ones, both, both), np.arange(2, dtype=np.int32)
    mover.CpuMover(Workers(1), nets, rules, labels).run(
        [Sweep(0, 1, 1, 1, 0, False, 0.0, 0.0, 1.0, False)]
    )


if __name__ == "__main__":
    sweep_one_edge()
