"""Large graphs beside KaMinPar: the call's time, the process's peak memory, and the MCV.

Each run has a process of its own, which reads the graph from a METIS file.
"""

import argparse
import pickle
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bench.tables import ROOT, Tables, show, table

_SHAPES = {"communities": "Nested communities", "network": "Power-law network"}
_PRESETS, _KS, _THREADS = ("fast", "default"), (2, 8, 64), 2
_FIGURES = "time", "memory", "MCV"


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=4e7, help="before repeats are dropped")
    edges, ratios = int(parser.parse_args(arguments).edges), {}
    for shape in _SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            _apart(_write, file := Path(folder, "large.graph"), shape, edges)
            for k in _KS:
                seconds, peak, labels = _apart(_kaminpar, file, k)
                theirs = seconds, peak, _apart(_mcv, file, labels)
                for preset in _PRESETS:
                    ours = _apart(_ours, file, k, preset)
                    ratios[shape, preset, k] = np.divide(ours, theirs)
                    print(shape, preset, k, ours, theirs, flush=True)

    def cell(shape: str, preset: str, *ks: int) -> str:
        columns = zip(*(ratios[shape, preset, k] for k in ks))
        return ", ".join(f"{statistics.geometric_mean(column):.2f}" for column in columns)

    rows = [
        [f"{title}, `{preset}`", *(cell(shape, preset, k) for k in _KS), cell(shape, preset, *_KS)]
        for shape, title in _SHAPES.items()
        for preset in _PRESETS
    ]
    brief = [[row[0], *row[-1].split(", ")] for row in rows]
    return {
        "large graphs": table(["", *(f"k={k}" for k in _KS), "mean"], rows),
        "large headline": table(["Over KaMinPar's", *_FIGURES], brief),
    }


def _apart(task: Callable[..., Any], *arguments: Any) -> Any:
    """`multiprocessing` would import the caller's main module too, and its memory would count."""
    line = [sys.executable, "-c", "from bench.large import serve; serve()"]
    call = pickle.dumps((task.__name__, arguments))
    return pickle.loads(subprocess.check_output(line, input=call, cwd=ROOT))


def serve() -> None:
    name, arguments = pickle.load(sys.stdin.buffer)
    pickle.dump(globals()[name](*arguments), sys.stdout.buffer)


def _peak() -> int:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


# Each task imports its own tool, so that neither process holds the other's libraries.
def _write(file: Path, shape: str, edges: int) -> None:
    from bench.generated import generate, write_metis

    write_metis(file, generate(shape, edges))
    small = generate(shape, 10**6)
    write_metis(file.with_name("small.graph"), small)
    for preset in _PRESETS:  # compiles the kernels
        _ours(file.with_name("small.graph"), 2, preset)


def _kaminpar(file: Path, k: int) -> tuple[float, int, Any]:
    import kaminpar

    graph = kaminpar.load_graph(str(file), kaminpar.GraphFileFormat.METIS)
    kaminpar.reseed(1)
    partitioner = kaminpar.KaMinPar(_THREADS, kaminpar.default_context())
    started = time.perf_counter()
    labels = partitioner.compute_partition(graph, k, 0.03)
    return time.perf_counter() - started, _peak(), np.asarray(labels)


def _ours(file: Path, k: int, preset: Any) -> tuple[float, int, int]:
    """The time includes loading the compiled kernels."""
    import gpucoarsen

    graph = gpucoarsen.read_graph(file)
    started = time.perf_counter()
    result = gpucoarsen.partition(graph, k, preset=preset, seed=1, backend="cpu", threads=_THREADS)
    return time.perf_counter() - started, _peak(), result.mcv


def _mcv(file: Path, labels: Any) -> int:
    import gpucoarsen

    return gpucoarsen.evaluate(file, labels, backend="cpu").mcv


if __name__ == "__main__":
    show(run())
