"""Growth with the graph, with k and with threads, on generated graphs.

Each run has a process of its own, so that its peak memory is its own. A case is
shape:edges:preset:k:threads, for example network:1e7:fast:32:2. With :metis or :npz after it, the
whole command is measured, from such a file. With :sampled, every tenth vertex trains, on three
hops.
"""

import argparse
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from bench.generated import generate, write_metis, write_npz
from bench.tables import Tables, show, table
from gpucoarsen import Sampling, partition, read_graph

_HEADER = "graph", "edges", "preset", "k", "threads", "seconds", "µs/edge", "bytes/edge"
_FILES = "metis", "npz"
_REPEATED_EDGES, _REPEATS = 2e7, 3
_LEAST_EDGES_IN_DOCS = 2e6
_CASES = [
    *(f"network:1e6:{preset}:{k}:2" for preset in ("fast", "default") for k in (8, 32, 1024)),
    *(f"network:1e7:{preset}:8:{threads}" for preset in ("fast", "default") for threads in (1, 2)),
    *(f"network:1e7:fast:{k}:2" for k in (128, 1024, 16384)),
    *(f"network:1e8:{case}" for case in ("fast:8:2", "fast:32:2", "default:8:2")),
    *(f"network:1e8:fast:8:2:{form}" for form in ("metis", "npz")),
    "network:1e8:fast:8:2:sampled",
    *(f"{shape}:1e7:fast:8:2" for shape in ("grid", "star")),
]


class _Case(NamedTuple):
    shape: str
    edges: str
    preset: Any
    k: str
    threads: str
    form: str = ""


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=_CASES, help="a shape may also be a graph file")
    cases = [_Case(*case.split(":")) for case in parser.parse_args(arguments).cases]
    rows, context = [], multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for _, group in groupby(cases, lambda case: case[:2]):
            same_graph = list(group)
            with tempfile.TemporaryDirectory() as folder:
                edges = pool.submit(_write, Path(folder), same_graph).result()
                for case in same_graph:
                    figures = pool.submit(
                        _command if case.form in _FILES else _call, Path(folder), case
                    )
                    rows.append(_row(case, edges, *figures.result()))
                    print(*rows[-1], file=sys.stderr)
    brief = [
        [f"{row[0]}, {row[1] / 1e6:.1f}", *row[2:4], row[5], row[7]]
        for row in rows
        if _is_in_docs(row)
    ]
    header = "Graph, million edges", "preset", "k", "seconds", "bytes/edge"
    return {"growth in detail": table(_HEADER, rows), "growth": table(header, brief)}


def _is_in_docs(row: list[Any]) -> bool:
    name, edges, _, k, threads, *_ = row
    return edges > _LEAST_EDGES_IN_DOCS and threads == "2" and k != 32 and ".npz" not in name


def _write(folder: Path, cases: list[_Case]) -> int:
    graph = generate(cases[0].shape, int(float(cases[0].edges or 0)))
    write_npz(folder / "graph.npz", graph)
    if any(case.form == "metis" for case in cases):
        write_metis(folder / "graph.metis", graph)
    return graph.num_edges


def _call(folder: Path, case: _Case) -> tuple[float, int]:
    partition(generate("network", 200_000), 3, backend="cpu")  # loads the code
    graph = read_graph(folder / "graph.npz")
    # Linux restarts its record of the peak here, so it counts the graph but not its reading.
    Path("/proc/self/clear_refs").write_text("5")
    options: dict[str, Any] = {"preset": case.preset, "threads": int(case.threads)}
    if case.form == "sampled":
        options["sampling"] = Sampling(range(0, graph.num_vertices, 10), fanouts=(15, 10, 5))
    runs = [partition(graph, int(case.k), backend="cpu", **options).timings]
    peak = 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    while len(runs) < _REPEATS and graph.num_edges < _REPEATED_EDGES:
        runs.append(partition(graph, int(case.k), backend="cpu", **options).timings)
    return min(timings["total"] for timings in runs), peak


def _command(folder: Path, case: _Case) -> tuple[float, int]:
    command = [sys.executable, "-m", "gpucoarsen", "partition", f"graph.{case.form}", case.k]
    command += ["--preset", case.preset, "--threads", case.threads, "--backend", "cpu"]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.perf_counter() - start, 1024 * usage.ru_maxrss


def _row(case: _Case, edges: int, seconds: float, peak: int) -> list[Any]:
    name = Path(case.shape).name.split(".")[0]
    name += f", the command on .{case.form}" if case.form in _FILES else case.form and ", sampled"
    times = f"{seconds:.2f}", f"{1e6 * seconds / edges:.2f}"
    return [name, edges, case.preset, int(case.k), case.threads, *times, peak // edges]


if __name__ == "__main__":
    show(run())
