"""The minimum spanning forest by contrast, with Kruskal's algorithm."""

from cpu_reference.graph import Edge, Graph
from cpu_reference.randomness import tie_break


def spanning_forest(graph: Graph, contrast: dict[Edge, int], key: int) -> list[int]:
    """Each vertex's parent. A tree's root is its lowest vertex, whose parent is -1."""
    tree_of = [{v} for v in graph.vertices]
    chosen = {}
    for u, v in sorted(graph.edges(), key=lambda e: (contrast[e], tie_break(key, e), e)):
        if tree_of[u] is not tree_of[v]:
            chosen[u, v] = 1
            smaller, larger = sorted([tree_of[u], tree_of[v]], key=len)
            larger |= smaller
            for w in smaller:
                tree_of[w] = larger

    forest = Graph.from_edges(chosen, graph.vertex_weights)
    parent = [-1] * len(graph.vertices)
    for tree in forest.components():
        depth = forest.distances(tree[0])
        for v in tree[1:]:
            parent[v] = min(forest.adjacency[v], key=depth.__getitem__)
    return parent
