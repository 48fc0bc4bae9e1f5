"""From a row for each vertex to a row for each cluster, by "sum", "mean" or "max"."""

import importlib
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError


def pool_array(rows: Array, cluster_of: Array, count: int, reduce: str) -> Array:
    if rows.dtype.kind not in "biufc":
        raise InputError(f"values must be numbers, not {rows.dtype}")
    if reduce == "max":
        largest = np.empty((count, *rows.shape[1:]), rows.dtype)
        largest[cluster_of] = rows  # any member will do for a start
        np.maximum.at(largest, cluster_of, rows)
        return largest
    sums = np.zeros((count, *rows.shape[1:]), rows[:0].sum().dtype)
    np.add.at(sums, cluster_of, rows)
    return sums if reduce == "sum" else (sums.T / np.bincount(cluster_of)).T


def pool_tensor(rows: Any, cluster_of: Any, count: int, reduce: str) -> Any:
    """It keeps the gradient. A sparse tensor gives a dense one."""
    torch, column = importlib.import_module("torch"), (-1, *[1] * (rows.dim() - 1))
    index = torch.as_tensor(cluster_of, dtype=torch.int64, device=rows.device)
    rows = rows.to_dense()
    if reduce == "max":
        zeros, spread = rows.new_zeros((count, *rows.shape[1:])), index.view(column).expand_as(rows)
        return zeros.scatter_reduce(0, spread, rows, "amax", include_self=False)
    rows = rows.to(rows[:0].sum().dtype)  # flags and small integers would overflow
    sums = rows.new_zeros((count, *rows.shape[1:])).index_add(0, index, rows)
    return sums if reduce == "sum" else sums / torch.bincount(index).view(column)
