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
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from gpucoarsen import Graph, __version__
from gpucoarsen.backends.choice import choose_gpu, cpu_backend
from gpucoarsen.backends.cuda import device
from gpucoarsen.backends.cuda.backend import STAGES
from gpucoarsen.backends.cuda.trial import Trial
from gpucoarsen.cli.verify import timing
from gpucoarsen.cli.verify.whole_runs import RACES, whole_runs
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import memory_bytes
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.io.writing import check_writable, replacing
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.multilevel.presets import FAST
from gpucoarsen.verification.break_even import BreakEven, remember_break_even
from gpucoarsen.verification.comparison import Comparison, Verdicts
from gpucoarsen.verification.lockstep import Lockstep
from gpucoarsen.verification.trust import QUICK_VERTICES, check_stages, remember, remembering_faults


class Plan(NamedTuple):
    """The size of each part of a report. A part without a size is left out."""

    stage_vertices: int = 0
    race_edges: int = 0
    whole_run_edges: int = 0
    timed_edges: tuple[int, ...] = ()
    timed_jobs: tuple[str, ...] = (timing.THRESHOLD_JOB,)
    seconds: float = 300  # no timing is begun that is expected to end later
    repeats: int = 2  # of each whole run, since a race need not show every time
    host_entries: int = 200_000  # in the checks, a level with more arcs or pins stays on the GPU


FULL = Plan(300, 10**6, 10**6, (10**6, 3 * 10**6, 10**7, 3 * 10**7, 10**8))
# Smaller graphs would take longer, because initial partitioning would run on the device.
QUICK = Plan(QUICK_VERTICES, 16_000, 16_000, (12_000, 24_000), repeats=1, host_entries=20_000)
_BYTES_PER_EDGE = 100  # to spare, on the device and on the host
_NEXT_SIZE = 3


def write_report(path: Path, backend: str, quick: bool) -> bool:
    """Whether all was well. `auto` then goes by the verdict, and by the times."""
    if backend == "cpu":
        raise InputError("--report is about a GPU, so it does not go with --backend cpu")
    check_writable(path)
    report = Report(path, QUICK if quick else FULL)
    try:
        with report.kept(), _progress_bar() as report.show:
            report.find_gpu(backend)
            with remembering_faults(report.gpu, quick):
                passed = report.fill()
    finally:
        print(f"wrote {path}", file=sys.stderr)
    remember(report.gpu, passed, quick)
    if report.content["times"] and passed and not quick:
        # A GPU that lost at the largest size that was timed may still win at the next.
        beyond = _NEXT_SIZE * report.content["times"][-1]["edges"]
        edges = report.content["gpu_wins_from_edges"] or beyond
        remember_break_even(BreakEven(edges, FAST.gpu_work, default_threads()))
    print("no differences" if passed else "DIFFERENCES FOUND")
    return passed


class Report:
    """Its file is written before each step, so it survives any crash."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._plan, self._start = path, plan, time.perf_counter()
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
            "differences": {},
        }

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Whatever ends the work inside goes into the file."""
        try:
            yield
        except BaseException as error:
            self.content["error"] = _anonymous(f"{type(error).__name__}: {error}")
            raise
        finally:
            self._save()

    def find_gpu(self, backend: str) -> None:
        self._begin("finding the GPU", 0)
        began = time.perf_counter()
        self.gpu = gpu = choose_gpu(backend, cpu_backend(1))
        with gpu.xp.cuda.Device(gpu.index):
            free_bytes = int(gpu.xp.cuda.runtime.memGetInfo()[0])  # it starts the context
        self.content |= {
            "start_up_seconds": time.perf_counter() - began,
            "devices": [device.describe(gpu.xp, i) for i in range(device.count_gpus())],
            "backend": gpu.name,
            "free_bytes": free_bytes,
        }

    def fill(self) -> bool:
        """Whether there was no difference."""
        self._begin("building the kernels", 0.01)
        self.content["start_up_seconds"] += timing.start_up_seconds(self.gpu)
        plan = self._plan
        if plan.stage_vertices:
            self._check_stages()
        if plan.race_edges:
            self._check_races()
        if plan.whole_run_edges:
            self._compare_whole_runs()
        if plan.timed_edges:
            self._measure_times()
        del self.content["unfinished"]
        self.content["passed"] = not self.content["differences"]
        return bool(self.content["passed"])

    def _save(self) -> None:
        self.content["seconds"] = time.perf_counter() - self._start
        with replacing(self._path) as stream:
            json.dump(self.content, stream, indent=1)

    def _begin(self, step: str, share: float) -> None:
        self.content["unfinished"] = step
        self._save()
        self.show(step, share)

    def _note(self, part: str, verdicts: Verdicts) -> None:
        self.content[part] = verdicts.same
        for stage, difference in verdicts.differences.items():
            self.content["differences"][f"{part}: {stage}"] = difference
        self._save()

    def _check_stages(self) -> None:
        self._begin("checking the stages", 0.05)
        fine = self.gpu.finely_grained(cpu_backend(1))
        check_stages(fine, self._plan.stage_vertices, partial(self._note, "stages"))

    def _check_races(self) -> None:
        graph, cpu = _network(self._plan.race_edges), cpu_backend(default_threads())
        runs, lockstep = whole_runs(graph), Lockstep(self._plan.host_entries, cpu)
        with cpu.session(), lockstep.running():
            for number, name in enumerate(RACES):
                self._begin(f"races in {name}", 0.15 + 0.15 * number / len(RACES))
                runs[name](backend=self.gpu.name)
                self._note("races", lockstep.verdicts)
        self.content["stages_not_raced"] = sorted({*STAGES} - {*lockstep.verdicts.same})

    def _compare_whole_runs(self) -> None:
        graph, found = _network(self._plan.whole_run_edges), dict[str, Any]()
        runs, self.content["whole_runs"] = whole_runs(graph), found
        for number, (name, run) in enumerate(runs.items()):
            self._begin(name, 0.3 + 0.3 * number / len(runs))
            expected, trial, same = run(backend="cpu"), Trial(self._plan.host_entries), []
            for _ in range(self._plan.repeats):
                with trial.running():
                    difference = Comparison(name, run(backend=self.gpu.name), expected).difference
                same.append(not difference)
                if difference:
                    self.content["differences"][f"whole_runs: {name}"] = difference
            found[name] = {"edges": graph.num_edges, "same": same, "launches": trial.launches}

    def _measure_times(self) -> None:
        times, skipped = (self.content.setdefault(key, []) for key in ("times", "skipped"))
        plan, seconds_per_edge = self._plan, dict[str, float]()
        for edges in plan.timed_edges:
            network = cache(partial(complex_network, edges // 10, edges))
            for job in plan.timed_jobs:
                title, began = f"{edges:,} edges, {job}", time.perf_counter()
                # Fixed costs weigh more at a smaller size, so this expects half its time per edge.
                expected_end = began - self._start + edges * seconds_per_edge.get(job, 0) / 2
                if edges * _BYTES_PER_EDGE > min(self.content["free_bytes"], memory_bytes()):
                    skipped.append(f"{title}: too little memory")
                elif times and expected_end > plan.seconds:
                    skipped.append(f"{title}: too little time")
                else:
                    self._begin(f"timing {title}", 0.6 + 0.2 * edges / max(plan.timed_edges))
                    times.append(timing.times_of(self.gpu, job, network()))
                    seconds_per_edge[job] = (time.perf_counter() - began) / edges
                    if not times[-1]["same_labels"]:
                        self.content["differences"][f"times: {title}"] = "the labels differ"
        if deciding := [own for own in times if own["job"] == timing.THRESHOLD_JOB]:
            wins = timing.break_even_edges(deciding, self.content["start_up_seconds"])
            self.content["gpu_wins_from_edges"] = round(wins) if math.isfinite(wins) else None


def _network(edges: int) -> Graph:
    return complex_network(edges // 6, edges)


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
