"""What a partition costs: section 1. The MCV is the largest of the block volumes.

The exchange, which goes beyond the paper, is the largest of the volumes and the halos.
"""

from cpu_reference.graph import Graph


def block_sums(values: list[int], labels: list[int], k: int) -> list[int]:
    sums = [0] * k
    for value, block in zip(values, labels):
        sums[block] += value
    return sums


def block_loads(loads: list[list[int]], labels: list[int], k: int) -> list[list[int]]:
    """From a row per vertex to a row per block, each with a column per constraint."""
    columns = [block_sums(list(column), labels, k) for column in zip(*loads)]
    return [list(row) for row in zip(*columns)]


def vertex_volume(graph: Graph, sizes: list[int], labels: list[int], v: int) -> int:
    """A vertex's size, times the number of other blocks in which it has a neighbour."""
    return sizes[v] * len({labels[u] for u in graph.adjacency[v]} - {labels[v]})


def block_volumes(graph: Graph, sizes: list[int], labels: list[int], k: int) -> list[int]:
    return block_sums([vertex_volume(graph, sizes, labels, v) for v in graph.vertices], labels, k)


def block_halos(graph: Graph, sizes: list[int], labels: list[int], k: int) -> list[int]:
    """For each block, the sizes of the vertices outside it that have a neighbour in it."""
    halos = [0] * k
    for v in graph.vertices:
        for block in {labels[u] for u in graph.adjacency[v]} - {labels[v]}:
            halos[block] += sizes[v]
    return halos


def edge_cut(graph: Graph, labels: list[int]) -> int:
    return sum(graph.adjacency[u][v] for u, v in graph.edges() if labels[u] != labels[v])
