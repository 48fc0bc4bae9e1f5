"""`verify --report`: all that a maintainer needs to know about a real GPU, in one JSON file."""

import getpass
import json
import math
import platform
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen import __version__
from gpucoarsen.backends.choice import choose_gpu, cpu_backend
from gpucoarsen.backends.cuda import device
from gpucoarsen.cli.verify import timing
from gpucoarsen.cli.verify.whole_runs import Run, on_the_device, whole_runs
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import memory_bytes
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.io.writing import check_writable, replacing
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.multilevel.presets import FAST
from gpucoarsen.verification.break_even import BreakEven, remember_break_even
from gpucoarsen.verification.trust import QUICK_VERTICES, check_stages, remember, remembering_faults


class Sizes(NamedTuple):
    stage_vertices: int
    whole_run_edges: int
    timed_edges: tuple[int, ...]


FULL = Sizes(300, 1_500_000, (10**6, 3 * 10**6, 10**7, 3 * 10**7, 10**8))
# Smaller graphs would take longer, because initial partitioning would run on the device.
QUICK = Sizes(QUICK_VERTICES, 16_000, (12_000, 24_000))
_BYTES_PER_EDGE = 100  # to spare, on the device and on the host
_SECONDS = 300  # no size is begun that is expected to end much later
_REPEATS, _NEXT_SIZE = 2, 3


def write_report(path: Path, backend: str, quick: bool) -> bool:
    """Whether all was well. The file is written before each step, so it survives any crash."""
    if backend == "cpu":
        raise InputError("--report is about a GPU, so it does not go with --backend cpu")
    check_writable(path)
    report = _Report(path, QUICK if quick else FULL)
    try:
        with _progress_bar() as report.show:
            report.fill(backend, quick)
    except BaseException as error:
        report.content["error"] = _anonymous(f"{type(error).__name__}: {error}")
        raise
    finally:
        report.save()
        print(f"wrote {path}", file=sys.stderr)
    return bool(report.content["passed"])


class _Report:
    def __init__(self, path: Path, sizes: Sizes) -> None:
        self._path, self._sizes, self._start = path, sizes, time.perf_counter()
        self.show: Callable[[str, float], None] = lambda step, share: None
        self.content: dict[str, Any] = {
            "passed": False,
            "versions": {
                "gpucoarsen": __version__,
                "python": platform.python_version(),
                **{name: version(name) for name in ("numpy", "numba")},
            },
            "cpu": {
                "system": platform.system(),
                "kind": platform.machine(),
                "threads": default_threads(),
            },
        }

    def save(self) -> None:
        self.content["seconds"] = time.perf_counter() - self._start
        with replacing(self._path) as stream:
            json.dump(self.content, stream, indent=1)

    def fill(self, backend: str, quick: bool) -> None:
        content = self.content
        self._begin("finding the GPU", 0)
        began = time.perf_counter()
        self._gpu = gpu = choose_gpu(backend, cpu_backend(1))
        with gpu.xp.cuda.Device(gpu.index):
            self._free_bytes = int(gpu.xp.cuda.runtime.memGetInfo()[0])  # it starts the context
        start_up = time.perf_counter() - began
        content["devices"] = [device.describe(gpu.xp, i) for i in range(device.count_gpus())]
        content |= {"backend": gpu.name, "free_bytes": self._free_bytes}
        with remembering_faults(gpu, quick):
            self._begin("building the kernels", 0.01)
            content["start_up_seconds"] = start_up + timing.start_up_seconds(gpu)
            self._begin("checking the stages", 0.05)
            content["stages"] = check_stages(
                gpu.finely_grained(cpu_backend(1)), self._sizes.stage_vertices
            )
            self._compare_whole_runs()
            self._measure_times()
        verdicts = [*content["stages"].values(), *(t["same_labels"] for t in content["times"])]
        verdicts += [same for run in content["whole_runs"].values() for same in run["same"]]
        content["passed"] = all(verdicts)
        remember(gpu, content["passed"], quick)
        if content["times"] and content["passed"] and not quick:
            edges = timing.break_even_edges(content["times"], content["start_up_seconds"])
            # A GPU that lost at the largest size that was timed may still win at the next.
            usable = min(edges, _NEXT_SIZE * content["times"][-1]["edges"])
            remember_break_even(BreakEven(usable, FAST.gpu_work, default_threads()))
            content["gpu_wins_from_edges"] = round(edges) if math.isfinite(edges) else None
        del content["unfinished"]
        print("no differences" if content["passed"] else "DIFFERENCES FOUND")

    def _begin(self, step: str, share: float) -> None:
        self.content["unfinished"] = step
        self.save()
        self.show(step, share)

    def _compare_whole_runs(self) -> None:
        edges = self._sizes.whole_run_edges
        graph, found = complex_network(edges // 6, edges), self.content.setdefault("whole_runs", {})
        runs: dict[str, Run] = whole_runs(graph)
        for number, (name, run) in enumerate(runs.items()):
            self._begin(name, 0.15 + 0.35 * number / len(runs))
            expected = run(backend="cpu")
            with on_the_device(graph).running() as trial:
                same = [
                    np.array_equal(run(backend=self._gpu.name), expected) for _ in range(_REPEATS)
                ]
            found[name] = {"edges": graph.num_edges, "same": same, "launches": trial.launches}

    def _measure_times(self) -> None:
        times, skipped = (self.content.setdefault(key, []) for key in ("times", "skipped"))
        sizes, seconds_per_edge = self._sizes.timed_edges, 0.0
        for edges in sizes:
            began = time.perf_counter()
            if edges * _BYTES_PER_EDGE > min(self._free_bytes, memory_bytes()):
                skipped.append(f"{edges:,} edges: too little memory")
            elif times and began - self._start + edges * seconds_per_edge / 2 > _SECONDS:
                skipped.append(f"{edges:,} edges: too little time")
            else:
                self._begin(f"timing {edges:,} edges", 0.5 + 0.5 * edges / sum(sizes) / 2)
                times.append(timing.times_at(self._gpu, edges))
                seconds_per_edge = (time.perf_counter() - began) / edges


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, float], None]]:
    if not sys.stderr.isatty():
        yield lambda step, share: print(step, file=sys.stderr)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=1)
        yield lambda step, share: progress.update(task, description=f"{step:<26}", completed=share)


def _anonymous(message: str) -> str:
    """Without paths, and without the names of this user and this host."""
    message = re.sub(r"""(?:[A-Za-z]:\\|~?/)[^\s'",;:)]+""", "PATH", message)
    names = [platform.node()]
    with suppress(OSError, KeyError):
        names.append(getpass.getuser())
    for name in filter(None, names):
        message = re.sub(rf"\b{re.escape(name)}\b", "NAME", message)
    return message
