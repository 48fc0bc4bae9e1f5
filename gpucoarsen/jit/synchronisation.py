"""How threads wait for each other. They spin first, because an idle processor is slow to wake."""

from queue import SimpleQueue

import numpy as np

from gpucoarsen.arrays import Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import atomic_add, atomic_load, yield_processor
from gpucoarsen.jit.processors import zeros_apart

_ARRIVALS, _ABANDONED = 0, 1
_SPINS_BEFORE_YIELD = 2_000
_YIELDS_BEFORE_SLEEP = 4_000  # a few milliseconds


class Wakeup:
    """One thread waits for it. Each `send` ends one wait."""

    def __init__(self) -> None:
        self._sent, self._signals = np.zeros(1, np.int64), SimpleQueue[None]()

    def send(self) -> None:
        self._sent[0] = 1
        self._signals.put(None)

    def wait(self) -> None:
        _linger(self._sent)
        self._signals.get()
        self._sent[0] = 0


@kernel
def _linger(flag: Int64s) -> None:
    """Returns when the flag is set, or after a few milliseconds."""
    for _ in range(_YIELDS_BEFORE_SLEEP):
        if atomic_load(flag, 0):
            return
        yield_processor()


def new_barrier() -> Int64s:
    return zeros_apart(2, np.int64)


def abandon(barrier: Int64s) -> None:
    barrier[_ABANDONED] = 1


@helper
def wait_for_team(barrier: Int64s, size: int) -> bool:
    """Wait until the whole team is here. False if the work was abandoned."""
    if size == 1:
        return True
    complete = (atomic_add(barrier, _ARRIVALS, 1) // size + 1) * size
    spins = 0
    while atomic_load(barrier, _ARRIVALS) < complete:
        spins += 1
        if spins > _SPINS_BEFORE_YIELD:
            if atomic_load(barrier, _ABANDONED):
                return atomic_load(barrier, _ARRIVALS) >= complete
            yield_processor()
    return True
