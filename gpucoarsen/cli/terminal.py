"""Notices and progress on standard error, and a prompt Ctrl-C."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from gpucoarsen.errors import printable

Outcome = TypeVar("Outcome")

# Roughly how much of a run is done when a phase begins.
_PHASE_STARTS = {
    "shuffling": 0.04,
    "coarsening": 0.1,
    "initial": 0.35,
    "refinement": 0.6,
    "postprocessing": 0.85,
    "evaluation": 0.97,
}


def working(work: Callable[[], Outcome], bar: bool = True, verbose: bool = False) -> Outcome:
    """Calls `work` on another thread, so that the main one sees Ctrl-C during compiled code."""
    outcome: dict[str, Any] = {}

    def run() -> None:
        try:
            outcome["value"] = work()
        except BaseException as error:
            outcome["error"] = error

    thread = threading.Thread(target=run, daemon=True)
    with _progress_bar(bar and sys.stderr.isatty()) as show_phase, _notices(show_phase, verbose):
        thread.start()
        while thread.is_alive():
            thread.join(0.1)
    if "error" in outcome:
        raise outcome["error"]
    return outcome["value"]


@contextmanager
def _progress_bar(shown: bool) -> Iterator[Callable[[str], None]]:
    if not shown:
        yield lambda phase: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = "{task.description:<15}", BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("reading", total=1)
        yield lambda phase: progress.update(task, description=phase, completed=_PHASE_STARTS[phase])


@contextmanager
def _notices(show_phase: Callable[[str], None], verbose: bool) -> Iterator[None]:
    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.name == "gpucoarsen.progress":
                show_phase(record.getMessage())
            elif record.name == "gpucoarsen.levels" and verbose:
                print(record.getMessage(), file=sys.stderr)
            elif record.levelno >= logging.WARNING:
                print(f"note: {printable(record.getMessage())}", file=sys.stderr)

    logger, handler = logging.getLogger("gpucoarsen"), Handler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
