"""The threads of one call.

Numba's own thread pools abort when two Python threads enter them or after a fork. These are
plain Python threads that run GIL-free kernels, and they end with the call that made them.
"""

from bisect import bisect
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.runtime.intrinsics import atomic_add, atomic_load, yield_processor
from gpucoarsen.backends.cpu.runtime.jit import helper
from gpucoarsen.backends.cpu.runtime.placement import Placement

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Array entries per thread below which waking the thread costs more than it saves.
GRAIN = 30_000
_ROW_COST = 8  # in entries
_PIECES_PER_THREAD, _PIECE_GRAINS = 8, 12
_LARGEST_PIECE = 2**29  # lets a kernel count a piece's entries in 32 bits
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

    def split(self, offsets: Array, per_thread: int = 1) -> list[tuple[int, int]]:
        """Ranges of rows with about equal work. Many per thread even out a thread's delays."""
        rows, work = len(offsets) - 1, int(offsets[-1]) + _ROW_COST * len(offsets)
        parts = self.share(work)
        if parts > 1:
            parts *= max(1, min(per_thread, work // (_PIECE_GRAINS * self._grain * parts)))
        parts = max(parts, work // _LARGEST_PIECE)
        inner = [
            bisect(range(rows), work * i // parts, key=lambda r: offsets[r] + _ROW_COST * r)
            for i in range(1, parts)
        ]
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
        pieces = self.split(offsets, _PIECES_PER_THREAD)
        return self.map(lambda rows: kernel(*rows, *arguments), pieces)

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
