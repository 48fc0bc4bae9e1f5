"""Each edge between blocks carries a message of its own, as large as the edge's weight.

The search lowers the cut through these nets. A result still reports the volumes of a halo swap.
"""

from gpucoarsen.arrays import Nets, Network
from gpucoarsen.backends.protocol import TrafficStages
from gpucoarsen.traffic.halo import Halo

_NET_WEIGHT_BITS = 30


class EdgeMessages(Halo):
    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        graph = network.graph
        total = int(graph.edge_weights.sum()) or len(graph.neighbours)
        return backend.cut_nets(graph, max(total.bit_length() - _NET_WEIGHT_BITS, 0))
