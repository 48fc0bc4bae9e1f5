"""The threads of one call, and how rows are shared among them."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.thread_pool import ThreadPool

# Array entries per thread below which calling the thread costs more than it saves.
GRAIN = 30_000
_ROW_COST = 8  # in entries
_MOST_HALVINGS = 6
_LARGEST_PIECE = 2**29  # lets a kernel count a piece's entries in 32 bits


class Workers(ThreadPool):
    def __init__(self, threads: int, grain: int = GRAIN) -> None:
        super().__init__(threads)
        self._grain = grain

    def share(self, work: int) -> int:
        """How many threads this much work keeps busy."""
        return max(1, min(self.threads, int(work) // self._grain))

    def split(self, offsets: Array, taper: bool = False) -> list[tuple[int, int]]:
        """Ranges of rows, one per thread, with about equal work.

        With `taper` there are more, and they get ever smaller, so that all threads end together.
        """
        rows, work = len(offsets) - 1, int(offsets[-1]) + _ROW_COST * len(offsets)
        parts = max(self.share(work), work // _LARGEST_PIECE)
        if parts == 1:
            return [(0, rows)]
        piece, sizes = work // parts, [0]
        for _ in range(_MOST_HALVINGS if taper else 0):
            if piece >= 3 * self._grain:
                piece //= 2
                sizes += [piece] * parts
        bounds = np.array([*accumulate(sizes + [piece] * (parts - 1))])
        _find_rows(offsets, bounds)
        return list(pairwise([*bounds.tolist(), rows]))

    def over_rows(self, kernel: Callable[..., Any], offsets: Array, *arguments: Any) -> list[Any]:
        """kernel(first, end, *arguments) for ranges that cover the rows."""
        return self.map(lambda rows: kernel(*rows, *arguments), self.split(offsets, taper=True))


@kernel
def _find_rows(offsets: Array, bounds: Array) -> None:
    """Replaces each amount of work by the row at which it is done."""
    for i in range(len(bounds)):
        low, high = 0, len(offsets) - 1
        while low < high:
            middle = (low + high) >> 1
            if offsets[middle] + _ROW_COST * middle < bounds[i]:
                low = middle + 1
            else:
                high = middle
        bounds[i] = low
