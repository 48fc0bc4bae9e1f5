"""Start-up and reading: --help, a whole small run, the one-time compilation, and MB/s."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gpucoarsen
from bench.tables import Tables, show, table
from gpucoarsen.graph.generator import complex_network

_REPEATS = 5


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a small graph, for the whole run")
    parser.add_argument("--edges", type=int, default=5_000_000, help="in the files that are read")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        return {
            "start-up": _time_commands(options.graph, Path(folder)),
            "reading": _time_reading(options.edges, Path(folder)),
        }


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


def _time_reading(edges: int, folder: Path) -> str:
    matrix = complex_network(edges // 10, edges).to_scipy()
    rows = [[v + 1 for v in row] for row in matrix.tolil().rows]
    files = {
        "metis.graph": [
            f"{len(rows)} {matrix.nnz // 2}",
            *(" ".join(map(str, row)) for row in rows),
        ],
        "list.edges": [f"{u} {v}" for u, row in enumerate(rows, 1) for v in row if u < v],
    }
    speeds = []
    for name, lines in files.items():
        path = folder / name
        megabytes = path.write_text("\n".join(lines) + "\n") / 1e6
        seconds = _best_seconds(lambda: gpucoarsen.read_graph(path))  # noqa: B023
        speeds.append([name, round(megabytes), round(megabytes / seconds)])
    return table(["file", "MB", "MB/s"], speeds)


if __name__ == "__main__":
    show(run())
