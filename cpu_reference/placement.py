"""Two breadth-first searches for repartitioning."""

from cpu_reference.graph import Graph
from cpu_reference.randomness import draw


def place(graph: Graph, labels: list[int], k: int, key: int) -> list[int]:
    """A first block for each new vertex, which has the label -1. Annealing then improves it.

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


def hops(graph: Graph, groups: list[int], is_source: list[bool]) -> list[int]:
    """From the nearest source, on paths that stay within a group. It is -1 if there is none."""
    found = [0 if source else -1 for source in is_source]
    queue = [v for v in graph.vertices if is_source[v]]
    for u in queue:
        for v in graph.adjacency[u]:
            if found[v] < 0 and groups[v] == groups[u]:
                found[v] = found[u] + 1
                queue.append(v)
    return found
