"""Nets keep the objective exact on every level of the hierarchy.

The block of a net's owner is its *home*. The home sends the net's weight to each other block that
the net touches, and receives its inward weight from each. What a block sends is its volume, and
what it receives is its halo.

A hypergraph's nets get any pin as their owner, and `hypergraph.py` chooses their weights.
A list of nets is always sorted by owner.
"""

from collections import Counter
from typing import NamedTuple

from cpu_reference.graph import Graph
from cpu_reference.randomness import draw


class Net(NamedTuple):
    owner: int
    pins: frozenset[int]
    weight: int
    inward: int = 0
    counted_once: bool = False  # by its home, however many other blocks it touches

    def times_at_home(self, other_blocks: int) -> int:
        return min(other_blocks, 1) if self.counted_once else other_blocks


def volume_nets(graph: Graph, sizes: list[int]) -> list[Net]:
    """With these, the blocks' costs are their communication volumes."""
    return [Net(v, frozenset([v, *graph.adjacency[v]]), sizes[v]) for v in graph.vertices]


def cut_nets(graph: Graph, shift: int) -> list[Net]:
    """With these, the blocks' costs add up to twice the cut, in units of 2**shift."""
    return [
        Net(u, frozenset([u, v]), -(-weight >> shift))
        for u in graph.vertices
        for v, weight in graph.adjacency[u].items()
    ]


def sample_nets(nets: list[Net], least: int, key: int) -> list[Net]:
    """A net lighter than `least` gets that weight or none, so that it keeps its own on average.

    The larger of its two weights decides, and the other is scaled with it.
    """

    def sampled(number: int, net: Net) -> Net:
        larger = max(net.weight, net.inward, 1)
        scale = max(larger, least) if draw(key, number) % least < larger else 0
        weight, inward = net.weight * scale // larger, net.inward * scale // larger
        return net._replace(weight=weight, inward=inward)

    return [sampled(number, net) for number, net in enumerate(nets)]


def contract_nets(nets: list[Net], coarse_of: list[int]) -> list[Net]:
    """Nets of one pin or of no weight vanish, and equal nets merge in the place of the first."""
    weights, inward = Counter[tuple[int, frozenset[int]]](), Counter[tuple[int, frozenset[int]]]()
    for net in nets:
        pins = frozenset(coarse_of[pin] for pin in net.pins)
        if len(pins) > 1 and (net.weight or net.inward):
            weights[coarse_of[net.owner], pins] += net.weight
            inward[coarse_of[net.owner], pins] += net.inward
    once = any(net.counted_once for net in nets)  # all nets of a level are alike in this
    coarse = [Net(*place, weights[place], inward[place], once) for place in weights]
    return sorted(coarse, key=lambda net: net.owner)


def net_volumes(nets: list[Net], labels: list[int], k: int) -> list[int]:
    volumes = [0] * k
    for net in nets:
        home = labels[net.owner]
        others = {labels[pin] for pin in net.pins} - {home}
        volumes[home] += net.weight * net.times_at_home(len(others))
        for block in others:
            volumes[block] += net.inward
    return volumes


def net_halos(nets: list[Net], labels: list[int], k: int) -> list[int]:
    turned = [net._replace(weight=net.inward, inward=net.weight) for net in nets]
    return net_volumes(turned, labels, k)
