"""Blocks swap halos: each vertex's row goes to every other block that it has an arc into."""

from gpucoarsen.arrays import Int32s, Int64s, Nets, Network, Totals
from gpucoarsen.backends.protocol import TrafficStages
from gpucoarsen.traffic.model import TrafficModel


class Halo(TrafficModel):
    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        return backend.volume_nets(network.all_arcs, network.sizes)

    def measure(
        self, backend: TrafficStages, network: Network, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        return backend.measure(network.all_arcs, network.sizes, loads, labels, k)
