"""The threads of one call, and how rows are shared among them."""

from collections.abc import Callable
from itertools import accumulate, pairwise, starmap

import numpy as np

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.thread_pool import Arguments, Outcome, ThreadPool

# Array entries per thread below which calling the thread costs more than it saves.
GRAIN = 30_000
_ROW_COST = 8  # in entries
_MOST_HALVINGS = 6
_SMALL_PIECE = 2**19


class Workers(ThreadPool):
    def __init__(self, threads: int, grain: int = GRAIN) -> None:
        super().__init__(threads)
        self._grain = grain

    def share(self, work: int, scratch: int = 0) -> int:
        """How many threads this much work keeps busy.

        If each needs `scratch` entries of its own, then together they get no more than half as many
        as the work has. So memory does not grow as threads times vertices.
        """
        most = max(int(work) // max(2 * scratch, 1), 2)
        return max(1, min(self.threads, int(work) // self._grain, most))

    def split(
        self, offsets: Int64s, taper: bool = False, small: bool = False, scratch: int = 0
    ) -> list[tuple[int, int]]:
        """Ranges of rows, one per thread, with about equal work.

        With `taper` there are more, and they get ever smaller, so that all threads end together.
        With `small` they also stay small enough for each to be built apart, and then copied.
        """
        rows, work = len(offsets) - 1, int(offsets[-1]) + _ROW_COST * len(offsets)
        parts = self.share(work, scratch)
        if small and work > 2 * parts * _SMALL_PIECE:
            parts, taper = work // _SMALL_PIECE, False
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

    def over_rows(
        self,
        kernel: Callable[[int, int, *Arguments], Outcome],
        offsets: Int64s,
        *arguments: *Arguments,
    ) -> list[Outcome]:
        """kernel(first, end, *arguments) for ranges that cover the rows."""
        return self.map(lambda rows: kernel(*rows, *arguments), self.split(offsets, taper=True))

    def take(self, values: Array, indices: Array) -> Array:
        """values[indices], for indices that are known to be in range."""
        taken, parts = np.empty(len(indices), values.dtype), self.share(len(indices))
        spans = pairwise(len(indices) * part // parts for part in range(parts + 1))
        self.map(
            lambda span: values.take(indices[span], out=taken[span], mode="clip"),
            starmap(slice, spans),
        )
        return taken


@kernel
def _find_rows(offsets: Int64s, bounds: Int64s) -> None:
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
