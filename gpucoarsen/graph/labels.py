"""Checking k, labels and fixed vertices against their graph."""

from collections.abc import Mapping
from typing import Any

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.values import integers_of, whole_number


def block_count(graph: GraphData, k: Any) -> int:
    k = whole_number(k, "k", 1)
    if k > graph.num_vertices:
        raise InputError(f"k = {k:,} is more than the graph's {graph.num_vertices:,} vertices")
    return k


def labels_of(graph: GraphData, labels: Any, k: Any) -> tuple[Array, int]:
    """int32 labels, and k, which by default is one more than the highest label."""
    end = graph.num_vertices if k is None else block_count(graph, k)
    if isinstance(labels, Mapping):
        labels = _by_id(graph, labels, "labels", None)
    labels = integers_of(labels, "labels", 0, end, graph.num_vertices).astype("int32")
    return labels, int(labels.max()) + 1 if k is None else end


def fixed_blocks(graph: GraphData, fixed: Any, k: int) -> Array:
    if isinstance(fixed, Mapping):
        fixed = _by_id(graph, fixed, "fixed", -1)
    return to_host(integers_of(fixed, "fixed", -1, k, graph.num_vertices)).astype("int32")


def _by_id(
    graph: GraphData, blocks: Mapping[Any, Any], name: str, missing: int | None
) -> list[Any]:
    ids = graph.ids().tolist()
    for stranger in blocks.keys() - set(ids):
        raise InputError(f"{name} names the vertex {stranger!r}, which the graph does not have")
    if missing is None and len(blocks) < len(ids):
        raise InputError(f"{name} lacks the vertex {next(v for v in ids if v not in blocks)!r}")
    return [blocks.get(v, missing) for v in ids]
