"""The nets with which the search lowers a hypergraph's figures. See cpu_reference/hypergraph.py."""

from dataclasses import dataclass

from gpucoarsen.arrays import Csr, Incidence, Int32s, Int64s, Nets, Network, Totals
from gpucoarsen.backends.protocol import Backend, TrafficStages
from gpucoarsen.traffic.hypergraph.guide import guide_of
from gpucoarsen.traffic.hypergraph.owners import owned_nets
from gpucoarsen.traffic.hypergraph.plan import SharingPlan
from gpucoarsen.traffic.model import TrafficModel, machines_of
from gpucoarsen.traffic.plan import Plan


@dataclass(frozen=True, eq=False)
class SharedNets(TrafficModel):
    """Its arrays are on the host."""

    incidence: Incidence
    num_vertices: int
    counted_once: bool  # as in `Nets`
    costs_each_block: bool  # whether a cut net costs all blocks that it touches, or only its home
    is_mesh: bool = False

    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        nets = owned_nets(backend, backend.upload(self.incidence), self.num_vertices)
        inward = nets.weights if self.costs_each_block else nets.inward
        return nets._replace(inward=inward, counted_once=self.counted_once)

    def guide(self, backend: Backend, network: Network, nets: Nets) -> Csr:
        """A mesh has its faces, unless those leave most cells without a neighbour."""
        if len(network.graph.neighbours) >= self.num_vertices:
            return network.graph
        return guide_of(backend, nets)._replace(vertex_weights=network.graph.vertex_weights)

    def measure(
        self, backend: TrafficStages, network: Network, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        volumes, cut = backend.measure_nets(backend.upload(self.incidence), labels, k)
        # Of this, only the loads and the sizes count.
        totals, _ = backend.measure(network.all_arcs, network.sizes, loads, labels, k)
        return totals._replace(volumes=volumes, halos=volumes.copy()), cut

    def plan(self, network: Network, labels: Int32s, k: int, blocks_per_machine: int = 1) -> Plan:
        labels = machines_of(labels, blocks_per_machine)
        return SharingPlan(self.incidence, network, labels, k // blocks_per_machine, self.is_mesh)
