"""What `verify` measures during a call on a GPU."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Trial:
    def __init__(self, host_entries: int, times_kernels: bool = False) -> None:
        """Levels with at most `host_entries` arcs or pins are left to the host."""
        self.host_entries, self.times_kernels = host_entries, times_kernels
        self.launches, self.peak_bytes = 0, 0
        self._events: list[tuple[str, Any, Any]] = []

    @contextmanager
    def running(self) -> Iterator["Trial"]:
        token = TRIAL.set(self)
        try:
            yield self
        finally:
            TRIAL.reset(token)

    @contextmanager
    def launching(self, cupy: Any, kernel: str) -> Iterator[None]:
        self.launches += 1
        if not self.times_kernels:
            yield
            return
        start, end = cupy.cuda.Event(), cupy.cuda.Event()
        start.record()
        yield
        end.record()
        self._events.append((kernel, start, end))

    def note_memory(self, cupy: Any) -> None:
        """The pool keeps what was freed, so its size is a peak."""
        self.peak_bytes = max(self.peak_bytes, int(cupy.get_default_memory_pool().total_bytes()))

    def kernel_seconds(self, cupy: Any) -> dict[str, float]:
        """The longest first. The device must have finished."""
        seconds = defaultdict[str, float](float)
        for kernel, start, end in self._events:
            seconds[kernel] += cupy.cuda.get_elapsed_time(start, end) / 1000
        return dict(sorted(seconds.items(), key=lambda item: -item[1]))


TRIAL: ContextVar[Trial | None] = ContextVar("trial", default=None)
