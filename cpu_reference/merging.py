"""Clusters that grow by single merges, so that a level can have any number of them."""

from cpu_reference.graph import Edge, Graph, edge
from cpu_reference.matching import prioritise
from cpu_reference.vectors import Points, running_sum

Favourite = tuple[int, int]  # a priority and a vertex. The priority 0 means none


def prioritise_by_distance(
    graph: Graph, points: Points, inertia: list[float], groups: list[int], key: int
) -> dict[Edge, int]:
    """The cheapest merge gets the highest priority, and an edge of weight 0 gets none.

    A merge costs |x_u - x_v|² / (1/i_u + 1/i_v). That is Σ i |x - mean|² over both vertices, where
    the mean is weighted by their inertia i.
    """
    costs = {}
    for u, v in graph.edges():
        distance = running_sum((a - b) * (a - b) for a, b in zip(points[u], points[v]))
        costs[u, v] = distance * (inertia[u] * inertia[v] / (inertia[u] + inertia[v]))
    return {
        (u, v): 2**32 - rounded if rounded and graph.adjacency[u][v] else 0
        for (u, v), rounded in prioritise(costs, groups, key).items()
    }


def favourites(graph: Graph, priorities: dict[Edge, int]) -> list[Favourite]:
    """Each vertex's neighbour of the highest priority, and of several such the lowest."""
    found = []
    for u in graph.vertices:
        ranked = ((-priorities[edge(u, v)], v) for v in graph.adjacency[u])
        priority, best = min(ranked, default=(0, 0))
        found.append((-priority, best) if priority else (0, u))
    return found


def best_merges(wishes: list[Favourite], count: int) -> list[int]:
    """For the `count` best wishes, the vertex that is wished for; for any other, the vertex itself.

    Two vertices that wish for each other make one merge, which belongs to the higher of them.
    Favourites form no longer cycle, so each merge leaves one cluster fewer.
    """
    merging = [u for u, (_, v) in enumerate(wishes) if wishes[v][1] != u or v < u]
    best = set(sorted(merging, key=lambda u: (-wishes[u][0], u))[:count])
    return [v if u in best else u for u, (_, v) in enumerate(wishes)]


def component_leaders(graph: Graph) -> list[int]:
    """The lowest vertex of each vertex's component. Edges of weight 0 connect nothing."""
    heavy = {(u, v): 1 for u, v in graph.edges() if graph.adjacency[u][v]}
    leaders = list(graph.vertices)
    for members in Graph.from_edges(heavy, graph.vertex_weights).components():
        for v in members:
            leaders[v] = members[0]
    return leaders
