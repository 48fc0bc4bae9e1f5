"""A first block for each vertex that is new in repartitioning. Annealing then improves it."""

from cpu_reference.graph import Graph
from cpu_reference.randomness import draw


def place(graph: Graph, labels: list[int], k: int, key: int) -> list[int]:
    """The blocks spread breadth first over the vertices with the label -1.

    In each round, a vertex that has placed neighbours takes the block of a random one. A component
    that is all new gets a random block.
    """
    labels = list(labels)
    while offers := {
        (u, draw(key, u << 32 | v) >> 32, labels[v])
        for u, v in graph.arcs()
        if labels[u] < 0 <= labels[v]
    }:
        for u, _, block in sorted(offers):  # the highest lot comes last
            labels[u] = block
    for component in graph.components():
        for v in component:
            if labels[v] < 0:
                labels[v] = draw(key, -1 - component[0]) % k
    return labels
