"""What `verify` counts and times during a call on a GPU."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from gpucoarsen.arrays import COPYING, Int32s, Sweep, Totals
from gpucoarsen.backends.protocol import Refiner

ARRAY_CODE = "array code between stages"


class Trial:
    """It only counts, so the call runs as it would for a user."""

    def __init__(self, host_entries: int) -> None:
        """Levels with at most `host_entries` arcs or pins are left to the host."""
        self.host_entries, self.launches, self.peak_bytes = host_entries, 0, 0
        self.bytes_moved = Counter[str]()

    @contextmanager
    def running(self) -> Iterator[None]:
        own, copying = TRIAL.set(self), COPYING.set(self.copy)
        try:
            yield
        finally:
            TRIAL.reset(own)
            COPYING.reset(copying)

    def call(self, name: str, stage: Callable[..., Any], *arguments: Any) -> Any:
        """Each call of one of the backend's stages goes through here."""
        return stage(*arguments)

    def kernel(self, name: str) -> AbstractContextManager[None]:
        """Encloses each launch, sort and scan."""
        return nullcontext()

    def copy(self, direction: str, size: int) -> AbstractContextManager[None]:
        """Encloses each copy between the host and the device."""
        self.bytes_moved[direction] += size
        return nullcontext()

    def note_memory(self, cupy: Any) -> None:
        """The pool keeps what was freed, so its size is a peak."""
        self.peak_bytes = max(self.peak_bytes, int(cupy.get_default_memory_pool().total_bytes()))


class Profile(Trial):
    """It waits for the device around each stage and each copy. All other time is the host's."""

    def __init__(self, host_entries: int, cupy: Any) -> None:
        super().__init__(host_entries)
        self._cupy, self._events = cupy, list[tuple[str, Any, Any]]()
        self._open: list[str] = []  # the stages that have begun, the innermost last
        self._seconds, self._since = defaultdict[str, float](float), 0.0

    def call(self, name: str, stage: Callable[..., Any], *arguments: Any) -> Any:
        with self.timing(name):
            outcome = stage(*arguments)
        return _TimedRefiner(self, outcome) if name == "refiner" else outcome

    @contextmanager
    def kernel(self, name: str) -> Iterator[None]:
        start, end = self._cupy.cuda.Event(), self._cupy.cuda.Event()
        start.record()
        yield
        end.record()
        self._events.append((name, start, end))

    def copy(self, direction: str, size: int) -> AbstractContextManager[None]:
        return self.timing(f"copies {direction}")

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        self._settle()
        self._open.append(stage)
        yield
        self._settle()
        self._open.pop()

    def stage_seconds(self) -> dict[str, float]:
        """By the host's clock, so with the cost of the launches. No second is counted twice."""
        return _longest_first(self._seconds)

    def kernel_seconds(self) -> dict[str, float]:
        """By the device's clock. The device must have finished."""
        seconds = defaultdict[str, float](float)
        for kernel, start, end in self._events:
            seconds[kernel] += self._cupy.cuda.get_elapsed_time(start, end) / 1000
        return _longest_first(seconds)

    def _settle(self) -> None:
        """Charges the time so far to the innermost stage. Outside of all, only the wait counts."""
        start = self._since if self._open else time.perf_counter()
        self._cupy.cuda.get_current_stream().synchronize()
        self._since = time.perf_counter()
        self._seconds[self._open[-1] if self._open else ARRAY_CODE] += self._since - start


class _TimedRefiner:
    def __init__(self, profile: Profile, refiner: Refiner) -> None:
        self._timing, self._refiner = profile.timing, refiner

    @property
    def decay(self) -> int:
        return self._refiner.decay

    def run(self, sweeps: Sequence[Sweep]) -> None:
        with self._timing("sweeps"):
            self._refiner.run(sweeps)

    def labels(self) -> Int32s:
        with self._timing("refiner"):
            return self._refiner.labels()

    def totals(self) -> Totals:
        with self._timing("refiner"):
            return self._refiner.totals()

    def cut_pins(self) -> int:
        with self._timing("refiner"):
            return self._refiner.cut_pins()


def _longest_first(seconds: dict[str, float]) -> dict[str, float]:
    return dict(sorted(seconds.items(), key=lambda item: -item[1]))


TRIAL: ContextVar[Trial | None] = ContextVar("trial", default=None)
