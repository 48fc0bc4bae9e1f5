"""From other libraries' graphs and arrays to ours. None of them is modified."""

from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.capacity import MAX_VERTICES, check_graph_size
from gpucoarsen.graph.cleaning import Edges, clean_arcs, clean_rows
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.ids import number_ids
from gpucoarsen.graph.values import as_array, beside, integers_of, numbers_of, refuse, whole_number


def from_object(data: Any, weight: str | None) -> GraphData:
    if hasattr(data, "tocoo"):
        return _from_sparse(data, weighted=weight is not None)
    if hasattr(data, "is_multigraph"):
        return _from_networkx(data, weight)
    raise InputError(
        f"cannot take a {type(data).__name__} as a graph: pass a Graph, a sparse matrix or a "
        "NetworkX graph, or use read_graph, Graph.from_edges or Graph.from_csr"
    )


def from_csr(offsets: Any, neighbours: Any, weights: Any) -> GraphData:
    offsets = numbers_of(offsets, "offsets")
    n = len(offsets) - 1
    check_graph_size(n, 0)
    neighbours = integers_of(neighbours, "neighbours", 0, n)
    offsets = beside(neighbours, integers_of(offsets, "offsets", 0, len(neighbours) + 1))
    if int(offsets[0]) != 0 or int(offsets[-1]) != len(neighbours):
        raise InputError(
            f"offsets must run from 0 to the number of neighbours, {len(neighbours):,}"
        )
    refuse(offsets[:-1] > offsets[1:], offsets, "offsets", "which is more than the next offset")
    return GraphData.of(clean_rows(offsets, neighbours, _edge_weights(weights, neighbours)))


def from_arcs(n: int, tails: Any, heads: Any, weights: Any, both_ways: bool = False) -> Edges:
    check_graph_size(n, 0)
    tails = integers_of(tails, "sources", 0, n)
    heads = beside(tails, integers_of(heads, "targets", 0, n, len(tails)))
    return clean_arcs(n, tails, heads, _edge_weights(weights, tails), both_ways)


def from_edges(edges: Any, targets: Any, weights: Any, num_vertices: Any) -> GraphData:
    by_position = num_vertices is not None
    if targets is None:
        sources, targets, is_edge_index = _two_columns(edges)
        by_position = by_position or (is_edge_index and sources.dtype.kind in "iu")
    else:
        sources, targets = _id_array(edges, "sources"), _id_array(targets, "targets")
        if sources.ndim != 1 or sources.shape != targets.shape:
            raise InputError(f"sources have shape {sources.shape}, but targets {targets.shape}")
    if not by_position:
        ids, tails, heads = number_ids(sources, targets)
        return GraphData.of(from_arcs(len(ids), tails, heads, weights), to_host(ids))
    if num_vertices is None:
        num_vertices = max(int(sources.max()), int(targets.max())) + 1 if len(sources) else 0
        if num_vertices > MAX_VERTICES:
            raise InputError(
                f"edge_index holds the position {num_vertices - 1:,}; "
                "for ids with gaps, pass sources and targets as two arrays"
            )
    return GraphData.of(
        from_arcs(whole_number(num_vertices, "num_vertices"), sources, targets, weights)
    )


def _id_array(values: Any, name: str) -> Array:
    array = as_array(values, name)
    # NumPy would turn the 1 of [1, "a"] into "1".
    return np.array(values, object) if array.dtype.kind == "U" else array


def _two_columns(edges: Any) -> tuple[Array, Array, bool]:
    array = _id_array(edges, "edges")
    if array.shape == (0,):
        return array, array, False
    if array.ndim != 2 or 2 not in array.shape:
        raise InputError(f"edges must have shape (m, 2) or (2, m), not {array.shape}")
    is_edge_index = array.shape[1] != 2
    if array.shape == (2, 2) and not isinstance(edges, list | tuple):
        is_edge_index = hasattr(edges, "detach")
        if not is_edge_index and bool(array[0, 1] != array[1, 0]):
            raise InputError(
                "a 2 by 2 array may hold its edges in rows or in columns; "
                "pass sources and targets as two arrays"
            )
    return (array[0], array[1], True) if is_edge_index else (array[:, 0], array[:, 1], False)


def _from_sparse(matrix: Any, weighted: bool) -> GraphData:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this has shape {matrix.shape}")
    check_graph_size(matrix.shape[0], 0)
    if matrix.format == "bsr":  # its blocks are padded with zeros that nobody stored
        matrix = matrix.copy()
        try:
            matrix.check_format()
        except ValueError as error:
            raise InputError(f"the matrix is damaged: {error}") from error
        matrix = matrix.tocoo()
        matrix.eliminate_zeros()
    elif matrix.format not in ("csr", "csc", "coo"):
        matrix = matrix.tocoo()
    values = matrix.data if weighted else None
    if values is not None and values.dtype.kind == "c":
        values = abs(values)
    if matrix.format == "coo":
        return GraphData.of(
            from_arcs(matrix.shape[0], matrix.row, matrix.col, values, both_ways=True)
        )
    return from_csr(matrix.indptr, matrix.indices, values)


def _from_networkx(graph: Any, weight: str | None) -> GraphData:
    numbers = {node: number for number, node in enumerate(graph)}
    edges = [(u, v, data.get(weight)) for u, v, data in graph.edges(data=True)]
    tails, heads = (np.array([numbers[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    weights = None
    if any(value is not None for _, _, value in edges):
        weights = [1 if value is None else value for _, _, value in edges]
    cleaned = from_arcs(len(numbers), tails, heads, weights, both_ways=graph.is_directed())
    return GraphData.of(cleaned, np.fromiter(numbers, object, len(numbers)))


def _edge_weights(weights: Any, arcs: Array) -> Array | None:
    return None if weights is None else beside(arcs, numbers_of(weights, "weights", len(arcs)))
