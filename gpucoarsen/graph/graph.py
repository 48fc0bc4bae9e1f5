"""The public class `Graph`."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.errors import InputError
from gpucoarsen.graph import adapters
from gpucoarsen.graph.adapters import arrays, columns, networks, tables
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput, ForeignGraph
from gpucoarsen.graph.checks.values import flag
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.adapters import is_hypergraph
from gpucoarsen.graph.vertex_data.weights import with_vertex_values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NO_GRAPH = (
    "this is a hypergraph or a mesh, and no graph. gpucoarsen.Hypergraph holds one, for partition, "
    "refine, repartition and evaluate"
)


class Graph:
    """A simple graph that is checked, cleaned and immutable.

    It has its own copy of the data. Loops are dropped and repeated edges are merged. Input that
    lies on a GPU stays there, unless CuPy is missing or the GPU lacks the memory.

    Parameters
    ----------
    data : graph, matrix or table
        A `Graph`; a graph of NetworkX, igraph or DGL; PyTorch Geometric's `Data` or `HeteroData`;
        a table of edges from pandas, Polars, DuckDB or anything that gives an Arrow stream; a dict
        of columns with names such as "source" and "target"; an `edge_index`; an adjacency matrix,
        sparse or dense, of SciPy, NumPy, CuPy, pandas or PyTorch; or a list or dict with each
        vertex's neighbours. With tensors or a graph made of them, results are tensors too.
    weight : str or None
        The edge attribute or the column that holds the weights. The default also finds
        `edge_weight`, and may be absent. None ignores any edge weights.
    vertex_weights : array_like or str, optional
        What each vertex counts for balance: a non-negative number, or a row with one for each
        constraint. A text names an attribute of the vertices. The default is 1, with a further
        constraint for each node type of a heterogeneous graph.
    vertex_sizes : array_like of int or str, optional
        What each vertex counts for volumes and halos. The default is 1.
    directed : bool, optional
        True keeps the direction of each edge: a vertex's row then travels only from a source to a
        target, or from a matrix's row to its column. An edge that has no direction becomes two
        arcs. By default a `Graph` stays as it is, and any other input is made undirected.

    Examples
    --------
    >>> Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a")])
    Graph(3 vertices, 3 edges)
    """

    @follows_data
    def __init__(
        self,
        data: GraphInput,
        *,
        weight: str | None = "weight",
        vertex_weights: ArrayInput | None = None,
        vertex_sizes: ArrayInput | None = None,
        directed: bool | None = None,
    ) -> None:
        directed = None if directed is None else flag(directed, "directed")
        if isinstance(data, Graph):
            held = data._data.placed()
            held = held if weight is not None else held.without_edge_weights()
        elif hasattr(type(data), "num_pins") or is_hypergraph(data):
            raise InputError(NO_GRAPH)
        else:
            held = adapters.from_object(data, weight, bool(directed))
            if vertex_weights is None:
                networks.mention_unused_vertex_weights(data)
        self._data: GraphData = with_vertex_values(
            held.with_direction(directed),
            adapters.vertex_values(data, vertex_weights, "vertex_weights"),
            adapters.vertex_values(data, vertex_sizes, "vertex_sizes"),
        )

    @classmethod
    @follows_data
    def from_edges(
        cls,
        edges: ArrayInput,
        targets: ArrayInput | None = None,
        *,
        weights: ArrayInput | None = None,
        num_vertices: int | None = None,
        vertex_weights: ArrayInput | None = None,
        vertex_sizes: ArrayInput | None = None,
        directed: bool = False,
    ) -> Graph:
        """Build a graph from a list of its edges.

        Parameters
        ----------
        edges : array_like
            Pairs of shape (m, 2), weighted edges of shape (m, 3), an `edge_index` of shape (2, m),
            or the sources if `targets` is given. A list of two tuples is two edges, and a tensor
            with two rows is an `edge_index`. A 2 by 2 array whose two readings differ is refused.
        targets : array_like, optional
            The other end of each edge.
        weights : array_like, optional
            A number for each edge.
        num_vertices : int, optional
            With this, the ends are positions from 0 to `num_vertices - 1`, so that labels line up
            with node features. In an `edge_index` they always are positions. Otherwise the
            vertices are the ids that occur: numbers in ascending order, and anything else in
            order of first mention.
        vertex_weights, vertex_sizes, directed
            As for `Graph`.
        """
        if targets is None and (table := columns.loaded_table(edges)) is not None:
            edges, targets, own_weights = tables.edges_in(table, "weight", are_one_kind=True)
            weights = own_weights if weights is None else weights
        data = arrays.from_edges(edges, targets, weights, num_vertices, flag(directed, "directed"))
        return cls(graph_of(data), vertex_weights=vertex_weights, vertex_sizes=vertex_sizes)

    @classmethod
    @follows_data
    def from_csr(
        cls,
        offsets: ArrayInput,
        neighbours: ArrayInput,
        *,
        weights: ArrayInput | None = None,
        vertex_weights: ArrayInput | None = None,
        vertex_sizes: ArrayInput | None = None,
        directed: bool = False,
    ) -> Graph:
        """Build a graph from compressed sparse rows.

        Parameters
        ----------
        offsets, neighbours : array_like of int
            METIS's `xadj` and `adjncy`, counted from 0.
        weights : array_like, optional
            A number for each entry of `neighbours`.
        vertex_weights, vertex_sizes, directed
            As for `Graph`. A row of a directed graph lists the targets of that vertex's arcs.
        """
        data = arrays.from_csr(offsets, neighbours, weights, flag(directed, "directed"))
        return cls(graph_of(data), vertex_weights=vertex_weights, vertex_sizes=vertex_sizes)

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return self._data.num_vertices

    @property
    def num_edges(self) -> int:
        """The number of undirected edges, or of arcs if the graph is directed."""
        return self._data.num_edges

    @property
    def directed(self) -> bool:
        """Whether the edges have a direction."""
        return self._data.arcs is not None

    @property
    def ids(self) -> NDArray[np.generic]:
        """The input's name for each vertex, or its node type and position, or its position."""
        return self._data.ids()

    @property
    def vertex_weights(self) -> NDArray[np.int64 | np.float64]:
        """A number per vertex, or a row per vertex if there are several constraints."""
        weights = self._data.vertex_weights()
        return weights if weights.shape[1] > 1 else weights.reshape(-1)

    def to_scipy(self) -> csr_array:
        """The adjacency matrix, as a new `scipy.sparse.csr_array`. An arc's source is its row."""
        return self._data.matrix(self._data.edge_weights())

    def __repr__(self) -> str:
        edges = "arcs" if self.directed else "edges"
        return f"Graph({self.num_vertices:,} vertices, {self.num_edges:,} {edges})"


GraphInput: TypeAlias = Graph | ForeignGraph


def data_of(graph: GraphInput) -> GraphData:
    return (graph if isinstance(graph, Graph) else Graph(graph))._data


def graph_of(data: GraphData) -> Graph:
    graph = Graph.__new__(Graph)
    graph._data = data
    return graph
