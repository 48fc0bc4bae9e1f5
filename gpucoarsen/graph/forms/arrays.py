"""Coarse graphs as matrices, arrays, tensors and tables."""

import importlib
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Int32s, Int64s
from gpucoarsen.graph.data import GraphData


def to_sparse(kind: type, fine: GraphData, coarse: GraphData, cluster_of: Int32s) -> Any:
    matrix = coarse.matrix(coarse.edge_weights())
    return kind(matrix if kind.__module__.startswith("scipy") else matrix.astype(float))


def to_array(shape: tuple[int, ...], fine: GraphData, coarse: GraphData, cluster_of: Int32s) -> Any:
    found = _shaped_like(shape, coarse)
    return tuple(map(fine.beside, found)) if isinstance(found, tuple) else fine.beside(found)


def to_tensor(
    shape: tuple[int, ...],
    layout: str,
    dtype: Any,
    fine: GraphData,
    coarse: GraphData,
    cluster_of: Array,
) -> Any:
    torch = importlib.import_module("torch")
    real = dtype if dtype.is_floating_point else torch.get_default_dtype()
    is_sparse = "sparse" in layout
    found = _shaped_like((2, 0) if is_sparse else shape, coarse)
    if not isinstance(found, tuple):
        return fine.for_user(found).to(real if dtype.is_floating_point else None)
    edge_index, weights = fine.for_user(found[0]), fine.for_user(found[1]).to(real)
    if not is_sparse:
        return edge_index, weights
    size = (coarse.num_vertices,) * 2
    matrix = torch.sparse_coo_tensor(edge_index, weights, size, check_invariants=True).coalesce()
    kind = layout.rpartition("_")[2]
    return getattr(matrix, f"to_sparse_{kind}")() if kind in ("csr", "csc") else matrix


def to_table(
    kind: Any, is_matrix: bool, fine: GraphData, coarse: GraphData, cluster_of: Int32s
) -> Any:
    if is_matrix:
        return kind(_shaped_like((0, 0), coarse))
    columns = dict(zip(("source", "target", "weight"), edges_of(coarse)))
    return kind.from_pydict(columns) if hasattr(kind, "from_pydict") else kind(columns)


def edges_of(graph: GraphData) -> tuple[Int64s, Int64s, Array]:
    """The ends and the weight of each edge, once."""
    arcs = graph.matrix(graph.edge_weights()).tocoo()
    once = arcs.row < arcs.col
    return arcs.row[once].astype(np.int64), arcs.col[once].astype(np.int64), arcs.data[once]


def _shaped_like(shape: tuple[int, ...], graph: GraphData) -> Array | tuple[Int64s, Array]:
    """A dense matrix, an `edge_index` and its weights, or a row for each weighted edge."""
    if shape[0] == shape[1]:
        return graph.matrix(graph.edge_weights()).toarray()
    if shape[0] == 2:
        arcs = graph.matrix(graph.edge_weights()).tocoo()
        return np.array([arcs.row, arcs.col], np.int64), arcs.data
    return np.column_stack(edges_of(graph))
