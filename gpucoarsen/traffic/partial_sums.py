"""Blocks add up rows before they send them, where that makes fewer.

An arc between blocks is served by its tail's row, or by the sending block's share of its head's
sum. Nets must choose one of the two for each arc beforehand, so they can only overstate the
traffic. They first choose the busier end, and later what is best for the partition at hand.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpucoarsen.arrays import Flags, Floats, Int32s, Int64s, Nets, Network, Totals
from gpucoarsen.backends.choice import on_the_host
from gpucoarsen.backends.protocol import TrafficStages
from gpucoarsen.traffic.model import TrafficModel, machines_of
from gpucoarsen.traffic.plan import Plan, sorted_pairs
from gpucoarsen.traffic.work import levelled, work_of_vertices


@dataclass(frozen=True, eq=False)
class PartialSums(TrafficModel):
    targets: Floats | None = None  # the blocks' relative sizes, by which they share the free arcs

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
        shares = np.ones(k) if self.targets is None else self.targets
        shares = shares.reshape(-1, blocks_per_machine).sum(axis=1)
        return _CoverPlan(network, machines_of(labels, blocks_per_machine), shares)

    def first_work(self, network: Network) -> Int64s:
        """Each vertex's arcs to and from busier ones, which send rows and get sums."""
        one_block = np.zeros(len(network.sizes), np.int32)
        return _CoverPlan(network, one_block, np.ones(1)).work_of_vertices()


class _CoverPlan(Plan):
    sends_sums = True

    def __init__(self, network: Network, labels: Int32s, shares: Floats) -> None:
        super().__init__(network, labels, len(shares))
        self._shares = shares

    @cached_property
    def summed(self) -> Flags:
        with on_the_host() as backend:
            summed = backend.minimum_cover(self.arcs, self.labels, self.k).summed
        return levelled(self.arcs, self.labels, summed, self._shares)

    def work_of_vertices(self) -> Int64s:
        return work_of_vertices(self.arcs, self.summed)

    def traffic(self, pooled: int = 1) -> Int64s:
        traffic, (tails, heads) = super().traffic(pooled), self._crossing(summed=True)
        senders, targets = sorted_pairs(self.labels[tails], heads)
        np.add.at(traffic, (senders // pooled, self.labels[targets] // pooled), 1)
        return traffic
