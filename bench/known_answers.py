"""Inputs whose best MCV is known. Each case takes options such as the seed, and gives the MCV."""

from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from gpucoarsen import Graph, Hypergraph, partition, repartition

Case = tuple[Callable[..., int], int]  # with its known answer


def _ring(cliques: int, size: int) -> Graph:
    return Graph.from_edges(list(nx.ring_of_cliques(cliques, size).edges))


def cliques(count: int, size: int, k: int, **options: Any) -> int:
    return partition(_ring(count, size), k, **options).mcv


def weighted_cliques(count: int, size: int, k: int, **options: Any) -> int:
    """All cliques have the same weights from 1 to 3, each in another order."""
    random = np.random.default_rng(options["seed"])
    weights = random.permuted(np.tile(np.arange(size) % 3 + 1, (count, 1)), axis=1)
    graph = Graph(_ring(count, size), vertex_weights=weights.reshape(-1))
    return partition(graph, k, **options).mcv


def components(size: int, k: int, **options: Any) -> int:
    """Four of different sizes fill each block of this size exactly."""
    random = np.random.default_rng(options["seed"])
    cuts = (np.sort(random.choice(np.arange(1, 20), 3, replace=False)) for _ in range(k))
    sizes = random.permutation([np.diff([0, *own, 20]) * size // 20 for own in cuts]).reshape(-1)
    parts = (nx.barabasi_albert_graph(int(n), 4, seed) for seed, n in enumerate(sizes))
    graph = Graph(sparse.block_diag(list(map(nx.to_scipy_sparse_array, parts)), format="csr"))
    return partition(graph, k, **options).mcv


def large_nets(count: int, size: int, k: int, is_ring: bool, **options: Any) -> int:
    """Disjoint nets of this size. In a ring, a net of two pins joins each with the next."""
    nets = np.random.default_rng(options["seed"]).permutation(count * size).reshape(count, size)
    links = np.column_stack([nets[:, 0], np.roll(nets[:, 1], 1)]).tolist() if is_ring else []
    return partition(Hypergraph(nets.tolist() + links), k, **options).mcv


def shuffled(count: int, size: int, k: int, **options: Any) -> int:
    """2% of an optimal partition's labels are shuffled, and 3% may move."""
    n, random = count * size, np.random.default_rng(options["seed"])
    labels, chosen = np.arange(n) * k // n, random.choice(n, n // 50, replace=False)
    labels[chosen] = random.permutation(labels[chosen])
    return repartition(_ring(count, size), labels, max_moved=0.03, **options).mcv


SMALL_KNOWN: dict[str, Case] = {
    "128 cliques of 10 in a ring, k=32": (partial(cliques, 128, 10, 32), 2),
    "The same with vertex weights from 1 to 3": (partial(weighted_cliques, 128, 10, 32), 2),
    "192 cliques of 9, k=48": (partial(cliques, 192, 9, 48), 2),
    "32 components that fill 8 blocks of 400": (partial(components, 400, 8), 0),
    "8 disjoint nets of 1,001 pins, k=8": (partial(large_nets, 8, 1001, 8, False), 0),
    "A ring of 32 nets of 200 pins, k=8": (partial(large_nets, 32, 200, 8, True), 2),
    "`repartition` of 64 cliques of 20 with 2% shuffled, k=8": (partial(shuffled, 64, 20, 8), 2),
}
KNOWN: dict[str, Case] = SMALL_KNOWN | {
    "256 cliques of 12, k=32": (partial(cliques, 256, 12, 32), 2),
    "1,280 cliques of 10, k=320": (partial(cliques, 1280, 10, 320), 2),
    "32 components that fill 8 blocks of 4,000": (partial(components, 4000, 8), 0),
    "A ring of 32 nets of 1,200 pins, k=8": (partial(large_nets, 32, 1200, 8, True), 2),
    "`repartition` of 1,280 cliques of 10, k=32": (partial(shuffled, 1280, 10, 32), 2),
}
