"""Coarse graphs of NetworkX and igraph. A vertex has its `vertex_weight` and its `members`."""

import importlib
from typing import Any

from gpucoarsen.arrays import Int32s, to_host
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.forms.arrays import edges_of


def to_networkx(fine: GraphData, coarse: GraphData, cluster_of: Int32s) -> Any:
    graph = importlib.import_module("networkx").Graph()
    attributes = _vertex_attributes(fine, coarse, cluster_of)
    graph.add_nodes_from(enumerate(dict(zip(attributes, row)) for row in zip(*attributes.values())))
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in edges_of(coarse))))
    return graph


def to_igraph(fine: GraphData, coarse: GraphData, cluster_of: Int32s) -> Any:
    sources, targets, weights = (column.tolist() for column in edges_of(coarse))
    return importlib.import_module("igraph").Graph(
        coarse.num_vertices,
        list(zip(sources, targets)),
        vertex_attrs=_vertex_attributes(fine, coarse, cluster_of),
        edge_attrs={"weight": weights},
    )


def _vertex_attributes(fine: GraphData, coarse: GraphData, cluster_of: Int32s) -> dict[str, Any]:
    members: list[list[Any]] = [[] for _ in range(coarse.num_vertices)]
    for name, cluster in zip(fine.ids().tolist(), cluster_of.tolist()):
        members[cluster].append(name)
    weights = to_host(coarse.vertex_weights())
    weights = weights if weights.shape[1] > 1 else weights[:, 0]
    return {"vertex_weight": weights.tolist(), "members": members}
