"""The total volume: what all the blocks send together."""

from gpucoarsen.arrays import Totals
from gpucoarsen.objectives.objective import Objective


class Volume(Objective):
    name = "volume"

    def figure(self, totals: Totals, cut: int | None) -> int:
        return int(totals.volumes.sum())
