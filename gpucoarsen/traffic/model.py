"""What the search asks of a traffic model."""

from abc import ABC, abstractmethod

from gpucoarsen.arrays import Csr, Int32s, Int64s, Nets, Network, Totals
from gpucoarsen.backends.protocol import Backend, TrafficStages
from gpucoarsen.traffic.plan import Plan


class TrafficModel(ABC):
    """What a job sends: as nets for the search, and as figures for the user."""

    def guide(self, backend: Backend, network: Network, nets: Nets) -> Csr:
        """The graph by which vertices are clustered. Its vertex weights must be the network's."""
        return network.graph

    @abstractmethod
    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        """The nets whose volumes and halos the search lowers."""

    def fitted_nets(
        self, backend: TrafficStages, network: Network, labels: Int32s, k: int
    ) -> Nets | None:
        """Nets that are exact for this partition. None if `nets` suit all partitions alike."""
        return None

    def in_rows_of_nets(self, cost: int) -> int:
        """A message's cost, which the user gives in the units of the figures."""
        return cost

    @abstractmethod
    def measure(
        self, backend: TrafficStages, network: Network, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        """The per-block sums that a result reports, on the host, and the edge cut."""

    def measure_machines(
        self,
        backend: TrafficStages,
        network: Network,
        loads: Int64s,
        labels: Int32s,
        k: int,
        blocks_per_machine: int,
    ) -> tuple[Totals, int]:
        """The same for machines of so many blocks each. A machine needs each row only once."""
        return self.measure(
            backend, network, loads, labels // blocks_per_machine, k // blocks_per_machine
        )

    def plan(self, network: Network, labels: Int32s, k: int, blocks_per_machine: int = 1) -> Plan:
        """What travels between the blocks, or between machines of so many. It fits the figures."""
        return Plan(network, machines_of(labels, blocks_per_machine), k // blocks_per_machine)


def machines_of(labels: Int32s, blocks_per_machine: int) -> Int32s:
    return labels if blocks_per_machine == 1 else labels // blocks_per_machine
