"""From a coarse graph of ours back to the kind of object that the user gave."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

from gpucoarsen.arrays import Array, is_on_device
from gpucoarsen.graph.adapters.tables import is_matrix
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.forms import arrays, gnn, networks

# It takes the input graph, the coarse graph, and the cluster of each input vertex.
Form = Callable[[GraphData, GraphData, Array], Any]


def form_of(data: Any) -> Form | None:
    """None for a `Graph` or a path. Only a GNN library's graph is kept, for its attributes."""

    def has(member: str) -> bool:
        return hasattr(type(data), member) or member in getattr(data, "__dict__", ())

    if has("tocoo"):
        return partial(arrays.to_sparse, type(data))
    if has("canonical_etypes"):
        return partial(gnn.to_dgl, data.local_var())
    if has("node_stores"):
        return partial(gnn.to_pyg, copy.copy(data))
    if has("is_multigraph"):
        return networks.to_networkx
    if has("get_edgelist"):
        return networks.to_igraph
    if has("detach"):
        is_edge_index = (
            len(data) == 2 and "sparse" not in str(data.layout) and not data.is_floating_point()
        )
        shape = (2, 0) if is_edge_index else tuple(data.shape)
        return partial(arrays.to_tensor, shape, str(data.layout), data.dtype)
    if has("columns"):
        return partial(arrays.to_table, type(data), is_matrix(data))
    if is_on_device(data) or has("__array__"):
        return partial(arrays.to_array, tuple(data.shape))
    return None
