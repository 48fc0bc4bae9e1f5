"""A hypergraph's figures, and the nets with which the search lowers each.

A net is *cut* if it touches several blocks.
"""

from cpu_reference.nets import Net

Hypergraph = list[tuple[frozenset[int], int]]  # each net's pins and weight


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
