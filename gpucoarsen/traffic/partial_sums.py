"""Blocks add up rows before they send them, where that makes fewer.

An arc between blocks is served by its tail's row, or by the sending block's share of its head's
sum. Nets must choose one of the two for each arc beforehand, so they can only overstate the
traffic. They first choose the busier end, and later what is best for the partition at hand.
"""

from gpucoarsen.arrays import Array, Nets, Totals
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.traffic.model import Network, TrafficModel


class PartialSums(TrafficModel):
    def nets(self, backend: Backend, network: Network, k: int) -> Nets:
        one_block = backend.xp.zeros(len(network.sizes), "int32")
        return self.fitted_nets(backend, network, one_block, 1)

    def fitted_nets(self, backend: Backend, network: Network, labels: Array, k: int) -> Nets:
        arcs = network.all_arcs
        return backend.sum_nets(arcs, backend.minimum_cover(arcs, labels, k).summed)

    def measure(
        self, backend: Backend, network: Network, loads: Array, labels: Array, k: int
    ) -> tuple[Totals, int]:
        totals, cut = backend.measure(network.all_arcs, network.sizes, loads, labels, k)
        _, volumes, halos = backend.minimum_cover(network.all_arcs, labels, k)
        return totals._replace(volumes=volumes, halos=halos), cut
