"""The steps of a first contact. All but the first write a part of `verify --report` to a file."""

import faulthandler
import os
import shutil
import signal
import sys
import time
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from bench.device.supervisor import Step

# In seconds from the start. The checks run side by side, and then the timings have the machine.
_COMPILED, _CHECKED, _TIMED = 180, 270, 570
_LAST_TIMINGS = 40  # seconds that are kept for the smallest size, which comes last
_SANITIZERS = "memcheck", "racecheck", "synccheck"
_SANITIZER_FLAGS = "--error-exitcode=9", "--print-limit=10", "--report-api-errors=no"
_CHECKING_THREADS = {"OMP_NUM_THREADS": "4"}


def steps_of(folder: Path, is_rehearsal: bool) -> list[Step]:
    """All need only the checkout, with Python's libraries for arrays and CuPy."""
    last_timing = time.time() + _TIMED - _LAST_TIMINGS

    def command(name: str) -> list[str]:
        arguments = name, folder / f"{name}.json", int(is_rehearsal), last_timing
        return [sys.executable, "-m", "bench.device.steps", *map(str, arguments)]

    toolkit = Path(os.environ.get("CUDA_PATH", "/usr/local/cuda"), "bin")
    program = shutil.which("compute-sanitizer") or shutil.which("compute-sanitizer", path=toolkit)
    obstacle = "" if program else "compute-sanitizer is not on the PATH"
    obstacle = "compute-sanitizer needs a GPU" if is_rehearsal else obstacle
    checks = [
        Step("compile", [sys.executable, "-m", "gpucoarsen", "compile"], _COMPILED),
        Step("stages", command("stages"), _CHECKED),
        *(
            Step(name, command(name), _CHECKED, ("compile",), _CHECKING_THREADS)
            for name in ("races", "whole_runs")
        ),
        *(
            Step(
                tool,
                [str(program), f"--tool={tool}", *_SANITIZER_FLAGS, *command(tool)],
                _CHECKED,
                obstacle=obstacle,
            )
            for tool in _SANITIZERS
        ),
    ]
    return [*checks, Step("times", command("times"), _TIMED, tuple(s.name for s in checks))]


def _perform(name: str, path: Path, is_rehearsal: bool, last_timing: float) -> bool:
    from gpucoarsen.cli.verify.report import FULL, QUICK, Plan, Report
    from gpucoarsen.cli.verify.timing import JOBS

    sizes = QUICK if is_rehearsal else FULL
    timed_edges = QUICK.timed_edges[:1] if is_rehearsal else (10**7, 10**8, 10**6)
    empty = Plan(repeats=sizes.repeats, host_entries=sizes.host_entries)
    plans = {
        "stages": Plan(stage_vertices=sizes.stage_vertices),
        "races": empty._replace(race_edges=sizes.race_edges),
        "whole_runs": empty._replace(whole_run_edges=sizes.whole_run_edges),
        **dict.fromkeys(_SANITIZERS, Plan(stage_vertices=QUICK.stage_vertices)),
        "times": Plan(
            timed_edges=timed_edges, timed_jobs=tuple(JOBS), seconds=last_timing - time.time()
        ),
    }
    report = Report(path, plans[name])
    with _emulation() if is_rehearsal else nullcontext(), report.kept():
        report.find_gpu("cuda")
        if name == "memcheck":  # a bad access within the pool's memory would go unnoticed
            report.gpu.xp.cuda.set_allocator(None)
        return report.fill()


def _emulation() -> AbstractContextManager[object]:
    from tests.backends.cuda.host import cupy_stand_in

    return cupy_stand_in.installed()


if __name__ == "__main__":
    # A crash or a missed deadline then shows where it was.
    faulthandler.enable()
    faulthandler.register(signal.SIGTERM, chain=True)
    step, file, rehearsal, until = sys.argv[1:]
    sys.exit(0 if _perform(step, Path(file), rehearsal == "1", float(until)) else 1)
