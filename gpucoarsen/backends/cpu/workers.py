"""The threads of one call.

Numba's own thread pools abort when two Python threads enter them or after a fork. These are
plain Python threads that run GIL-free kernels, and they end with the call that made them.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.intrinsics import atomic_add, atomic_load, yield_processor
from gpucoarsen.backends.cpu.jit import helper
from gpucoarsen.backends.cpu.placement import Placement

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Array entries per thread below which waking the thread costs more than it saves.
GRAIN = 30_000
_ARRIVALS, _ABANDONED = 0, 1
_SPINS_BEFORE_YIELD = 2_000


class Workers:
    def __init__(self, threads: int, grain: int = GRAIN) -> None:
        self.threads = threads
        self._grain = grain
        self._placement = Placement(threads)
        self._pool = ThreadPoolExecutor(
            max(threads - 1, 1), "gpucoarsen", self._placement.place_helper
        )

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def share(self, work: int) -> int:
        """How many threads this much work keeps busy."""
        return max(1, min(self.threads, int(work) // self._grain))

    def split(self, offsets: Array) -> list[tuple[int, int]]:
        """Ranges of rows, one per thread, with about the same number of entries."""
        rows, parts = len(offsets) - 1, self.share(offsets[-1] + len(offsets))
        if parts == 1:
            return [(0, rows)]
        inner = offsets.searchsorted([offsets[-1] * i // parts for i in range(1, parts)]).tolist()
        return list(zip([0, *inner], [*inner, rows]))

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """task(item) for each item, with the calling thread as one of the workers."""
        todo = list(items)
        if len(todo) < 2 or self.threads == 1:
            return [task(item) for item in todo]
        outcomes: list[Any] = [None] * len(todo)
        queue = iter(range(len(todo)))

        def work() -> None:
            for index in queue:
                outcomes[index] = task(todo[index])

        with self._placement.caller_in_place():
            helpers = [self._pool.submit(work) for _ in range(min(self.threads, len(todo)) - 1)]
            try:
                work()
            finally:
                list(queue)  # after an error, start nothing new
            for future in helpers:
                if not future.cancel():
                    future.result()
        return outcomes

    def over_rows(self, kernel: Callable[..., Any], offsets: Array, *arguments: Any) -> list[Any]:
        """kernel(first, end, *arguments) for ranges that cover the rows."""
        return self.map(lambda rows: kernel(*rows, *arguments), self.split(offsets))

    def team(self, size: int, kernel: Callable[..., None], *arguments: Any) -> None:
        """kernel(member, size, meeting, *arguments) on all members at once; see `meet`."""
        meeting = np.zeros(2, np.int64)
        if size == 1:
            return kernel(0, 1, meeting, *arguments)
        others = []
        with self._placement.caller_in_place():
            try:
                for member in range(1, size):
                    others.append(self._pool.submit(kernel, member, size, meeting, *arguments))
                kernel(0, size, meeting, *arguments)
            finally:
                meeting[_ABANDONED] = 1  # after Ctrl-C, nobody waits for one that never came
                wait(others)
        for future in others:
            future.result()


@helper
def meet(meeting: Array, size: int) -> bool:
    """Wait until the whole team is here. False if the work was abandoned."""
    if size == 1:
        return True
    complete = (atomic_add(meeting, _ARRIVALS, 1) // size + 1) * size
    spins = 0
    while atomic_load(meeting, _ARRIVALS) < complete:
        spins += 1
        if spins > _SPINS_BEFORE_YIELD:
            if atomic_load(meeting, _ABANDONED):
                return atomic_load(meeting, _ARRIVALS) >= complete
            yield_processor()
    return True
