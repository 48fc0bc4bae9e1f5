"""What a partition costs: section 1. The MCV is the largest of the block volumes."""

from cpu_reference.graph import Graph


def block_sums(values: list[int], labels: list[int], k: int) -> list[int]:
    sums = [0] * k
    for value, block in zip(values, labels):
        sums[block] += value
    return sums


def vertex_volume(graph: Graph, sizes: list[int], labels: list[int], v: int) -> int:
    """A vertex's size, times the number of other blocks in which it has a neighbour."""
    return sizes[v] * len({labels[u] for u in graph.adjacency[v]} - {labels[v]})


def block_volumes(graph: Graph, sizes: list[int], labels: list[int], k: int) -> list[int]:
    return block_sums([vertex_volume(graph, sizes, labels, v) for v in graph.vertices], labels, k)


def edge_cut(graph: Graph, labels: list[int]) -> int:
    return sum(graph.adjacency[u][v] for u, v in graph.edges() if labels[u] != labels[v])
