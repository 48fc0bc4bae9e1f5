"""The nets with which the search lowers a hypergraph's figures. See cpu_reference/hypergraph.py."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpucoarsen.arrays import Csr, Incidence, Int32s, Int64s, Nets, Network, Rows, Totals
from gpucoarsen.backends.choice import on_the_host
from gpucoarsen.backends.protocol import TrafficStages
from gpucoarsen.jit.rows import NO_VALUES, hashes, offsets_of, sum_loads, take_rows
from gpucoarsen.traffic.hypergraph.guide import guide_of
from gpucoarsen.traffic.hypergraph.plan import SharingPlan
from gpucoarsen.traffic.model import TrafficModel, machines_of
from gpucoarsen.traffic.plan import Plan

_WEIGHT_BITS = 29  # of all nets together


@dataclass(frozen=True, eq=False)
class SharedNets(TrafficModel):
    """Its arrays are on the host."""

    incidence: Incidence
    num_vertices: int
    counted_once: bool  # as in `Nets`
    costs_each_block: bool  # whether a cut net costs all blocks that it touches, or only its home

    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        nets = self._merged
        inward = nets.weights if self.costs_each_block else nets.inward
        return backend.upload(nets._replace(inward=inward, counted_once=self.counted_once))

    def guide(self, backend: TrafficStages, network: Network) -> Csr:
        guide = backend.upload(guide_of(self._merged))
        return guide._replace(vertex_weights=network.graph.vertex_weights)

    def measure(
        self, backend: TrafficStages, network: Network, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        plan = SharingPlan(self.incidence, network, backend.download(labels), k)
        sums = sum_loads(backend.download(loads), plan.labels, k)
        sizes = np.bincount(plan.labels, minlength=k)
        return Totals(sums, plan.volumes, plan.volumes.copy(), sizes), plan.cut

    def plan(self, network: Network, labels: Int32s, k: int, blocks_per_machine: int = 1) -> Plan:
        labels = machines_of(labels, blocks_per_machine)
        return SharingPlan(self.incidence, network, labels, k // blocks_per_machine)

    @cached_property
    def _merged(self) -> Nets:
        return _merged_nets(self.incidence, self.num_vertices)


def _merged_nets(incidence: Incidence, n: int) -> Nets:
    """Each net gets one of its pins as its owner. Equal nets get the same one, and so merge."""
    (offsets, entries), weights = incidence
    sizes = np.diff(offsets)
    kept = np.flatnonzero(sizes > 1)
    sums = offsets_of(hashes(0, entries) >> 32)
    lots = hashes(1, sums[offsets[kept + 1]] - sums[offsets[kept]])
    owners = entries[offsets[kept] + lots % sizes[kept]]
    kept = kept[np.argsort(owners, kind="stable")]
    shift = max(int(weights[kept].sum()).bit_length() - _WEIGHT_BITS, 0)
    owned, none = offsets_of(np.bincount(owners, minlength=n)), Rows(offsets[:1], entries[:0])
    nets = Nets(
        owned, -(-weights[kept] >> shift), NO_VALUES, take_rows(incidence.pins, kept), none, False
    )
    with on_the_host() as backend:
        # This also takes the owners off the lists of pins, and lists each vertex's nets.
        return backend.contract_nets(nets, np.arange(n, dtype=np.int32), n)
