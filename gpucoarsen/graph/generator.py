"""A synthetic complex network, for the demo, for `verify` and for benchmarks."""

import numpy as np

from gpucoarsen.graph.building.cleaning import quiet_cleaning
from gpucoarsen.graph.graph import Graph

_COMMUNITY_SIZE = 500
_SHARE_INSIDE = 0.8


def complex_network(vertices: int, edges: int, seed: int = 0) -> Graph:
    """Power-law degrees (exponent 3 within communities, 2.5 between), in shuffled order.

    Repeats and loops are dropped, so a few of the edges are missing.
    """
    random = np.random.default_rng(seed)
    communities = max(vertices // _COMMUNITY_SIZE, 1)
    names = random.permutation(vertices).astype(np.int32)
    # Vertex i belongs to community i % communities, and low numbers are the hubs.
    inside = int(edges * _SHARE_INSIDE)
    community = random.integers(communities, size=inside, dtype=np.int32)
    ends = []
    for _ in range(2):
        ranks = (random.random(inside) ** 2 * (vertices // communities)).astype(np.int32)
        far = (random.random(edges - inside) ** 3 * vertices).astype(np.int32)
        ends.append(names[np.concatenate([ranks * communities + community, far])])
    with quiet_cleaning():
        return Graph.from_edges(ends[0], ends[1], num_vertices=vertices)
