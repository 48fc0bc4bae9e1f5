"""Nets keep the objective exact on every level of the hierarchy.

A net costs the block of its owner, which is its *home*, weight * (blocks that it touches - 1).
Its weight also counts for the halo of each block that it touches, except for its home.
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
    """A net lighter than `least` gets that weight or none, so that it keeps its own on average."""
    return [
        net._replace(weight=max(net.weight, least) if draw(key, number) % least < net.weight else 0)
        for number, net in enumerate(nets)
    ]


def contract_nets(nets: list[Net], coarse_of: list[int]) -> list[Net]:
    """Nets of one pin or of no weight vanish, and equal nets merge in the place of the first."""
    merged: Counter[tuple[int, frozenset[int]]] = Counter()
    for net in nets:
        pins = frozenset(coarse_of[pin] for pin in net.pins)
        if len(pins) > 1 and net.weight:
            merged[coarse_of[net.owner], pins] += net.weight
    coarse = [Net(owner, pins, weight) for (owner, pins), weight in merged.items()]
    return sorted(coarse, key=lambda net: net.owner)


def net_volumes(nets: list[Net], labels: list[int], k: int) -> list[int]:
    volumes = [0] * k
    for net in nets:
        volumes[labels[net.owner]] += net.weight * (len({labels[pin] for pin in net.pins}) - 1)
    return volumes


def net_halos(nets: list[Net], labels: list[int], k: int) -> list[int]:
    halos = [0] * k
    for net in nets:
        for block in {labels[pin] for pin in net.pins} - {labels[net.owner]}:
            halos[block] += net.weight
    return halos
