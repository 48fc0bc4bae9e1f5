"""One partitioning task, in the form that the algorithms work on."""

from math import fsum
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, Network, Totals
from gpucoarsen.multilevel.objective import Objective
from gpucoarsen.traffic.model import TrafficModel

NONE_FIXED = np.empty(0, np.int32)


class Migration(NamedTuple):
    """Where the vertices were, and how many may move. Its arrays stay on the host."""

    old_blocks: Int32s  # -1 for a new vertex. A block from k on no longer exists
    sizes: Int64s  # what each vertex counts for if it moves
    voluntary: int  # the size that may move beyond what balance forces


class Problem(NamedTuple):
    """The limits stay on the host. `solve` moves the other arrays to its backend."""

    network: Network
    loads: Int64s  # a row per vertex, and a column per constraint
    limits: Int64s  # a row per block, and a column per constraint
    floors: Int64s  # likewise
    traffic: TrafficModel
    objective: Objective
    fixed: Int32s = NONE_FIXED  # as in `Constraints`; or empty, which `solve` makes all -1
    load_factors: tuple[float, ...] = ()  # set by `solve`; see coarsening/weights.py
    blocks_per_machine: int | None = None  # if the traffic between machines comes first
    machine_of: Int32s | None = None  # the machine that each vertex must stay in, if any
    migration: Migration | None = None  # only for repartitioning
    floors_are_limits: bool = False  # otherwise a partition that misses them is still balanced
    connected: bool = False  # whether a block may have only one piece in each component
    message_cost: int = 0  # in rows; see cpu_reference/messages.py

    @property
    def machines(self) -> int:
        """How many the search must keep apart. Machines of one device are plain blocks."""
        size = self.blocks_per_machine or 1
        return len(self.limits) // size if size > 1 else 1

    @property
    def graph(self) -> Csr:
        return self.network.graph


class Rank(NamedTuple):
    """Orders partitions from good to bad."""

    empty_blocks: int
    stray_pieces: int  # where blocks must be connected: the pieces that are too many
    overload: float  # with the underload, where the floors are limits
    surplus_moves: int  # in repartitioning: the size that has moved beyond what may
    underload: float  # where they are not
    objective: int
    tie_break: int  # the total volume; or if `objective` is that of machines, the devices' own

    @property
    def balanced(self) -> bool:
        return self.empty_blocks == self.stray_pieces == self.overload == 0

    @property
    def is_even(self) -> bool:
        """Whether it is balanced, and also meets the default floors, which are only a wish."""
        return self.balanced and not self.underload

    def gains_anything_over(self, other: "Rank") -> bool:
        """Whether this is better in at least one of the figures, whatever the others are."""
        return any(own < others for own, others in zip(self, other))


def rank(problem: Problem, totals: Totals, cut: int | None = None) -> Rank:
    """Without `cut`, the volumes must be those of the objective's own nets."""
    empty, figure = int((totals.sizes == 0).sum()), problem.objective.figure(totals, cut)
    whole = totals.loads.sum(axis=0).tolist()
    over = _share_of(whole, totals.loads - problem.limits)
    under = _share_of(whole, problem.floors - totals.loads)
    if problem.floors_are_limits:
        over, under = over + under, 0.0
    return Rank(empty, 0, over, 0, under, figure, int(totals.volumes.sum()))


def _share_of(whole: list[int], excess: Int64s) -> float:
    """The sum of the positive entries, each as a share of its constraint's total."""
    sums = np.maximum(excess, 0).sum(axis=0).tolist()
    return fsum(part / max(total, 1) for part, total in zip(sums, whole))


def smallest_blocks(limits: Int64s) -> int:
    """The graph's load over that of its smallest block. That is k, unless the targets differ."""
    counts = (sum(column) // max(min(column), 1) for column in limits.T.tolist())
    return max(len(limits), *counts)
