"""The vertex weights and sizes that a user gives."""

from dataclasses import replace
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import integers_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import loads_of
from gpucoarsen.graph.vertex_data.order import in_order

_MAX_TOTAL_SIZE = 2**31 - 1


def with_vertex_values(graph: GraphData, weights: Any = None, sizes: Any = None) -> GraphData:
    """Checks both. None keeps those that the graph has."""
    if weights is not None:
        weights = in_order(graph, weights, "vertex_weights")
        graph = graph.with_loads(loads_of(weights, "vertex_weights", graph.sizes))
    if sizes is not None:
        sizes = in_order(graph, sizes, "vertex_sizes")
        sizes = integers_of(sizes, "vertex_sizes", 0, 2**31, graph.num_vertices)
        graph = replace(graph, sizes=graph.beside(sizes).astype("int64"))
        if int(graph.sizes.sum()) > _MAX_TOTAL_SIZE:
            raise InputError(f"the vertex sizes add up to more than {_MAX_TOTAL_SIZE:,}")
    return graph
