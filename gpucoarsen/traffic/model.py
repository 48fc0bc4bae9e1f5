"""What the search asks of a traffic model."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from gpucoarsen.arrays import Array, Csr, Digraph, Nets, Totals
from gpucoarsen.backends.protocol import Backend


class Network(NamedTuple):
    """The input, on the backend's device."""

    graph: Csr  # without any direction
    sizes: Array  # int64: what each vertex's row counts for when it is sent
    arcs: Digraph | None = None  # only if the graph is directed

    @property
    def all_arcs(self) -> Digraph:
        """The arcs that rows travel along, whether or not the graph is directed."""
        return self.arcs or Digraph.both_ways(self.graph)


class TrafficModel(ABC):
    """What a job sends: as nets for the search, and as figures for the user."""

    def guide(self, backend: Backend, network: Network) -> Csr:
        """The graph by which vertices are clustered. Its vertex weights must be the network's."""
        return network.graph

    @abstractmethod
    def nets(self, backend: Backend, network: Network, k: int) -> Nets:
        """The nets whose volumes and halos the search lowers."""

    def fitted_nets(self, backend: Backend, network: Network, labels: Array, k: int) -> Nets | None:
        """Nets that are exact for this partition. None if `nets` suit all partitions alike."""
        return None

    @abstractmethod
    def measure(
        self, backend: Backend, network: Network, loads: Array, labels: Array, k: int
    ) -> tuple[Totals, int]:
        """The per-block sums that a result reports, on the host, and the edge cut."""

    def measure_machines(
        self, backend: Backend, network: Network, loads: Array, labels: Array, k: int, devices: int
    ) -> tuple[Totals, int]:
        """The same for machines of so many blocks each. A machine needs each row only once."""
        return self.measure(backend, network, loads, labels // devices, k // devices)
