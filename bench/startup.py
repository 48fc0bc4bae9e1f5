"""Start-up: --help, a whole small run, and the one-time compilation."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from bench.tables import Tables, show, table

_REPEATS = 5


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a small graph, for the whole run")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        return {"start-up": _time_commands(options.graph, Path(folder))}


def _best_seconds(call: Callable[[], object], repeats: int = _REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def _time_commands(graph: Path, folder: Path) -> str:
    def python(*arguments: str, cache: str = "kernels") -> Callable[[], object]:
        # An installed package has its bytecode, so these runs may keep some too.
        bytecode = {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
        environment = {**os.environ, **bytecode, "NUMBA_CACHE_DIR": str(folder / cache)}
        command = [sys.executable, *arguments]
        return lambda: subprocess.run(command, env=environment, capture_output=True, check=True)

    arguments = "-m", "gpucoarsen", "partition", str(graph), "2", "-o", str(folder / "out")
    python("-c", "import gpucoarsen.cli.compiling, gpucoarsen.cli.files")()  # writes the bytecode
    whole = python(*arguments)
    rows = [
        ["`--help`", _best_seconds(python("-m", "gpucoarsen", "--help"))],
        ["The first run, which compiles what it needs", _best_seconds(whole, 1)],
        [
            "`gpucoarsen compile`",
            _best_seconds(python("-m", "gpucoarsen", "compile", cache="all"), 1),
        ],
        ["A later run", _best_seconds(whole)],
        ["For scale, `import numba`", _best_seconds(python("-c", "import numba"))],
    ]
    return table(["", "seconds"], rows)


if __name__ == "__main__":
    show(run())
