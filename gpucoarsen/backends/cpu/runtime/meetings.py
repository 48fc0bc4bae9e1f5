"""The barrier at which a team's members wait for each other, inside their kernel."""

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.runtime.intrinsics import atomic_add, atomic_load, yield_processor
from gpucoarsen.backends.cpu.runtime.jit import helper
from gpucoarsen.backends.cpu.runtime.placement import zeros_apart

_ARRIVALS, _ABANDONED = 0, 1
_SPINS_BEFORE_YIELD = 2_000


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
