"""A sample of the edges, to guide the clustering of a level that contraction has left dense."""

from cpu_reference.graph import Graph
from cpu_reference.randomness import draw

LOTS = 2**16


def sparsify(graph: Graph, degree: int, key: int) -> Graph:
    """An edge of weight 1 stays with the chance `degree` over the lower of its ends' degrees.

    A heavier edge's chance is as many times higher.
    """
    odds = [min(degree * LOTS // max(len(row), 1), LOTS - 1) + 1 for row in graph.adjacency]
    kept = {
        (u, v): graph.adjacency[u][v]
        for u, v in graph.edges()
        if draw(key, u << 32 | v) % LOTS < max(odds[u], odds[v]) * graph.adjacency[u][v]
    }
    return Graph.from_edges(kept, graph.vertex_weights)
