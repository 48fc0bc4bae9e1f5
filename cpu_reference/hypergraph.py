"""A hypergraph's figures, the nets with which the search lowers each, and its guide.

A net is *cut* if it touches several blocks.
"""

from collections import Counter
from math import sqrt

from cpu_reference.graph import Edge, Graph
from cpu_reference.nets import Net, contract_nets
from cpu_reference.randomness import draw

Hypergraph = list[tuple[frozenset[int], int]]  # each net's pins and weight
WEIGHT_BITS, PARTNERS, LARGE, UNIT = 29, 10, 1000, 840


def _cut_nets(hypergraph: Hypergraph, labels: list[int]) -> list[tuple[set[int], int]]:
    """Each with the blocks that it touches."""
    touching = (({labels[v] for v in pins}, weight) for pins, weight in hypergraph)
    return [(blocks, weight) for blocks, weight in touching if len(blocks) > 1]


def block_volumes(hypergraph: Hypergraph, labels: list[int], k: int) -> list[int]:
    """The weight of the cut nets that touch each block."""
    cut_nets = _cut_nets(hypergraph, labels)
    return [sum(weight for blocks, weight in cut_nets if block in blocks) for block in range(k)]


def connectivity(hypergraph: Hypergraph, labels: list[int]) -> int:
    return sum(weight * (len(blocks) - 1) for blocks, weight in _cut_nets(hypergraph, labels))


def cut(hypergraph: Hypergraph, labels: list[int]) -> int:
    return sum(weight for _, weight in _cut_nets(hypergraph, labels))


def nets_for_block_volumes(hypergraph: Hypergraph, owners: list[int]) -> list[Net]:
    """A cut net costs each block that it touches once, its home too."""
    return [Net(owner, pins, w, w, True) for (pins, w), owner in zip(hypergraph, owners)]


def nets_for_connectivity(hypergraph: Hypergraph, owners: list[int]) -> list[Net]:
    """The volumes add up to the connectivity."""
    return [Net(owner, pins, w) for (pins, w), owner in zip(hypergraph, owners)]


def nets_for_cut(hypergraph: Hypergraph, owners: list[int]) -> list[Net]:
    """The volumes add up to the cut."""
    return [Net(owner, pins, w, 0, True) for (pins, w), owner in zip(hypergraph, owners)]


def owned_nets(hypergraph: Hypergraph, n: int) -> list[Net]:
    """A hash of a net's pins picks its owner among them. So equal nets get the same, and merge.

    The weights are halved, and rounded up, as often as their sum has bits beyond WEIGHT_BITS.
    """
    kept = [(pins, weight) for pins, weight in hypergraph if len(pins) > 1]
    shift = max(sum(weight for _, weight in kept).bit_length() - WEIGHT_BITS, 0)

    def owner(pins: frozenset[int]) -> int:
        return sorted(pins)[draw(1, sum(draw(0, pin) >> 32 for pin in pins)) % len(pins)]

    nets = [Net(owner(pins), pins, -(-weight >> shift)) for pins, weight in kept]
    return contract_nets(nets, list(range(n)))


def guide(nets: list[Net], n: int) -> Graph:
    """The graph by which the vertices are clustered.

    Two vertices are joined by the sum of UNIT * weight / (size - 1) ** 0.75 over the nets that they
    share. The usual exponent is 1, but then clusters tear more of the large nets apart.

    The graph must grow only with the pins. So a large net's pins stand in a ring, and each is
    joined with those a few random steps ahead and behind. A large net that has two thirds of all
    vertices joins none.
    """
    weights = Counter[Edge]()
    for number, net in enumerate(nets):
        ring = [net.owner, *sorted(net.pins - {net.owner})]
        others = len(ring) - 1
        steps = list(range(1, len(ring)))
        if others > PARTNERS:
            ahead = [1 + draw(number, turn) % others for turn in range(PARTNERS // 2)]
            steps = ahead + [-step for step in ahead] if others < max(LARGE, 2 * n // 3) else []
        weight = max(int(net.weight * UNIT / sqrt(others * sqrt(others))), 1)
        for place, u in enumerate(ring):
            for v in (ring[(place + step) % len(ring)] for step in steps):
                if u < v:
                    weights[u, v] += weight
    return Graph.from_edges(weights, [0] * n)
