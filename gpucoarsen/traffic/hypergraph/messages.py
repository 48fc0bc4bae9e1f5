"""A mesh's interface nodes, where messages cost too.

A net knows only the messages of its home, but any two blocks at a point need one. Those are just
the blocks that would swap ghost cells by points. So the search counts these cells, which are nearly
in proportion to the interface nodes.
"""

from gpucoarsen.arrays import Nets, Network
from gpucoarsen.backends.protocol import TrafficStages
from gpucoarsen.traffic.hypergraph.model import SharedNets


class SharedPointsWithMessages(SharedNets):
    """The network's arcs must join the cells that share a point."""

    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        return backend.volume_nets(network.all_arcs, network.sizes)

    def in_rows_of_nets(self, cost: int) -> int:
        return -(-cost * self.num_vertices // max(int(self.incidence.weights.sum()), 1))
