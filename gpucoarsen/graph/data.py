"""What a `Graph` holds. The layers below the public functions work on this."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Csr, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.cleaning import Edges
from gpucoarsen.graph.loads import Loads, in_user_units, loads_of, single_load
from gpucoarsen.graph.values import beside, integers_of, module_of, unscaled

_MAX_TOTAL_SIZE = 2**31 - 1


@dataclass(frozen=True, eq=False)
class GraphData:
    """A checked and cleaned graph. Its arrays lie on the host or on one GPU, and never change."""

    csr: Csr  # its vertex weights are the first of `loads`
    sizes: Array  # int64
    loads: Loads
    edge_scale: float  # the edge weights are the user's times this
    own_ids: Array | None  # on the host; None where vertices are known by position
    first_number: int = 0  # what messages call the first position: files count from 1

    @classmethod
    def of(cls, edges: Edges, ids: Array | None = None) -> "GraphData":
        """With vertex weights and sizes of 1."""
        ones = module_of(edges.offsets).full(len(edges.offsets) - 1, 1, "int64")
        return cls(Csr(*edges[:3], ones), ones, single_load(ones, "vertices"), edges.scale, ids)

    @property
    def num_vertices(self) -> int:
        return len(self.sizes)

    @property
    def num_edges(self) -> int:
        return len(self.csr.neighbours) // 2

    def ids(self) -> Array:
        return np.arange(self.num_vertices) if self.own_ids is None else self.own_ids.copy()

    def name_of(self, v: int) -> str:
        if self.own_ids is None:
            return f"vertex {v + self.first_number}"
        return f"vertex {self.own_ids[v : v + 1].tolist()[0]!r}"

    def vertex_weights(self) -> Array:
        """In the user's units, with a column per constraint."""
        return in_user_units(self.loads.values, self.loads.scales)

    def edge_weights(self) -> Array:
        """Per arc, in the user's units, on the host."""
        return unscaled(to_host(self.csr.edge_weights), self.edge_scale)

    def matrix(self, values: Array) -> Any:
        """A new SciPy matrix, from a value per arc."""
        from scipy.sparse import csr_array  # slow to import, and most runs never need it

        arrays = values, to_host(self.csr.neighbours), to_host(self.csr.offsets)
        return csr_array(arrays, shape=(self.num_vertices,) * 2, copy=True)

    def beside(self, array: Array) -> Array:
        """The array on the host or the device, wherever this graph is."""
        return beside(self.sizes, array)

    def with_vertex_values(self, weights: Any = None, sizes: Any = None) -> "GraphData":
        """Checks a user's vertex weights and sizes. None keeps those that the graph has."""
        graph = self
        if weights is not None:
            graph = graph._with_loads(loads_of(weights, "vertex_weights", self.sizes))
        if sizes is not None:
            sizes = integers_of(sizes, "vertex_sizes", 0, 2**31, self.num_vertices)
            graph = replace(graph, sizes=self.beside(sizes).astype("int64"))
            if int(graph.sizes.sum()) > _MAX_TOTAL_SIZE:
                raise InputError(f"the vertex sizes add up to more than {_MAX_TOTAL_SIZE:,}")
        return graph

    def without_edge_weights(self) -> "GraphData":
        ones = self._ones(len(self.csr.neighbours))
        return replace(self, csr=self.csr._replace(edge_weights=ones), edge_scale=1)

    def coarsened(self, csr: Csr, loads: Array) -> "GraphData":
        """A level of this graph's hierarchy, in the same units."""
        level = replace(self, csr=csr, sizes=self._ones(len(loads)), own_ids=None)
        return level._with_loads(self.loads._replace(values=loads))

    def _with_loads(self, loads: Loads) -> "GraphData":
        if len(loads.names) == 1:
            first, loads = loads.values.reshape(-1), loads._replace(names=("vertices",))
        else:
            first = loads.values[:, 0].copy()
        return replace(self, csr=self.csr._replace(vertex_weights=first), loads=loads)

    def _ones(self, count: int) -> Array:
        return module_of(self.sizes).full(count, 1, "int64")
