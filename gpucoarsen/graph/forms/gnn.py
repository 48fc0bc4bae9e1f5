"""Coarse graphs of PyTorch Geometric and DGL, to train on. docs/coarsening.md has the rules."""

import importlib
import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.gnn import arcs_in, edge_weights_in
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.forms.pooling import pool_tensor

_LABELS = "y", "label", "labels"
_FEATURES = "x", "feat", "pos"  # these are averaged even if they are integers
_POSITIONS = (
    "index",
    "idx",
    "face",
    "ptr",
)  # an attribute with such a name numbers the input's nodes
_ONE_TYPE = "_N"


def to_pyg(data: Any, fine: GraphData, coarse: GraphData, cluster_of: Array) -> Any:
    library, clusters = importlib.import_module("torch_geometric.data"), _by_type(fine, cluster_of)
    result = library.HeteroData() if fine.node_types else library.Data()
    result.stores[0].update(_about_the_whole(data))
    for kind, store in data.node_items() if fine.node_types else [(_ONE_TYPE, data)]:
        own = {name: store[name] for name in store.node_attrs()}
        pooled = _pooled_nodes(own, clusters[kind])
        into = result[kind] if fine.node_types else result
        into.update(pooled | {"num_nodes": len(pooled["cluster_size"])})
    for kind, store in data.edge_items() if fine.node_types else [((_ONE_TYPE,) * 3, data)]:
        ends = store.get("edge_index") if fine.node_types else store.edge_index
        weights = edge_weights_in(store, "weight")
        if ends is None:
            ends, values = arcs_in(store)
            weights = values if weights is None else weights
        ends, pooled = _pooled_edges(ends, clusters[kind[0]], clusters[kind[2]], weights, store)
        (result[kind] if fine.node_types else result).update({"edge_index": ends, **pooled})
    return result


def to_dgl(graph: Any, fine: GraphData, coarse: GraphData, cluster_of: Array) -> Any:
    clusters = _by_type(fine, cluster_of)
    nodes = {kind: _pooled_nodes(graph.nodes[kind].data, clusters[kind]) for kind in graph.ntypes}
    edges = {}
    for kind in graph.canonical_etypes:
        store, ends = graph.edges[kind].data, graph.edges(etype=kind)
        weights = edge_weights_in(store, "weight")
        edges[kind] = _pooled_edges(ends, clusters[kind[0]], clusters[kind[2]], weights, store)
    result = importlib.import_module("dgl").heterograph(
        {kind: tuple(ends) for kind, (ends, _) in edges.items()},
        {kind: len(pooled["cluster_size"]) for kind, pooled in nodes.items()},
        idtype=graph.idtype,
    )
    for kind, pooled in nodes.items():
        result.nodes[kind].data.update(pooled)
    for kind, (_, pooled) in edges.items():
        result.edges[kind].data.update(pooled)
    return result


def _by_type(fine: GraphData, cluster_of: Array) -> dict[str, Any]:
    """For each node type, the clusters of its nodes as a tensor, counted from 0 within the type."""
    parts = fine.by_type(cluster_of) or {_ONE_TYPE: cluster_of}
    numbered = {kind: np.unique(part, return_inverse=True) for kind, part in parts.items()}
    if sum(len(own) for own, _ in numbered.values()) > int(cluster_of.max()) + 1:
        raise InputError(
            "some clusters hold nodes of several types, so they have no type of their own; "
            "coarsen(..., groups='node_type') keeps the types apart"
        )
    return {kind: fine.for_user(within) for kind, (_, within) in numbered.items()}


def _about_the_whole(data: Any) -> dict[str, Any]:
    store = data.stores[0]
    parts = {*store.node_attrs(), *store.edge_attrs()} if hasattr(type(store), "node_attrs") else ()
    return {
        name: value
        for name, value in store.items()
        if name not in (*parts, "adj", "adj_t", "num_nodes")
        and not any(word in name for word in _POSITIONS)
    }


def _pooled_nodes(attributes: Mapping[str, Any], cluster_of: Any) -> dict[str, Any]:
    sizes = cluster_of.bincount()
    pooled = {"cluster_size": sizes}
    for name, values in attributes.items():
        if not hasattr(values, "scatter_reduce") or name.endswith("_mask") or name in pooled:
            continue
        if name in _LABELS:
            pooled |= _training_labels(
                name, values, attributes.get("train_mask"), cluster_of, len(sizes)
            )
        elif name in _FEATURES or values.is_floating_point():
            pooled[name] = pool_tensor(values, cluster_of, len(sizes), "mean")
        elif not any(word in name for word in _POSITIONS):
            largest = pool_tensor(values, cluster_of, len(sizes), "max")
            if largest[cluster_of].equal(values):  # such as `batch`
                pooled[name] = largest
    return pooled


def _training_labels(
    name: str, labels: Any, mask: Any, cluster_of: Any, count: int
) -> dict[str, Any]:
    """No label outside the mask is read, not even for the number of classes."""
    torch = importlib.import_module("torch")
    if mask is None:
        logging.getLogger("gpucoarsen").warning(
            "the coarse graph has no %s, because without a train_mask any may be test labels",
            name,
        )
        return {}
    if mask.numel() != len(mask):
        raise InputError("train_mask holds several splits; choose one, as in train_mask[:, 0]")
    mask = mask.reshape(-1).bool()
    labels, homes = labels[mask], cluster_of[mask]
    if labels.numel() == len(labels) and not labels.is_floating_point():
        classes = labels.reshape(-1).long()
        classes, homes = classes[classes >= 0], homes[classes >= 0]  # a negative class means none
        labels = torch.nn.functional.one_hot(classes, -1 if len(classes) else 1)
    counts = homes.bincount(minlength=count)
    sums = pool_tensor(labels, homes, count, "sum")
    mix = sums / counts.clamp(min=1).view(-1, *[1] * (sums.dim() - 1))
    return {name: mix, "train_mask": counts > 0, "train_count": counts}


def _pooled_edges(
    ends: Any, tail_clusters: Any, head_clusters: Any, weights: Any, store: Any
) -> tuple[Any, dict[str, Any]]:
    """The coarse `edge_index`, and the sums of the arcs' attributes. Inner arcs become loops."""
    torch, width = importlib.import_module("torch"), max(len(head_clusters), 1)
    ends = ends if len(ends) and len(ends[0]) else head_clusters.new_empty((2, 0))
    pairs = tail_clusters[ends[0]] * width + head_clusters[ends[1]]
    pairs, arc_of = pairs.unique(return_inverse=True)
    if weights is None or not weights.is_floating_point():
        weights = (torch.ones_like(arc_of) if weights is None else weights).to(
            torch.get_default_dtype()
        )
    given = {"edge_weight": weights} | (
        {"edge_attr": store["edge_attr"]} if "edge_attr" in store else {}
    )
    sums = {name: pool_tensor(values, arc_of, len(pairs), "sum") for name, values in given.items()}
    return torch.stack([pairs // width, pairs % width]), sums
