"""The edge ratings. Each is weight * factor / (c(u) * c(v)), with its own factor:

expansion*2   equation (1)   the weight again
ex_alg        equation (2)   the weight over the algebraic distance
ex_cond       equation (6)   Cond, from conductance.py
"""

from cpu_reference.graph import Edge, Graph
from cpu_reference.randomness import draw

VECTORS, SWEEPS = 3, 7
ONE = 2**30  # fixed point, so that sums do not depend on their order


def rate(graph: Graph, factors: dict[Edge, float] | None) -> dict[Edge, float]:
    c = [float(max(weight, 1)) for weight in graph.vertex_weights]
    ratings = {}
    for u, v in graph.edges():
        weight = float(graph.adjacency[u][v])
        ratings[u, v] = weight * (weight if factors is None else factors[u, v]) / (c[u] * c[v])
    return ratings


def algebraic_closeness(graph: Graph, key: int) -> dict[Edge, float]:
    """The factor of ex_alg. The distance is the L1 difference over 7, plus 1e-4."""
    vectors = []
    for axis in range(VECTORS):
        x = [draw(key, u * VECTORS + axis) % ONE - ONE // 2 for u in graph.vertices]
        for _ in range(SWEEPS):
            x = [(x[u] + _neighbour_mean(graph, x, u)) // 2 for u in graph.vertices]
        vectors.append(x)
    closeness = {}
    for u, v in graph.edges():
        gap = sum(abs(x[u] - x[v]) for x in vectors) + SWEEPS * ONE // 10_000
        closeness[u, v] = float(graph.adjacency[u][v]) / (gap / (SWEEPS * ONE))
    return closeness


def _neighbour_mean(graph: Graph, x: list[int], u: int) -> int:
    degree = float(max(graph.volume([u]), 1))
    return sum(int(float(weight) / degree * x[v]) for v, weight in graph.adjacency[u].items())
