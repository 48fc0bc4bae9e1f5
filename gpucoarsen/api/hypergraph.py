"""The public class `Hypergraph`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import flag
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.adapters import from_object, library_of, with_weights
from gpucoarsen.graph.hypergraphs.building import incidence_of, transposed
from gpucoarsen.graph.meshes.from_meshio import from_meshio
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import read_file

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Hypergraph:
    """Vertices, and nets that each join any number of them. It is checked and immutable.

    `partition`, `refine`, `repartition` and `evaluate` take it in place of a graph. It has its own
    copy of the data, on the host. A vertex that is repeated within a net counts once.

    Parameters
    ----------
    data : nets, matrix, table, mesh or path
        A list or a dict of nets, each with the ids of its vertices; a sparse incidence matrix,
        whose rows are vertices and whose columns are nets; a table with the columns `vertex` and
        `net`; a hypergraph of XGI or HyperNetX; PyTorch Geometric's `hyperedge_index` or
        `HyperGraphData`, which give tensors back; a meshio mesh, whose cells of the highest
        dimension are the vertices and whose points are the nets; or the path of a file.
    net_weights : array_like or mapping, optional
        What each net counts for when it is cut. The default is the input's own weights, or 1.
    vertex_weights : array_like or mapping, optional
        As for `Graph`. The default is the input's own weights, or 1.
    transpose : bool
        Whether to swap vertices and nets. The two arguments above apply after that.

    Examples
    --------
    >>> Hypergraph([["milk", "eggs"], ["eggs", "flour", "sugar"]])
    Hypergraph(4 vertices, 2 nets, 5 pins)
    """

    @follows_data
    def __init__(
        self,
        data: object,
        net_weights: ArrayInput | Mapping[Any, float] | None = None,
        vertex_weights: ArrayInput | Mapping[Any, float] | None = None,
        *,
        transpose: bool = False,
    ) -> None:
        if isinstance(data, str | os.PathLike):
            held = read_file(data, ReadOptions(hypergraph=True))
        elif library_of(data) == "meshio":
            held = from_meshio(data)
        else:
            held = data._data if isinstance(data, Hypergraph) else from_object(data)
        self._data: GraphData = transposed(held) if flag(transpose, "transpose") else held
        self._data = with_weights(self._data, vertex_weights, self._by_net(net_weights))

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return self._data.num_vertices

    @property
    def num_nets(self) -> int:
        """The number of nets, with those that are equal or have fewer than two pins."""
        return len(incidence_of(self._data).weights)

    @property
    def num_pins(self) -> int:
        """The sum of the nets' sizes."""
        return len(incidence_of(self._data).pins.entries)

    @property
    def ids(self) -> NDArray[np.generic]:
        """The input's name for each vertex, or its position."""
        return self._data.ids()

    @property
    def net_ids(self) -> NDArray[np.generic]:
        """The input's name for each net, or its position.

        For a mesh, the position of its point in the file, or its number in a METIS mesh.
        """
        ids = self._data.net_ids
        return np.arange(self.num_nets) if ids is None else ids.copy()

    @property
    def vertex_weights(self) -> NDArray[np.int64 | np.float64]:
        """A number per vertex, or a row per vertex if there are several constraints."""
        weights = self._data.vertex_weights()
        return weights if weights.shape[1] > 1 else weights.reshape(-1)

    @property
    def net_weights(self) -> NDArray[np.int64 | np.float64]:
        """A number per net."""
        return self._data.net_weights()

    def to_scipy(self) -> csr_array:
        """The incidence matrix, as a new `scipy.sparse.csr_array` with a row for each vertex."""
        from scipy.sparse import csc_array  # slow to import, and most runs never need it

        (offsets, pins), shape = incidence_of(self._data).pins, (self.num_vertices, self.num_nets)
        return csc_array((np.ones(len(pins), np.int64), pins, offsets), shape).tocsr()

    def __repr__(self) -> str:
        return (
            f"Hypergraph({self.num_vertices:,} vertices, {self.num_nets:,} nets, "
            f"{self.num_pins:,} pins)"
        )

    def _by_net(self, weights: Any) -> Any:
        """A mapping goes by the nets' ids, and so does a pandas Series whose index holds them."""
        ids = self.net_ids.tolist() if hasattr(weights, "keys") else []
        if not isinstance(weights, Mapping) and not (ids and set(weights.keys()) == set(ids)):
            return weights
        if strangers := set(weights.keys()) - set(ids):
            stranger = strangers.pop()
            raise InputError(f"net_weights names the net {stranger!r}, which there is not")
        if (lacking := first_of(net for net in ids if net not in weights)) is not None:
            raise InputError(f"net_weights lacks the net {lacking!r}")
        return [weights[net] for net in ids]


def hypergraph_data(data: object) -> GraphData:
    return (data if isinstance(data, Hypergraph) else Hypergraph(data))._data
