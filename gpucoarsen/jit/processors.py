"""Keeps the threads of one call off each other's processors and cache lines.

Linux tends to wake a thread on its waker's processor, where it waits for milliseconds. That is
longer than most of our kernels run. So each thread gets its own share of the processors that the
caller may use, and the system still chooses within that share.
"""

import ctypes
import os
from contextlib import suppress
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array

_CAN_PLACE = hasattr(os, "sched_setaffinity")
_MARGIN = 128  # bytes; processors fetch cache lines in pairs


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if _CAN_PLACE else os.cpu_count() or 1


def zeros_apart(count: int, dtype: Any) -> Array:
    """A small array with cache lines of its own, so that writing to it delays no other thread."""
    margin = _MARGIN // np.dtype(dtype).itemsize
    return np.zeros(count + 2 * margin, dtype)[margin:-margin]


class Placement:
    def __init__(self, threads: int) -> None:
        self._allowed = sorted(os.sched_getaffinity(0)) if _CAN_PLACE and threads > 1 else []
        self._own: list[int] = []
        self._for_helpers: list[list[int]] = []
        if threads <= len(self._allowed):
            self._for_helpers = [self._allowed[i::threads] for i in range(threads)]
            here = ctypes.CDLL(None).sched_getcpu()
            self._for_helpers.sort(key=lambda share: here in share)
            self._own = self._for_helpers.pop()

    def place_helper(self) -> None:
        if self._for_helpers:
            _confine(self._for_helpers.pop())

    def place_caller(self) -> None:
        if self._own:
            _confine(self._own)

    def release_caller(self) -> None:
        """Whenever no helper works, since what the caller starts would inherit its place."""
        if self._own:
            _confine(self._allowed)


def _confine(processors: list[int]) -> None:
    with suppress(OSError):  # a sandbox may forbid it, which costs only speed
        os.sched_setaffinity(0, processors)
