"""What coarsening by distance needs to know about the points."""

from abc import ABC, abstractmethod

from gpucoarsen.arrays import Array, Csr


class Embedding(ABC):
    """A point for each vertex of the current graph.

    Merging u and v costs |x_u - x_v|² / (1/inertia_u + 1/inertia_v).
    """

    points: Array  # float64, with a row for each vertex
    inertia: Array  # float64 and positive, per vertex
    # Whether only a vertex with no neighbour left to merge with may take any other partner.
    follows_edges: bool
    # Of the vertices, that one step merges away. With more, merges form chains of unlike points.
    share: float

    @abstractmethod
    def follow(self, coarse: Csr, coarse_of: Array) -> None:
        """Moves on to the next graph."""
