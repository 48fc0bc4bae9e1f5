"""The least value between two vertices' positions in a sequence, with one far read per vertex."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Int32s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import floor_log2, int64

_RUN_BITS = 5  # the sequence is cut into runs of 32
_NONE = 2**31 - 1
_POSITION, _UP_TO, _AFTER = range(3)
FIELDS = 3


class RangeMinima(NamedTuple):
    values: Int32s
    ends: Int32s  # per vertex: its position, and the least of its run up to there and after there
    table: Int32s  # table[j, i] is the least of the 2**j runs from i on, where there are so many


def range_minima(values: Int32s, position: Int32s) -> RangeMinima:
    count = -(-len(values) >> _RUN_BITS)
    by_position = np.empty((len(values), FIELDS), np.int32)
    table = np.empty((count.bit_length(), count), np.int32)
    _scan_runs(values, by_position, table[0])
    for j in range(1, len(table)):
        half, size = 1 << (j - 1), count - (1 << j) + 1
        np.minimum(table[j - 1, :size], table[j - 1, half : half + size], out=table[j, :size])
    return RangeMinima(values, by_position.take(position, axis=0), table)


@kernel
def _scan_runs(values: Int32s, by_position: Int32s, least_of_run: Int32s) -> None:
    """Per position: the least value of its run up to it, and after it. Also each run's least."""
    for run in range(len(least_of_run)):
        start, end = run << _RUN_BITS, min((run + 1) << _RUN_BITS, len(values))
        up_to = after = _NONE
        for position in range(start, end):
            mirrored = start + end - 1 - position
            by_position[mirrored, _AFTER] = after
            up_to, after = min(up_to, values[position]), min(after, values[mirrored])
            by_position[position, _POSITION], by_position[position, _UP_TO] = position, up_to
        least_of_run[run] = up_to


@helper
def least_between(minima: RangeMinima, u: int, v: int) -> int:
    """The least value after the lower of two different vertices' positions, up to the higher."""
    ends = minima.ends
    swap = (u ^ v) * (ends[u, _POSITION] > ends[v, _POSITION])
    lower, higher = u ^ swap, v ^ swap
    low, high = int64(ends[lower, _POSITION]), int64(ends[higher, _POSITION])
    first, end = (low >> _RUN_BITS) + 1, high >> _RUN_BITS
    if first > end:
        least = minima.values[high]
        for position in range(low + 1, high):
            least = min(least, minima.values[position])
        return least
    least = min(ends[lower, _AFTER], ends[higher, _UP_TO])
    if first < end:
        j = floor_log2(end - first)
        runs = minima.table[j]
        least = min(least, min(runs[first], runs[end - (1 << j)]))
    return least
