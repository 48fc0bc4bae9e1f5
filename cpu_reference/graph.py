"""The graph type of the reference."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

Edge = tuple[int, int]  # the lower vertex first


def edge(u: int, v: int) -> Edge:
    return min(u, v), max(u, v)


@dataclass(frozen=True)
class Graph:
    adjacency: list[dict[int, int]]  # adjacency[u][v] is the edge's weight; each v ascending
    vertex_weights: list[int]
    # Then adjacency[u] has the heads of u's arcs. Only metrics and nets take such a graph.
    directed: bool = False

    @classmethod
    def from_edges(cls, weights: dict[Edge, int], vertex_weights: Iterable[int]) -> "Graph":
        vertex_weights = list(vertex_weights)
        adjacency: list[dict[int, int]] = [{} for _ in vertex_weights]
        for (u, v), weight in sorted(weights.items()):
            adjacency[u][v] = adjacency[v][u] = weight
        return cls(adjacency, vertex_weights)

    @property
    def vertices(self) -> range:
        return range(len(self.adjacency))

    def edges(self) -> Iterator[Edge]:
        return ((u, v) for u, v in self.arcs() if u < v or self.directed)

    def arcs(self) -> Iterator[tuple[int, int]]:
        """Tails and heads. An undirected edge is two arcs."""
        return ((u, v) for u in self.vertices for v in self.adjacency[u])

    def volume(self, vertices: Iterable[int]) -> int:
        """The sum of weighted degrees."""
        return sum(sum(self.adjacency[u].values()) for u in vertices)

    def distances(self, root: int) -> dict[int, int]:
        """Hops from the root to each vertex of its component."""
        distance, queue = {root: 0}, [root]
        for u in queue:
            for v in self.adjacency[u]:
                if v not in distance:
                    distance[v] = distance[u] + 1
                    queue.append(v)
        return distance

    def components(self) -> list[list[int]]:
        """The vertices of each component, ascending."""
        found: list[list[int]] = []
        seen: set[int] = set()
        for u in self.vertices:
            if u not in seen:
                found.append(sorted(self.distances(u)))
                seen.update(found[-1])
        return found
