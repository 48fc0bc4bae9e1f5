"""The edge cut: the weight of the edges between blocks."""

from gpucoarsen.arrays import Totals
from gpucoarsen.objectives.objective import Objective
from gpucoarsen.traffic.edge_messages import EdgeMessages


class Cut(Objective):
    name = "cut"
    in_paper = True
    own_traffic = EdgeMessages()

    def figure(self, totals: Totals, cut: int | None) -> int:
        """The nets' total volume is in proportion to the cut."""
        return int(totals.volumes.sum()) if cut is None else cut
