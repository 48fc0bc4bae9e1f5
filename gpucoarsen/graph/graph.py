"""The immutable graph that everything else works on."""

import copy
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Csr, is_on_device, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph import adapters
from gpucoarsen.graph.loads import Loads, in_user_units, loads_of, single_load
from gpucoarsen.graph.values import beside, integers_of, module_of, unscaled

_MAX_TOTAL_SIZE = 2**31 - 1


class Graph:
    """A simple undirected graph, checked and cleaned, with its own copy of the data.

    `data` is a SciPy or CuPy sparse matrix, a NetworkX graph or a Graph. `weight` names
    NetworkX's edge attribute; None ignores the edge weights. Vertex weights count for balance,
    and may have a column per constraint. Vertex sizes count for volume. Both are 1 by default.

    >>> Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a")])
    Graph(3 vertices, 3 edges)
    """

    _csr: Csr
    _first_number = 0  # what messages call the first vertex: files count from 1

    def __init__(
        self,
        data: Any,
        *,
        weight: str | None = "weight",
        vertex_weights: Any = None,
        vertex_sizes: Any = None,
    ) -> None:
        if isinstance(data, Graph):
            vars(self).update(vars(data))
            if weight is None:
                self._csr = self._csr._replace(edge_weights=self._ones(len(self._csr.neighbours)))
                self._edge_scale: float = 1
        else:
            source = (
                data if isinstance(data, adapters.Source) else adapters.from_object(data, weight)
            )
            (offsets, neighbours, weights, self._edge_scale), self._ids = source
            self._sizes = module_of(offsets).full(len(offsets) - 1, 1, "int64")
            self._csr = Csr(offsets, neighbours, weights, self._sizes)
            self._loads = single_load(self._sizes, "vertices")
        if vertex_weights is not None:
            self._set_loads(loads_of(vertex_weights, "vertex_weights", self._sizes))
        if vertex_sizes is not None:
            values = integers_of(vertex_sizes, "vertex_sizes", 0, 2**31, self.num_vertices)
            self._sizes = self._beside(values).astype("int64")
            if int(self._sizes.sum()) > _MAX_TOTAL_SIZE:
                raise InputError(f"the vertex sizes add up to more than {_MAX_TOTAL_SIZE:,}")

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        targets: Any = None,
        *,
        weights: Any = None,
        num_vertices: int | None = None,
        vertex_weights: Any = None,
        vertex_sizes: Any = None,
    ) -> "Graph":
        """From pairs of shape (m, 2), from sources and `targets`, or from a (2, m) edge_index.

        The vertices are the ids that occur; see `ids`. But with `num_vertices`, and in an
        edge_index, the numbers are positions from 0 on, so labels line up with node features.
        """
        source = adapters.from_edges(edges, targets, weights, num_vertices)
        return cls(source, vertex_weights=vertex_weights, vertex_sizes=vertex_sizes)

    @classmethod
    def from_csr(
        cls,
        offsets: Any,
        neighbours: Any,
        *,
        weights: Any = None,
        vertex_weights: Any = None,
        vertex_sizes: Any = None,
    ) -> "Graph":
        """From METIS's xadj and adjncy, counted from 0."""
        source = adapters.from_csr(offsets, neighbours, weights)
        return cls(source, vertex_weights=vertex_weights, vertex_sizes=vertex_sizes)

    @property
    def num_vertices(self) -> int:
        return len(self._sizes)

    @property
    def num_edges(self) -> int:
        return len(self._csr.neighbours) // 2

    @property
    def ids(self) -> Array:
        """The user's name for each vertex, or else its position."""
        return np.arange(self.num_vertices) if self._ids is None else self._ids.copy()

    @property
    def vertex_weights(self) -> Array:
        """A number per vertex, or a row per vertex if there are several constraints."""
        weights = in_user_units(self._loads.values, self._loads.scales)
        return weights if weights.shape[1] > 1 else weights.reshape(-1)

    def to_scipy(self) -> Any:
        """The symmetric adjacency matrix, as a new `scipy.sparse.csr_array`."""
        return self._matrix(unscaled(to_host(self._csr.edge_weights), self._edge_scale))

    def __repr__(self) -> str:
        return f"Graph({self.num_vertices:,} vertices, {self.num_edges:,} edges)"

    @property
    def _device(self) -> int | None:
        return int(self._sizes.device.id) if is_on_device(self._sizes) else None

    @property
    def _vertex_scale(self) -> float:
        return self._loads.scales[0]

    def _set_loads(self, loads: Loads) -> None:
        """The first load is also the weight in `_csr`."""
        single = len(loads.names) == 1
        self._loads = loads._replace(names=("vertices",)) if single else loads
        first = loads.values.reshape(-1) if single else loads.values[:, 0].copy()
        self._csr = self._csr._replace(vertex_weights=first)

    def _matrix(self, values: Array) -> Any:
        from scipy.sparse import csr_array  # slow to import, and most runs never need it

        arrays = values, to_host(self._csr.neighbours), to_host(self._csr.offsets)
        return csr_array(arrays, shape=(self.num_vertices,) * 2, copy=True)

    def _beside(self, array: Array) -> Array:
        return beside(self._sizes, array)

    def _ones(self, count: int) -> Array:
        return module_of(self._sizes).full(count, 1, "int64")

    def _name_of(self, v: int) -> str:
        if self._ids is None:
            return f"vertex {v + self._first_number}"
        return f"vertex {self._ids[v : v + 1].tolist()[0]!r}"

    def _coarsened(self, csr: Csr, loads: Array) -> "Graph":
        """A level of this graph's hierarchy, in the same units."""
        level = copy.copy(self)
        level._csr, level._ids, level._sizes = csr, None, self._ones(len(csr.vertex_weights))
        level._set_loads(self._loads._replace(values=loads))
        return level


def as_graph(data: Any) -> Graph:
    return data if isinstance(data, Graph) else Graph(data)
