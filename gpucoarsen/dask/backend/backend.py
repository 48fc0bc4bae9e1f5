"""The stages that read arcs, done on shards. Those that read only vertices stay the CPU's.

It has what `dask/cycle.py` needs, and no more: one rating, and no objective `cut`.
"""

from typing import Any

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Digraph, Floats, Int32s, Int64s, Nets, Rows, Totals
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cpu.nets import sample_nets
from gpucoarsen.backends.cpu.sparsification import odds_of
from gpucoarsen.backends.cpu.two_hop import cluster_two_hop
from gpucoarsen.dask.backend import contraction, matching, metrics, nets, sparsification
from gpucoarsen.dask.backend.cluster import Cluster
from gpucoarsen.dask.backend.refiner import ShardedRefiner
from gpucoarsen.dask.backend.shards import joined, shards_of
from gpucoarsen.jit.rows import NO_VALUES


class ShardedBackend(CpuBackend):
    name = "dask"

    def __init__(self, cluster: Cluster, least_matched: float) -> None:
        """A matching ends with the first round that adds no more than that share of vertices."""
        super().__init__(threads=1)
        self._cluster, self._least_matched = cluster, least_matched

    def prioritise(self, graph: Csr, factors: Floats | None, groups: Int32s, key: int) -> Any:
        """It returns `Priorities`, which stay on the cluster, and takes no factors."""
        return matching.prioritise(self._cluster, graph, groups, key)

    def match(self, graph: Csr, priorities: Any, max_weight: int, rating_threshold: bool) -> Int32s:
        return matching.match(
            self._cluster, graph, priorities, max_weight, rating_threshold, self._least_matched
        )

    def cluster_two_hop(
        self, graph: Csr, priorities: Any, mates: Int32s, groups: Int32s, max_weight: int
    ) -> Int32s:
        """The rule looks only at each vertex's best arc, and the client has those."""
        best = Csr(
            np.arange(len(mates) + 1), priorities.favourites, NO_VALUES, graph.vertex_weights
        )
        return cluster_two_hop(self.workers, best, priorities.highest, mates, groups, max_weight)

    def contract(self, graph: Csr, coarse_of: Int32s, count: int) -> Csr:
        return contraction.contract(self._cluster, graph, coarse_of, count)

    def sparsify(self, graph: Csr, degree: int, key: int) -> Csr:
        odds = odds_of(self.workers, graph, degree)
        return sparsification.sparsify(self._cluster, graph, odds, key)

    def best_edges(self, graph: Csr, arcs: int, key: int) -> Csr:
        return self.sort_rows(sparsification.best_edges(self._cluster, graph, arcs, key))

    def whole(self, arcs: Digraph) -> Digraph:
        """On the client."""
        successors, predecessors = (
            joined(self._cluster.gather(shards_of(r.entries).parts)) for r in arcs[:2]
        )
        return Digraph(successors.rows, predecessors.rows, successors.weights)

    def volume_nets(self, arcs: Digraph, sizes: Int64s) -> Any:
        return nets.volume_nets(arcs, sizes)

    def coarse_pins(self, finest: Any, coarse_of: Int32s, count: int) -> Any:
        """The input's nets, with clusters for their pins. The next three methods take those."""
        return finest._replace(pins=nets.coarse_pins(self._cluster, finest, coarse_of, count))

    def sample_nets(self, mapped: Any, least: int, key: int) -> Any:
        bare = Nets(NO_VALUES, mapped.weights, NO_VALUES, *mapped[2:])
        return mapped._replace(weights=sample_nets(self.workers, bare, least, key).weights)

    def coarse_nets(self, mapped: Any, coarse_of: Int32s, count: int) -> Any:
        return nets.coarse_nets(self._cluster, mapped, coarse_of, count)

    def fetch_nets(self, mapped: Any, coarse_of: Int32s, count: int) -> Nets:
        fetched = nets.fetch_nets(self._cluster, mapped, coarse_of, count)
        return self.contract_nets(fetched, np.arange(count, dtype=np.int32), count)

    def refiner(
        self, nets: Any, constraints: Constraints, labels: Int32s, message_cost: int = 0
    ) -> Any:
        assert not message_cost  # api/offers.py refuses it
        return ShardedRefiner(self._cluster, nets, constraints, labels)

    def measure(
        self, arcs: Digraph, sizes: Int64s, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        return metrics.measure(self._cluster, arcs, loads, labels, k)

    def receivers(self, successors: Rows, labels: Int32s, k: int) -> Rows:
        return metrics.receivers(self._cluster, successors, labels, k)
