"""From other libraries' graphs to ours. None of those is imported, and no input is modified."""

from collections.abc import Mapping
from typing import Any

from gpucoarsen.arrays import is_on_device
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import arrays, columns, gnn, neighbour_lists, networks, tables
from gpucoarsen.graph.data import GraphData


def from_object(data: Any, weight: str | None, directed: bool) -> GraphData:
    """Input that says it is undirected stays so, whatever `directed` is."""
    if (table := columns.loaded_table(data)) is not None:
        return tables.from_table(table, weight, directed)
    # Some of these libraries turn any column or attribute into a member, so ask the class.
    for member, adapter in (
        ("tocoo", arrays.from_sparse),
        ("canonical_etypes", gnn.from_dgl),
        ("to_homogeneous", gnn.from_hetero_data),
        ("is_node_attr", gnn.from_data),
        ("is_multigraph", networks.from_networkx),
        ("get_edgelist", networks.from_igraph),
        ("detach", gnn.from_tensor),
        ("columns", tables.from_table),
    ):
        if hasattr(type(data), member) or member in getattr(data, "__dict__", ()):
            return adapter(data, weight, directed)
    if is_on_device(data) or hasattr(data, "__array__"):
        return arrays.from_array(data, weight, directed)
    if isinstance(data, Mapping):
        return neighbour_lists.from_dict(data, weight, directed)
    if isinstance(data, list | tuple):
        return neighbour_lists.from_lists(data, weight, directed)
    raise InputError(
        f"cannot take a {type(data).__name__} as a graph: pass a matrix, a table of edges, each "
        "vertex's neighbours, or a graph of NetworkX, igraph, PyTorch Geometric or DGL; "
        "or use read_graph, Graph.from_edges or Graph.from_csr"
    )


def vertex_values(data: Any, values: Any, name: str) -> Any:
    """The argument `name`, or if that is a text, the vertex attribute that it names."""
    if not isinstance(values, str):
        return values
    found = networks.vertex_attribute(data, values)
    if found is None and hasattr(type(data), "is_node_attr") and values in data:
        found = data[values]
    if found is None:
        raise InputError(f"{name} names the attribute {values!r}, which no vertex has")
    return found
