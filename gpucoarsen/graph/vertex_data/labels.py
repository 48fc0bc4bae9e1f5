"""Checking k, labels and fixed vertices against their graph."""

from math import prod
from typing import Any

from gpucoarsen.arrays import Int32s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import integers_of, whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.order import in_order


def layout_of(k: Any) -> tuple[int, ...]:
    """The number of blocks; or that of machines, and that of each one's devices."""
    if not isinstance(k, tuple | list):
        return (whole_number(k, "k", 1),)
    if len(k) != 2:
        raise InputError(f"k must be a number, or (machines, devices of each); not {k!r}")
    return whole_number(k[0], "the number of machines", 1), whole_number(
        k[1], "the number of devices", 1
    )


def block_count(graph: GraphData, k: Any) -> int:
    """With machines of several devices, each device is a block."""
    k = prod(layout_of(k))
    if k > graph.num_vertices:
        raise InputError(f"k = {k:,} is more than the graph's {graph.num_vertices:,} vertices")
    return k


def labels_of(graph: GraphData, labels: Any, k: Any) -> tuple[Int32s, int]:
    """int32 labels, and k, which by default is one more than the highest label."""
    end = graph.num_vertices if k is None else block_count(graph, k)
    labels = in_order(graph, labels, "labels")
    labels = integers_of(labels, "labels", 0, end, graph.num_vertices).astype("int32")
    return labels, int(labels.max()) + 1 if k is None else end


def fixed_blocks(graph: GraphData, fixed: Any, k: int) -> Int32s:
    fixed = in_order(graph, fixed, "fixed", missing=-1)
    return to_host(integers_of(fixed, "fixed", -1, k, graph.num_vertices)).astype("int32")
