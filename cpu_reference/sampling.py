"""Neighbour sampling, as in GraphSAGE, and the nets that rehearse it.

A batch begins with its seeds. In each hop, every vertex that the last hop met for the first time
picks up to that hop's fanout of the tails of its arcs, without replacement.

A vertex's picks depend only on the batch's key, and a smaller fanout takes the first of them. So
unless the fanouts grow, a batch meets just what its seeds would meet one by one with that key.
"""

from math import gcd

from cpu_reference.graph import Graph
from cpu_reference.nets import Net, contract_nets, volume_nets
from cpu_reference.randomness import draw

ALL = 2**16  # the share that keeps every vertex
REHEARSED_WEIGHT = 4


def picks(tails: list[int], fanout: int, key: int) -> list[int]:
    """From a random tail onwards, in random strides that do not come back to it early."""
    degree = len(tails)
    if degree <= fanout:
        return tails
    first, stride = key % 2**31 * degree >> 31, 1 + ((key >> 32) * (degree - 1) >> 31)
    while gcd(stride, degree) > 1:
        stride += 1
    return [tails[(first + step * stride) % degree] for step in range(fanout)]


def sample_batch(
    tails: list[list[int]], seeds: list[int], fanouts: tuple[int, ...], key: int, share: int = ALL
) -> set[int]:
    """The vertices that a batch meets, or a random `share` of them, in units of 1 / ALL."""
    met = frontier = set(seeds)
    for fanout in fanouts:
        frontier = {u for v in frontier for u in picks(tails[v], fanout, draw(key, v))} - met
        met = met | frontier
    return {v for v in met if draw(key, -1 - v) % ALL < share}


def tails_of(graph: Graph) -> list[list[int]]:
    tails: list[list[int]] = [[] for _ in graph.vertices]
    for u, v in graph.arcs():
        tails[v].append(u)
    return tails


def sampling_nets(
    graph: Graph, steps: list[list[int]], fanouts: tuple[int, ...], key: int, share: int
) -> list[Net]:
    """For each vertex and step, a net of those seeds of the step that meet it. Equal nets merge.

    A block's seeds in one step are its batch. It fetches the vertex once if the net touches it.
    The lighter nets of a halo swap come too, for the vertices that these steps happen to miss.
    """
    tails, visitors = tails_of(graph), dict[tuple[int, int], set[int]]()
    for step, seeds in enumerate(steps):
        for seed in seeds:
            for v in sample_batch(tails, [seed], fanouts, draw(key, step), share):
                visitors.setdefault((v, step), {v}).add(seed)
    nets = [Net(v, frozenset(visitors[v, step]), REHEARSED_WEIGHT) for v, step in sorted(visitors)]
    halos = volume_nets(graph, [1] * len(tails))
    return contract_nets(nets + halos, list(graph.vertices))
