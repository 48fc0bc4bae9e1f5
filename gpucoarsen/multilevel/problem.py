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
    traffic: TrafficModel
    objective: Objective
    fixed: Int32s = NONE_FIXED  # as in `Constraints`; or empty, which `solve` makes all -1
    load_factors: tuple[float, ...] = ()  # set by `solve`; see coarsening/weights.py
    blocks_per_machine: int | None = None  # if the traffic between machines comes first
    machine_of: Int32s | None = None  # the machine that each vertex must stay in, if any
    migration: Migration | None = None  # only for repartitioning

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
    overload: float
    surplus_moves: int  # in repartitioning: the size that has moved beyond what may
    objective: int
    tie_break: int  # the total volume; or if `objective` is that of machines, the devices' own

    @property
    def balanced(self) -> bool:
        return self.empty_blocks == self.overload == 0

    def gains_anything_over(self, other: "Rank") -> bool:
        """Whether this is better in at least one of the figures, whatever the others are."""
        return any(own < others for own, others in zip(self, other))


def rank(problem: Problem, totals: Totals, cut: int | None = None) -> Rank:
    """Without `cut`, the volumes must be those of the objective's own nets."""
    empty, figure = int((totals.sizes == 0).sum()), problem.objective.figure(totals, cut)
    return Rank(empty, overload(problem, totals), 0, figure, int(totals.volumes.sum()))


def overload(problem: Problem, totals: Totals) -> float:
    """The loads above the limits, as shares of their constraints' totals."""
    excess = np.maximum(totals.loads - problem.limits, 0).sum(axis=0).tolist()
    whole = totals.loads.sum(axis=0).tolist()
    return fsum(over / max(total, 1) for over, total in zip(excess, whole))


def smallest_blocks(limits: Int64s) -> int:
    """The graph's load over that of its smallest block. That is k, unless the targets differ."""
    counts = (sum(column) // max(min(column), 1) for column in limits.T.tolist())
    return max(len(limits), *counts)
