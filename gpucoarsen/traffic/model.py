"""What the search asks of a traffic model."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from gpucoarsen.arrays import Array, Csr, Nets, Totals
from gpucoarsen.backends.protocol import Backend


class Network(NamedTuple):
    """The input, on the backend's device."""

    graph: Csr
    sizes: Array  # int64: what each vertex's row counts for when it is sent


class TrafficModel(ABC):
    """What a job sends: as nets for the search, and as figures for the user."""

    def guide(self, backend: Backend, network: Network) -> Csr:
        """The graph by which vertices are clustered. Its vertex weights must be the network's."""
        return network.graph

    @abstractmethod
    def nets(self, backend: Backend, network: Network) -> Nets:
        """The nets whose volumes and halos the search lowers."""

    @abstractmethod
    def measure(
        self, backend: Backend, network: Network, loads: Array, labels: Array, k: int
    ) -> tuple[Totals, int]:
        """The per-block sums that a result reports, on the host, and the edge cut."""
