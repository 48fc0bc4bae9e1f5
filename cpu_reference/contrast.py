"""BFS sampling and contrast: section 5, "Specifics of C"."""

from collections import Counter

from cpu_reference.graph import Edge, Graph
from cpu_reference.randomness import draw


def bfs_tree(graph: Graph, key: int) -> dict[int, int]:
    """Each vertex's parent in a random BFS tree, which has one root per component.

    The paper takes the parent from a randomised queue. Here it is the neighbour on the previous
    level with the lowest random rank, which does not depend on the order of the search.
    """
    parent = {}
    for component in graph.components():
        root = component[draw(key, len(graph.vertices) + component[0]) % len(component)]
        depth = graph.distances(root)
        for v in component:
            above = [u for u in graph.adjacency[v] if depth[u] == depth[v] - 1]
            if above:
                parent[v] = min(above, key=lambda u: (draw(key, u) % 2**14, u))
    return parent


def contrast(graph: Graph, trees: int, key: int) -> dict[Edge, int]:
    """Equation (7): an edge's contrast is high if many trees use it, in both directions."""
    uses: Counter[tuple[int, int]] = Counter()
    for tree in range(trees):
        uses.update(bfs_tree(graph, draw(key, tree)).items())
    return {(u, v): min(uses[u, v], uses[v, u]) for u, v in graph.edges()}
