"""Checks the features that a user gives for the vertices."""

import math
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Matrix, Rows, to_host
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.checks.values import as_array
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.order import in_order
from gpucoarsen.multilevel.coarsening.embedded.features import Features

# The share of nonzeros chooses the storage. So the form in which they came changes no sum.
_DENSE_FROM = 0.25


def features_of(graph: GraphData, given: Any) -> Features:
    """On the host, scaled to below 1 by a power of two. Their zeros decide if they stay dense."""
    from scipy.sparse import csr_array, issparse  # slow to import, and most runs never need it

    values = _on_host(in_order(graph, given, "features"))
    _check_shape(graph, values.shape)
    values = _real(values.reshape(graph.num_vertices, -1))
    if issparse(values):
        values = csr_array(values)
        values.sum_duplicates()
        values.eliminate_zeros()
    stored = values.data if issparse(values) else values.reshape(-1)
    if (entry := first_of(np.flatnonzero(~np.isfinite(stored))[:1].tolist())) is not None:
        row, column = divmod(entry, values.shape[1])
        if issparse(values):
            row, column = int(values.indptr.searchsorted(entry, "right")) - 1, values.indices[entry]
        raise InputError(
            f"row {row} of the features, for {graph.name_of(row)}, has {stored[entry]} in column "
            f"{column}; features must be finite numbers"
        )
    largest = max(stored.max(initial=0), -stored.min(initial=0))
    np.ldexp(stored, -math.frexp(largest)[1], out=stored)  # so that no square overflows
    if np.count_nonzero(stored) >= _DENSE_FROM * math.prod(values.shape):
        return Features(values.toarray() if issparse(values) else values, None)
    values = csr_array(values)
    # The axes have a row for each column. So the empty columns go: hashing leaves millions.
    used, columns = np.unique(values.indices, return_inverse=True)
    values = csr_array((values.data, columns, values.indptr), (values.shape[0], max(len(used), 1)))
    return Features(_matrix(values), _matrix(values.tocsc()))


def _on_host(values: Any) -> Any:
    """A NumPy array or a SciPy matrix."""
    if hasattr(type(values), "tocoo"):
        return values.get() if hasattr(values, "get") and values.format != "dok" else values
    if hasattr(type(values), "detach"):
        tensor = values.detach().cpu()
        tensor = tensor.float() if tensor.is_floating_point() and tensor.itemsize < 4 else tensor
        if "sparse" not in str(tensor.layout):
            return tensor.numpy()
        if tensor.dim() != 2 or tensor.dense_dim():
            return tensor.to_dense().numpy()
        from scipy.sparse import coo_array

        tensor = tensor.to_sparse_coo().coalesce()
        return coo_array((tensor.values().numpy(), tuple(tensor.indices().numpy())), tensor.shape)
    return to_host(as_array(values, "features"))


def _check_shape(graph: GraphData, shape: tuple[int, ...]) -> None:
    n = graph.num_vertices
    if len(shape) not in (1, 2) or 0 in shape[1:]:
        raise InputError(f"features must have a row of numbers per vertex, not the shape {shape}")
    if shape[0] != n:
        rows = shape[0]
        where = (
            f"row {rows}, for {graph.name_of(rows)}, is missing"
            if rows < n
            else f"row {n} has no vertex"
        )
        hint = "; transpose them" if shape[1:] == (n,) else ""
        raise InputError(f"features have {rows:,} rows for {n:,} vertices, so {where}{hint}")


def _real(values: Any) -> Any:
    """A new array of float64."""
    if values.dtype.kind in "OUS":
        for row, cells in enumerate(values):
            if wrong := [cell for cell in cells.tolist() if not hasattr(cell, "__float__")]:
                raise InputError(f"row {row} of the features has {wrong[0]!r}, which is no number")
    elif values.dtype.kind not in "biuf":
        raise InputError(f"features must be real numbers, not {values.dtype}")
    if isinstance(values, np.ndarray):
        return np.array(values, np.float64, order="C")
    return values.astype(np.float64, copy=True)


def _matrix(compressed: Any) -> Matrix:
    rows: tuple[Array, Array] = (
        compressed.indptr.astype(np.int64),
        compressed.indices.astype(np.int32),
    )
    return Matrix(Rows(*rows), compressed.data)
