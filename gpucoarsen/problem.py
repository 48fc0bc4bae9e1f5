"""One partitioning task, in the form that the algorithms work on."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Totals

OBJECTIVES = ("mcv", "volume", "cut")


class Problem(NamedTuple):
    graph: Csr  # on the device, as are the next two
    sizes: Array  # int64: what a vertex adds to the volume, per other block
    fixed: Array  # int32: a vertex's block, or -1
    limits: Array  # int64, on the host: the most that each block may weigh
    objective: str


class Rank(NamedTuple):
    """Orders partitions from good to bad."""

    empty_blocks: int
    overweight: int
    objective: int
    total_volume: int

    @property
    def balanced(self) -> bool:
        return self.empty_blocks == self.overweight == 0


def rank(problem: Problem, totals: Totals, cut: int | None = None) -> Rank:
    """Without `cut`, the volumes must be those of the objective's own nets."""
    total = int(totals.volumes.sum())
    values = {"mcv": totals.volumes.max(), "volume": total, "cut": total if cut is None else cut}
    overweight = np.maximum(totals.weights - problem.limits, 0).sum()
    return Rank(
        int((totals.sizes == 0).sum()), int(overweight), int(values[problem.objective]), total
    )
