"""A proposed move, as the record that all steps of a sub-round share."""

from typing import Protocol

import numpy as np


class Move(Protocol):
    """One record of an array of the dtype `MOVE`."""

    vertex: int
    source: int
    target: int
    source_volume: int  # this and the next three are changes
    target_volume: int
    source_halo: int
    target_halo: int
    remainder: int  # the priced change in other blocks, messages and migration, less the allowed


_NARROW = "vertex", "source", "target"
MOVE = np.dtype(
    [(name, np.int32 if name in _NARROW else np.int64) for name in Move.__annotations__], align=True
)
