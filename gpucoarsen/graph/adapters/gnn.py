"""Tensors, and the graphs of PyTorch Geometric and DGL. Results for these are tensors too."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import arrays
from gpucoarsen.graph.checks.values import as_array
from gpucoarsen.graph.columns.names import WEIGHT
from gpucoarsen.graph.columns.unused import mention_unused
from gpucoarsen.graph.data import GraphData

_OTHER_WEIGHTS = re.compile(rf"edge_attr|{WEIGHT.pattern}", re.IGNORECASE)


def from_tensor(tensor: Any, weight: str | None, directed: bool) -> GraphData:
    """An edge_index, or an adjacency matrix that is sparse or dense."""
    if "sparse" in str(tensor.layout):
        arrays.check_square(tuple(tensor.shape))
        matrix = tensor.detach().to_sparse_coo().coalesce()
        values = None if weight is None else matrix.values()
        tails, heads = matrix.indices()
        graph = GraphData.of(
            arrays.from_arcs(len(tensor), tails, heads, values, directed, both_ways=True)
        )
    elif tensor.dim() == 2 and len(tensor) == 2 and as_array(tensor, "graph").dtype.kind in "iu":
        graph = arrays.from_edges(tensor, None, None, None, directed)
    else:
        graph = arrays.from_array(tensor, weight, directed)
    return replace(graph, torch_device=str(tensor.device))


def from_data(data: Any, weight: str | None, directed: bool) -> GraphData:
    if "edge_index" not in data:
        graph = from_tensor(_adjacency(data, "this Data"), weight, directed)
        return graph.reversed() if "adj_t" in data else graph
    _check_weight(weight, [data])
    weights = edge_weights_in(data, weight)
    graph = arrays.from_edges(data.edge_index, None, weights, data.num_nodes, directed)
    return replace(graph, torch_device=str(data.edge_index.device))


def from_hetero_data(data: Any, weight: str | None, directed: bool) -> GraphData:
    counts = {name: data[name].num_nodes for name in data.node_types}
    stores = dict(data.edge_items())
    _check_weight(weight, stores.values())
    relations, device = [], "cpu"
    for (source, name, target), store in stores.items():
        edge_index, weights = store.get("edge_index"), edge_weights_in(store, weight)
        if edge_index is None:
            edge_index, values = arcs_in(store, f"the edge type {name!r}")
            weights = values if weight == "weight" and weights is None else weights
        ends, device = as_array(edge_index, "edge_index"), str(edge_index.device)
        ends = ends.reshape(2, 0) if 0 in ends.shape else ends
        relations.append(arrays.Relation((source, name, target), ends, weights))
    return replace(arrays.from_relations(counts, relations, directed), torch_device=device)


def from_dgl(graph: Any, weight: str | None, directed: bool) -> GraphData:
    stores = {kind: graph.edges[kind].data for kind in graph.canonical_etypes}
    _check_weight(weight, stores.values())
    relations = [
        arrays.Relation(kind, graph.edges(etype=kind), edge_weights_in(store, weight))
        for kind, store in stores.items()
    ]
    counts = {name: graph.num_nodes(name) for name in graph.ntypes}
    typed = arrays.from_relations(counts, relations, directed)
    types = () if graph.ntypes == ["_N"] else typed.node_types
    return replace(typed, node_types=types, torch_device=str(graph.device))


def arcs_in(store: Any, owner: str = "this Data") -> tuple[Any, Any]:
    """The `edge_index` and the values of the `adj_t` or `adj` in one of PyG's stores."""
    matrix = _adjacency(store, owner).detach().to_sparse_coo().coalesce()
    return matrix.indices().flip(0) if "adj_t" in store else matrix.indices(), matrix.values()


def _adjacency(store: Any, owner: str) -> Any:
    matrix = next((store[name] for name in ("adj_t", "adj") if name in store), None)
    if not hasattr(matrix, "layout"):
        raise InputError(f"{owner} has no edge_index, and no adj_t that is a tensor")
    return matrix


def edge_weights_in(store: Any, weight: str | None) -> Any:
    """The default name stands for `edge_weight`, which is the custom in both libraries."""
    name = "edge_weight" if weight == "weight" else weight
    if name is None or name not in store:
        return None
    return store[name][:, 0] if tuple(store[name].shape[1:]) == (1,) else store[name]


def _check_weight(weight: str | None, stores: Collection[Any]) -> None:
    if weight == "weight":
        names = {name for store in stores for name in store.keys() if isinstance(name, str)}  # noqa: SIM118
        mention_unused(filter(_OTHER_WEIGHTS.fullmatch, names - {"edge_weight"}))
    if weight not in (None, "weight") and not any(weight in store for store in stores):
        raise InputError(f"weight names the attribute {weight!r}, which no edge has")
