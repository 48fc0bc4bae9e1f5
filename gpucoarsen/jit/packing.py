"""Joining what threads produce in pieces, when no piece's length is known ahead."""

import threading

import numpy as np
from numpy.typing import DTypeLike

from gpucoarsen.arrays import Array, Int64s


class Packer:
    """Copies each piece to its place as soon as all before it are there, so that few are held."""

    def __init__(self, pieces: int, room: int, *types: DTypeLike) -> None:
        """There is a joined array for each type, with at most `room` entries."""
        self._alone, self._lock = pieces == 1, threading.Lock()
        # Memory that is never written is never mapped.
        self._arrays = [] if self._alone else [np.empty(room, kind) for kind in types]
        self._waiting: dict[int, tuple[tuple[Array, ...], Array | None]] = {}
        self._next, self._lengths = 0, [0] * len(types)

    def add(self, piece: int, *parts: Array, ends: Int64s | None = None) -> None:
        """`ends` are offsets into the first part. They are shifted, in place, as it is."""
        if self._alone:
            self._arrays = list(parts)
            return
        due = []
        with self._lock:
            self._waiting[piece] = parts, ends
            while self._next in self._waiting:
                parts, ends = self._waiting.pop(self._next)
                due.append((self._lengths, parts, ends))
                self._lengths = [length + len(part) for length, part in zip(self._lengths, parts)]
                self._next += 1
        for starts, parts, ends in due:
            for array, start, part in zip(self._arrays, starts, parts):
                array[start : start + len(part)] = part
            if ends is not None:
                ends += starts[0]

    def packed(self) -> list[Array]:
        for array, length in zip(() if self._alone else self._arrays, self._lengths):
            array.resize(length, refcheck=False)
        return self._arrays
