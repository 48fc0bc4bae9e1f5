"""A shard's proposals in one sub-round: the CPU's rule, on a small level made for the purpose.

That level has the shard's vertices whose turn it is and that are active, and their nets.
"""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import (
    Array,
    Constraints,
    Floats,
    Int32s,
    Int64s,
    Nets,
    Records,
    Rows,
    Sweep,
    Totals,
    UInt16s,
)
from gpucoarsen.backends.cpu.refinement.moves import MOVE
from gpucoarsen.backends.cpu.refinement.prices import SWEEP, set_prices
from gpucoarsen.backends.cpu.refinement.proposals import Partition, propose
from gpucoarsen.dask.backend.cluster import widened
from gpucoarsen.dask.backend.connectivity_sets import ConnectivitySets
from gpucoarsen.dask.backend.pin_counts import local_counts
from gpucoarsen.dask.backend.shards import RowShard
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, draw, int64, prefetch
from gpucoarsen.jit.rows import take_rows

_UNREAD: Array = np.empty(0, np.int64)
Pricing = tuple[Int64s, Floats, Int64s]


class SubRound(NamedTuple):
    """What is frozen, apart from the labels."""

    sweep: Sweep
    totals: Totals
    limits: Int64s
    floors: Int64s

    @property
    def excess(self) -> Int64s:
        return self.totals.loads - self.limits

    def pricing(self) -> tuple[Records, Pricing]:
        """For a kernel: the sweep as a record, and the other arguments of `set_prices`."""
        k, constraint_count = self.limits.shape
        room = np.empty((3, k), np.int64), np.empty(constraint_count)
        return np.array([self.sweep], SWEEP), (*room, self.floors - self.limits)


class Turns(NamedTuple):
    vertices: Int32s  # ascending
    loads: Array  # narrowed
    blocks: UInt16s
    owned: Rows | None  # their nets; None on the input level
    mutual: bool  # as in `Nets`


def propose_moves(
    now: SubRound, turns: Turns, incident: RowShard, connectivity: list[ConnectivitySets]
) -> tuple[Records, Int64s]:
    """The moves, in the order of their vertices; and for each vertex its new cached loss, or 0."""
    ids, k = turns.vertices, len(now.limits)
    owned = turns.owned or Rows(np.arange(len(ids) + 1), ids)
    rows = take_rows(incident.rows, ids - incident.first)
    level = Partition(
        Nets(owned.offsets, _UNREAD, _UNREAD, rows, rows, turns.mutual),
        Constraints(widened(turns.loads), _UNREAD, now.limits, now.floors),
        turns.blocks.astype(np.int32),
        now.totals,
        now.excess,
        local_counts(connectivity, k, owned.entries, rows.entries),
        _UNREAD,
        np.zeros(len(ids), np.int64),
    )
    moves = np.empty(len(ids), MOVE)
    return moves[: _propose_all(level, *now.pricing(), ids, moves)].copy(), level.cached_losses


@kernel
def _propose_all(
    level: Partition,
    sweeps: Records,
    pricing: Pricing,
    ids: Int32s,
    moves: Records,
) -> int:
    """Gives each vertex of the small level its turn. Returns the number of `moves` proposed.

    `ids` has the vertices' numbers in the whole level, which their random draws depend on.
    """
    sweep, incident, count = sweeps[0], level.nets.incident, 0
    prices = set_prices(level.totals, sweep, *pricing)
    for v in range(len(ids)):
        start = clamped(incident.offsets, v + 2)
        for position in range(start, min(start + AHEAD, clamped(incident.offsets, v + 3))):
            prefetch(level.counts.summaries, incident.entries[position])
        if propose(level, prices, sweep, int64(v), draw(sweep.key, ids[v]), moves[count]):
            moves[count].vertex = ids[v]
            count += 1
    return count
