"""Neighbour sampling, as in GraphSAGE, and the nets that rehearse it.

A batch begins with its seeds. In each hop, every vertex that the last hop met for the first time
picks some of the tails of its arcs, without replacement. Its arcs of one edge type are a *bundle*,
and it picks up to that type's fanout from each bundle. With `resamples`, as in DGL, every vertex
that has been met so far picks afresh in each hop.

The picks depend only on the batch's key, and a smaller fanout takes the first of them. So a batch
meets just what its seeds would meet one by one with that key, unless fanouts grow without
`resamples`.
"""

from collections import defaultdict
from collections.abc import Callable
from math import gcd
from typing import NamedTuple

from cpu_reference.graph import Graph
from cpu_reference.nets import Net, contract_nets, volume_nets
from cpu_reference.randomness import draw

ALL = 2**16  # the share that keeps every vertex
REHEARSED_WEIGHT = 4


class Bundle(NamedTuple):
    number: int  # among the bundles of all vertices, which are counted vertex by vertex
    edge_type: int
    tails: list[int]


class Hops(NamedTuple):
    fanouts: list[list[int]]  # for each hop and edge type
    resamples: bool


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
    bundles: list[list[Bundle]], seeds: list[int], hops: Hops, key: int, share: int = ALL
) -> set[int]:
    """The vertices that a batch meets, or a random `share` of them, in units of 1 / ALL."""
    met = newly_met = set(seeds)
    for hop, fanouts in enumerate(hops.fanouts):
        pickers, turn = (met, hop) if hops.resamples else (newly_met, 0)
        picked = set()
        for number, edge_type, tails in (bundle for v in pickers for bundle in bundles[v]):
            picked.update(picks(tails, fanouts[edge_type], draw(key, turn * 2**40 + number)))
        met, newly_met = met | picked, picked - met
    return {v for v in met if draw(key, -1 - v) % ALL < share}


def bundles_of(graph: Graph, type_of: Callable[[int, int], int]) -> list[list[Bundle]]:
    """The bundles of each vertex. `type_of(u, v)` is the edge type of the arc from u to v."""
    tails = defaultdict[tuple[int, int], list[int]](list)
    for u, v in graph.arcs():
        tails[v, type_of(u, v)].append(u)
    bundles: list[list[Bundle]] = [[] for _ in graph.vertices]
    for number, (v, edge_type) in enumerate(sorted(tails)):
        bundles[v].append(Bundle(number, edge_type, tails[v, edge_type]))
    return bundles


def sampling_nets(
    graph: Graph,
    bundles: list[list[Bundle]],
    steps: list[list[list[int]]],
    hops: Hops,
    key: int,
    share: int,
) -> list[Net]:
    """For each vertex and step, a net of the owners of those examples of the step that meet it.

    An *example* is a training vertex or edge, given as its seeds. The first of those is its owner.
    A block's batch in one step has the examples whose owners it holds. So it fetches the vertex
    once if the net touches it. Equal nets merge.

    The lighter nets of a halo swap come too, for the vertices that these steps happen to miss.
    """
    owners = dict[tuple[int, int], set[int]]()
    for step, examples in enumerate(steps):
        for seeds in examples:
            for v in sample_batch(bundles, seeds, hops, draw(key, step), share):
                owners.setdefault((v, step), {v}).add(seeds[0])
    nets = [Net(v, frozenset(owners[v, step]), REHEARSED_WEIGHT) for v, step in sorted(owners)]
    halos = volume_nets(graph, [1] * len(bundles))
    return contract_nets(nets + halos, list(graph.vertices))
