"""How threads wait for each other: awake, since a processor that idles is slow to return."""

from queue import SimpleQueue

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.runtime.intrinsics import atomic_add, atomic_load, yield_processor
from gpucoarsen.backends.cpu.runtime.jit import helper, kernel
from gpucoarsen.backends.cpu.runtime.placement import zeros_apart

_ARRIVALS, _ABANDONED = 0, 1
_SPINS_BEFORE_YIELD = 2_000
_YIELDS_BEFORE_SLEEP = 4_000  # a few milliseconds


class Bell:
    """One thread waits for it. Each ring ends one wait."""

    def __init__(self) -> None:
        self._rung, self._rings = np.zeros(1, np.int64), SimpleQueue[None]()

    def ring(self) -> None:
        self._rung[0] = 1
        self._rings.put(None)

    def wait(self) -> None:
        _linger(self._rung)
        self._rings.get()
        self._rung[0] = 0


@kernel
def _linger(flag: Array) -> None:
    for _ in range(_YIELDS_BEFORE_SLEEP):
        if atomic_load(flag, 0):
            return
        yield_processor()


def new_meeting() -> Array:
    return zeros_apart(2, np.int64)


def abandon(meeting: Array) -> None:
    meeting[_ABANDONED] = 1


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
