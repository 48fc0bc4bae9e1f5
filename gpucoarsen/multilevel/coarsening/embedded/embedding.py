"""What coarsening by distance needs to know about the points."""

from abc import ABC, abstractmethod

from gpucoarsen.arrays import Csr, Floats, Int32s


class Embedding(ABC):
    """A point for each vertex of the current graph.

    Merging u and v costs |x_u - x_v|² / (1/inertia_u + 1/inertia_v).
    """

    points: Floats  # with a row for each vertex
    inertia: Floats  # float64 and positive, per vertex
    # Whether only a vertex with no neighbour left to merge with may take any other partner.
    follows_edges: bool
    # Of the vertices, that one step merges away. With more, merges form chains of unlike points.
    share: float

    @abstractmethod
    def follow(self, coarse: Csr, coarse_of: Int32s) -> None:
        """Moves on to the next graph."""
