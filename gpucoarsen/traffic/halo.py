"""Blocks swap halos: each vertex's row goes to every other block that it has an arc into."""

from gpucoarsen.arrays import Array, Nets, Totals
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.traffic.model import Network, TrafficModel


class Halo(TrafficModel):
    def nets(self, backend: Backend, network: Network, k: int) -> Nets:
        return backend.volume_nets(network.all_arcs, network.sizes)

    def measure(
        self, backend: Backend, network: Network, loads: Array, labels: Array, k: int
    ) -> tuple[Totals, int]:
        return backend.measure(network.all_arcs, network.sizes, loads, labels, k)
