"""Where the time goes, and what is being done just now."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gpucoarsen.arrays import Array, Int64s, Totals
from gpucoarsen.backends.protocol import Device
from gpucoarsen.multilevel.problem import Problem

_log, _level_log = logging.getLogger("gpucoarsen.progress"), logging.getLogger("gpucoarsen.levels")


def announce(phase: str) -> None:
    _log.debug("%s", phase)


class Stopwatch:
    """What a run has to report beside its labels."""

    def __init__(self, backend: Device) -> None:
        self._backend = backend
        self.seconds: dict[str, float] = {}
        # If bin packing has spoilt the partition: the factor by which the objective rose.
        self.packing: float | None = None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        announce(name)
        start = time.perf_counter()
        yield
        self._backend.synchronise()
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start


class LevelLog:
    """A line for each level that the search builds or refines, at the logger's debug level."""

    def __init__(self, problem: Problem, is_silent: bool = False) -> None:
        self._problem = problem
        self._is_on = not is_silent and logs_levels()

    def built(self, vertices: int, arcs: int, pins: int, started: float) -> None:
        """`started` is a reading of `perf_counter`, here and below."""
        if self._is_on:
            log_level("coarsened", vertices, f"{pins:,} pins", f"{arcs // 2:,} edges", started)

    def refined(
        self, step: str, pins: int, before: Totals | None, after: Totals, started: float
    ) -> None:
        if self._is_on:
            figures = (self._problem.objective.figure(t, None) for t in (before, after) if t)
            change = describe_change([*figures], after.loads, self._problem.limits)
            log_level(step, int(after.sizes.sum()), f"{pins:,} pins", change, started)


def logs_levels() -> bool:
    return _level_log.isEnabledFor(logging.DEBUG)


def describe_change(figures: list[int], loads: Array, limits: Int64s) -> str:
    fullest = (loads / np.maximum(limits, 1)).max()
    return f"{' -> '.join(f'{figure:,}' for figure in figures):<22} {fullest:6.1%} of the limit"


def log_level(step: str, vertices: int, size: str, outcome: str, started: float) -> None:
    seconds = time.perf_counter() - started
    _level_log.debug(
        "%-10s %11s vertices %17s  %-42s %7.3f s", step, f"{vertices:,}", size, outcome, seconds
    )
