"""The next coarser graph."""

from collections import Counter

from cpu_reference.graph import Edge, Graph, edge


def number_clusters(leaders: list[int]) -> list[int]:
    numbers = {leader: number for number, leader in enumerate(sorted(set(leaders)))}
    return [numbers[leader] for leader in leaders]


def contract(graph: Graph, coarse_of: list[int]) -> Graph:
    vertex_weights = [0] * (max(coarse_of) + 1)
    for v in graph.vertices:
        vertex_weights[coarse_of[v]] += graph.vertex_weights[v]
    edge_weights: Counter[Edge] = Counter()
    for u, v in graph.edges():
        if coarse_of[u] != coarse_of[v]:
            edge_weights[edge(coarse_of[u], coarse_of[v])] += graph.adjacency[u][v]
    return Graph.from_edges(edge_weights, vertex_weights)
