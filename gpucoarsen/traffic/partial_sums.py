"""Blocks add up rows before they send them, where that makes fewer.

An arc between blocks is served by its tail's row, or by the sending block's share of its head's
sum. Nets must choose one of the two for each arc beforehand, so they can only overstate the
traffic. They first choose the busier end, and later what is best for the partition at hand.
"""

from functools import cached_property

import numpy as np

from gpucoarsen.arrays import Flags, Int32s, Int64s, Nets, Network, Totals
from gpucoarsen.backends.choice import on_the_host
from gpucoarsen.backends.protocol import TrafficStages
from gpucoarsen.traffic.model import TrafficModel, machines_of
from gpucoarsen.traffic.plan import Plan, sorted_pairs


class PartialSums(TrafficModel):
    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        one_block = backend.xp.zeros(len(network.sizes), "int32")
        return self.fitted_nets(backend, network, one_block, 1)

    def fitted_nets(self, backend: TrafficStages, network: Network, labels: Int32s, k: int) -> Nets:
        arcs = network.all_arcs
        return backend.sum_nets(arcs, backend.minimum_cover(arcs, labels, k).summed)

    def measure(
        self, backend: TrafficStages, network: Network, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        totals, cut = backend.measure(network.all_arcs, network.sizes, loads, labels, k)
        _, volumes, halos = backend.minimum_cover(network.all_arcs, labels, k)
        return totals._replace(volumes=volumes, halos=halos), cut

    def plan(self, network: Network, labels: Int32s, k: int, blocks_per_machine: int = 1) -> Plan:
        return _CoverPlan(network, machines_of(labels, blocks_per_machine), k // blocks_per_machine)


class _CoverPlan(Plan):
    sends_sums = True

    @cached_property
    def summed(self) -> Flags:
        with on_the_host() as backend:
            return backend.minimum_cover(self.arcs, self.labels, self.k).summed

    def traffic(self, pooled: int = 1) -> Int64s:
        traffic, (tails, heads) = super().traffic(pooled), self._crossing(summed=True)
        senders, targets = sorted_pairs(self.labels[tails], heads)
        np.add.at(traffic, (senders // pooled, self.labels[targets] // pooled), 1)
        return traffic
