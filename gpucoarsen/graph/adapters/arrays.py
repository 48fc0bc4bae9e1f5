"""Graphs that come as arrays: lists of edges, compressed rows, and matrices."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int32s, Int64s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.building.cleaning import Edges, clean_arcs, clean_rows
from gpucoarsen.graph.building.ids import number_ids, two_sided_ids
from gpucoarsen.graph.checks.capacity import MAX_VERTICES, check_graph_size
from gpucoarsen.graph.checks.values import (
    as_array,
    beside,
    integers_of,
    numbers_of,
    refuse,
    whole_number,
)
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.edge_types import EdgeType

_MOST_EDGE_COLUMNS = 4  # the ends, a weight and a time


class Relation(NamedTuple):
    """The edges between two types of node. Each type counts its own positions from 0."""

    name: tuple[str, str, str]  # the source's node type, the relation, and the target's
    ends: Any  # the sources and the targets
    weights: Any = None


def from_csr(offsets: Any, neighbours: Any, weights: Any, directed: bool) -> GraphData:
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
    weights = _edge_weights(weights, neighbours)
    return GraphData.of(clean_rows(offsets, neighbours, weights, directed=directed))


def from_arcs(
    n: int, tails: Any, heads: Any, weights: Any, directed: bool, both_ways: bool = False
) -> Edges:
    check_graph_size(n, 0)
    tails = integers_of(tails, "sources", 0, n)
    heads = beside(tails, integers_of(heads, "targets", 0, n, len(tails)))
    weights = _edge_weights(weights, tails)
    return clean_arcs(n, tails, heads, weights, both_ways=both_ways, directed=directed)


def from_edges(
    edges: Any, targets: Any, weights: Any, num_vertices: Any, directed: bool
) -> GraphData:
    by_position = num_vertices is not None
    if targets is None and _are_triples(edges, weights):
        if weights is not None:
            raise InputError("edges has three columns, the last of them weights; so drop weights=")
        edges, targets, weights = (
            zip(*edges) if isinstance(edges, list | tuple) else as_array(edges, "edges").T
        )
    if targets is None:
        sources, targets, is_edge_index = _two_columns(edges)
        by_position = by_position or (is_edge_index and sources.dtype.kind in "iu")
    else:
        sources, targets = _id_array(edges, "sources"), _id_array(targets, "targets")
        if sources.ndim != 1 or sources.shape != targets.shape:
            raise InputError(f"sources have shape {sources.shape}, but targets {targets.shape}")
    if not by_position:
        ids, tails, heads = number_ids(sources, targets)
        return GraphData.of(from_arcs(len(ids), tails, heads, weights, directed), to_host(ids))
    if num_vertices is None:
        num_vertices = max(int(sources.max()), int(targets.max())) + 1 if len(sources) else 0
        if num_vertices > MAX_VERTICES:
            raise InputError(
                f"edge_index holds the position {num_vertices - 1:,}; "
                "for ids with gaps, pass sources and targets as two arrays"
            )
    return GraphData.of(
        from_arcs(whole_number(num_vertices, "num_vertices"), sources, targets, weights, directed)
    )


def from_relations(
    counts: Mapping[str, Any], relations: Sequence[Relation], directed: bool
) -> GraphData:
    """One graph of all the types' nodes, type after type."""
    sizes = {
        name: whole_number(n, f"the number of {name!r} nodes", 0) for name, n in counts.items()
    }
    firsts = dict(zip(sizes, np.cumsum([0, *sizes.values()], dtype=object)))
    check_graph_size(sum(sizes.values()), 0)

    def positions(kind: str, ends: Any) -> Int32s:
        if kind not in sizes:
            raise InputError(f"some edges have the node type {kind!r}, but no nodes do")
        ends = integers_of(ends, f"the {kind!r} ends of edges", 0, sizes[kind])
        return to_host(ends).astype(np.int32) + firsts[kind]

    none, weights = np.empty(0, np.int32), None
    tails = np.concatenate([none, *(positions(r.name[0], r.ends[0]) for r in relations)])
    heads = np.concatenate([none, *(positions(r.name[2], r.ends[1]) for r in relations)])
    if any(r.weights is not None for r in relations):
        given = (np.ones(len(r.ends[0])) if r.weights is None else r.weights for r in relations)
        weights = np.concatenate([to_host(numbers_of(part, "weights")) for part in given])
    edges = from_arcs(sum(sizes.values()), tails, heads, weights, directed)
    edge_types = _edge_types(relations, tails, heads)
    return replace(GraphData.of(edges).with_types(sizes), edge_types=edge_types)


def _edge_types(
    relations: Sequence[Relation], tails: Int32s, heads: Int32s
) -> tuple[EdgeType, ...]:
    """The ends are those of all relations in turn. The chunks of one type follow each other."""
    lengths: Counter[tuple[str, str, str]] = Counter()
    for relation in relations:
        lengths[relation.name] += len(relation.ends[0])
    if len(lengths) == 1:
        tails = heads = np.empty(0, np.int32)
    cuts = np.cumsum(list(lengths.values()), dtype=np.int64)
    return tuple(map(EdgeType, lengths, np.split(tails, cuts), np.split(heads, cuts)))


def from_array(values: Any, weight: str | None, directed: bool) -> GraphData:
    """A square array is an adjacency matrix, and any other lists edges."""
    array = as_array(values, "the graph")
    if array.ndim == 2 and array.shape[0] == array.shape[1]:
        return from_dense(array, weight, directed)
    if array.ndim != 2 or not (len(array) == 2 or array.shape[1] in (2, 3)):
        raise InputError(
            f"an array of shape {array.shape} is neither a square matrix, nor edges of shape "
            "(m, 2), (m, 3) or (2, m)"
        )
    return from_edges(
        array[:, :2] if weight is None and len(array) > 2 else array, None, None, None, directed
    )


def from_dense(matrix: Array, weight: str | None, directed: bool) -> GraphData:
    """Its zeros are no edges."""
    return GraphData.of(from_arcs(len(matrix), *_entries(matrix, weight), directed, both_ways=True))


def from_two_sides(
    matrix: Array, left: Array, right: Array, weight: str | None, directed: bool
) -> GraphData:
    """A dense matrix whose rows and columns are different vertices, with these ids."""
    tails, heads, weights = _entries(matrix, weight)
    edges = from_arcs(len(left) + len(right), tails, heads + len(left), weights, directed)
    return GraphData.of(edges, two_sided_ids(left, right))


def is_adjacency_matrix(square: Array) -> bool:
    """Whether a square table is a matrix rather than an edge in each row. Raises if it is both."""
    if square.dtype.kind not in "biuf":
        return False
    ends = square[:, :2].astype(float)
    if not np.array_equal(ends, np.rint(ends)) or np.isin(square, (0, 1)).all():
        return True
    no_loops, symmetric = not square.diagonal().any(), np.array_equal(square, square.T)
    like_edges = (ends[:, 0] != ends[:, 1]).all() and len(np.unique(ends, axis=0)) == len(ends)
    is_wide = len(square) > _MOST_EDGE_COLUMNS
    if (symmetric and no_loops) or not like_edges:
        return no_loops or symmetric or is_wide
    if no_loops or is_wide or (symmetric and len(square) > 2):
        n = len(square)
        raise two_readings(
            f"this may be a {n} by {n} adjacency matrix, or {n} edges",
            Meaning({"format": "matrix"}, "reads the first"),
            Meaning({"format": "edgelist"}, "reads the second"),
        )
    return False


def check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, but this has shape {shape}; Hypergraph takes a "
            "sparse matrix of any shape, with a row for each vertex and a column for each net"
        )


def _entries(matrix: Array, weight: str | None) -> tuple[Int64s, Int64s, Array | None]:
    flat = to_host(matrix).reshape(-1)
    flat = numbers_of(abs(flat) if flat.dtype.kind == "c" else flat, "the matrix, row after row,")
    stored = np.flatnonzero(flat)
    return *np.divmod(stored, max(matrix.shape[1], 1)), None if weight is None else flat[stored]


def _are_triples(edges: Any, weights: Any) -> bool:
    """Two rows of three are an edge_index, unless they are tuples in a list."""
    if hasattr(edges, "shape"):
        return tuple(edges.shape[1:]) == (3,) and len(edges) not in (0, 2)
    if not isinstance(edges, list | tuple) or not edges:
        return False
    if len(edges) == 2 and not (isinstance(edges, list) and isinstance(edges[0], tuple)):
        return False
    if len(edges) == 2 and weights is not None:
        return False
    return all(isinstance(edge, list | tuple) and len(edge) == 3 for edge in edges)


def _id_array(values: Any, name: str) -> Array:
    array = as_array(values, name)
    # NumPy would turn the 1 of [1, "a"] into "1".
    return np.array(values, object) if array.dtype.kind == "U" else array


def _two_columns(edges: Any) -> tuple[Array, Array, bool]:
    array = _id_array(edges, "edges")
    if 0 in array.shape:
        return np.empty(0, np.int64), np.empty(0, np.int64), False
    if array.ndim != 2 or 2 not in array.shape:
        raise InputError(f"edges must have shape (m, 2), (m, 3) or (2, m), not {array.shape}")
    is_edge_index = array.shape[1] != 2
    if array.shape == (2, 2) and not isinstance(edges, list | tuple):
        is_edge_index = hasattr(edges, "detach")
        if not is_edge_index and bool(array[0, 1] != array[1, 0]):
            raise InputError(
                "a 2 by 2 array may hold its edges in rows or in columns; "
                "pass sources and targets as two arrays"
            )
    return (array[0], array[1], True) if is_edge_index else (array[:, 0], array[:, 1], False)


def from_sparse(matrix: Any, weight: str | None, directed: bool) -> GraphData:
    check_square(matrix.shape)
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
    values = None if weight is None else matrix.data
    if values is not None and values.dtype.kind == "c":
        values = abs(values)
    if matrix.format == "coo":
        return GraphData.of(
            from_arcs(matrix.shape[0], matrix.row, matrix.col, values, directed, both_ways=True)
        )
    graph = from_csr(matrix.indptr, matrix.indices, values, directed)
    return graph.reversed() if matrix.format == "csc" else graph


def _edge_weights(weights: Any, arcs: Array) -> Array | None:
    return None if weights is None else beside(arcs, numbers_of(weights, "weights", len(arcs)))
