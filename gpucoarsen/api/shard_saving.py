"""Saves the shards of a result, each with its own rows of the user's data."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.api.shard import arrays_of
from gpucoarsen.api.shard_builder import ShardBuilder
from gpucoarsen.arrays import Array, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import as_array
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.order import in_order
from gpucoarsen.io.id_cells import text_of
from gpucoarsen.io.shard_folders import write_shards
from gpucoarsen.traffic.plan import Plan


def save_shards(folder: Path, graph: GraphData, plan: Plan, data: Any) -> None:
    builder, ids = ShardBuilder(graph, plan), _plain_ids(graph.ids())
    rows = {name: _rows(graph, values, name) for name, values in _named(data).items()}
    # The same run gives the same name on every machine, so each may save its own copy.
    decisive = [np.array([plan.k, plan.sends_sums]), plan.labels, *plan.arcs.successors, ids]
    decisive += [builder.weights, *([] if plan.summed is None else [plan.summed]), *rows.values()]
    digest = hashlib.sha256(repr(list(rows)).encode())
    for array in decisive:
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    manifest = {
        "k": plan.k,
        "run": digest.hexdigest()[:32],
        "vertices": graph.num_vertices,
        "directed": graph.is_directed,
        "partial_sums": plan.sends_sums,
        "data": list(rows),
    }

    def arrays(block: int) -> dict[str, Array]:
        shard = builder.on_the_host(block)
        own = {f"data_{i}": values[shard.vertices] for i, values in enumerate(rows.values())}
        return arrays_of(shard) | own | {"ids": ids[shard.vertices]}

    write_shards(folder, manifest, arrays)


def _named(data: Any) -> Mapping[str, Any]:
    if hasattr(type(data), "to_homogeneous"):
        raise InputError("data has several node types; pass data.to_homogeneous()")
    if hasattr(type(data), "node_attrs"):
        return {name: data[name] for name in sorted(data.node_attrs())}
    if not isinstance(data, Mapping | None) or not all(isinstance(key, str) for key in data or ()):
        raise InputError("data must map names to arrays, or be a Data of PyTorch Geometric")
    return data or {}


def _rows(graph: GraphData, values: Any, name: str) -> Array:
    name = f"data[{name!r}]"
    if str(getattr(values, "dtype", "")) == "torch.bfloat16":  # NumPy has no such type
        values = values.float()
    rows = to_host(as_array(in_order(graph, values, name), name))
    if rows.shape[:1] != (graph.num_vertices,):
        raise InputError(
            f"{name} must be a dense array with a row for each of the {graph.num_vertices:,} "
            f"vertices, but has the shape {rows.shape}"
        )
    if not rows.dtype.hasobject:
        return rows
    if not all(isinstance(cell, str) for cell in rows.flat):
        raise InputError(f"{name} must hold numbers or text, since other objects need a pickle")
    return rows.astype(str)


def _plain_ids(ids: Array) -> Array:
    """Whole numbers if all are, or else text."""
    if ids.dtype != object:
        return ids
    if all(isinstance(own, int | np.integer) and abs(int(own)) < 2**63 for own in ids):
        return ids.astype(np.int64)
    return np.array([text_of(own) for own in ids])
