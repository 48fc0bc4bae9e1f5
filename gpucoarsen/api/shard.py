"""One block of a partition, as its worker needs it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.io.shard_folders import block_file, read_block, read_manifest

_ARRAYS = "vertices", "edge_index", "edge_weights", "degrees", "weighted_degrees"
_BY_BLOCK = "halo", "sends", "sum_heads", "sum_edges", "sum_weights", "sum_targets"


@dataclass(frozen=True, eq=False)
class Shard:
    """All that the worker of one block needs. Its arrays are tensors if the graph came as such.

    Local numbers count the block's own `vertices` first, and then the arrays of `halo` in turn.
    The four dicts of sums are empty unless the result was made with `partial_sums`.

    Attributes
    ----------
    vertices : ndarray of int64
        The positions of the block's vertices in the graph, ascending.
    halo : dict
        For each block that this one receives from, in ascending order: the positions of the
        vertices that it receives.
    sends : dict
        For each block that this one sends to: the local numbers of the vertices that it sends, in
        the order of that block's `halo`.
    edge_index : ndarray of int64
        Sources in row 0 and targets in row 1, as local numbers. There is a column for each arc
        into the block's vertices, unless another block adds that arc into a sum. The graph is the
        cleaned one, without loops or repeats, and an undirected edge is two arcs.
    edge_weights : ndarray
        A weight for each column of `edge_index`.
    sum_heads : dict
        For each block that this one sends sums to: the positions of the vertices that they are for.
    sum_edges, sum_weights : dict
        For each of those blocks, the terms of the sums: local numbers in row 0 and the numbers of
        their sums in row 1, which index `sum_heads`. And the weight of each term's arc.
    sum_targets : dict
        For each block that sends sums to this one: the local numbers of the vertices that they are
        added to, in the order of that block's `sum_heads`.
    partial_sums : bool
        Whether the result was made for those.
    degrees, weighted_degrees : ndarray
        The number and the weight of all arcs into each of the block's vertices.
    ids : ndarray
        The ids of the block's vertices. From a folder, they are whole numbers or text.
    data : dict
        From a folder: the block's rows of each array that was saved with it.
    """

    vertices: NDArray[np.int64]
    halo: dict[int, NDArray[np.int64]]
    sends: dict[int, NDArray[np.int64]]
    edge_index: NDArray[np.int64]
    edge_weights: NDArray[np.int64 | np.float64]
    sum_heads: dict[int, NDArray[np.int64]] = field(default_factory=dict)
    sum_edges: dict[int, NDArray[np.int64]] = field(default_factory=dict)
    sum_weights: dict[int, NDArray[np.int64 | np.float64]] = field(default_factory=dict)
    sum_targets: dict[int, NDArray[np.int64]] = field(default_factory=dict)
    partial_sums: bool = field(kw_only=True)
    degrees: NDArray[np.int64] = field(kw_only=True)
    weighted_degrees: NDArray[np.float64] = field(kw_only=True)
    ids: NDArray[np.generic] = field(kw_only=True)
    data: dict[str, NDArray[np.generic]] = field(default_factory=dict, kw_only=True)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], block: int) -> Self:
        """Read one block from a folder of `Result.save_shards`, as NumPy arrays.

        It opens only the manifest and that block's file, and needs no PyTorch.
        """
        manifest = read_manifest(folder := Path(folder))
        block = whole_number(block, "block", 0, manifest["k"] - 1)
        stored = read_block(folder, block, manifest)
        try:
            fields: dict[str, Any] = {name: stored[name] for name in (*_ARRAYS, "ids")}
            for name in _BY_BLOCK:
                blocks, ends = stored[f"{name}_ends"]
                fields[name] = dict(zip(blocks.tolist(), np.split(stored[name], ends[:-1], -1)))
            data = {name: stored[f"data_{i}"] for i, name in enumerate(manifest["data"])}
        except KeyError as error:
            raise InputError(f"{folder / block_file(block)} lacks the array {error}") from None
        return cls(**fields, partial_sums=manifest["partial_sums"], data=data)


def arrays_of(shard: Shard) -> dict[str, Array]:
    """As its file has them, but for the ids and the data. The arrays of a dict are joined."""
    arrays = {name: getattr(shard, name) for name in _ARRAYS}
    for name in _BY_BLOCK:
        parts: dict[int, Array] = getattr(shard, name)
        ends = np.cumsum([part.shape[-1] for part in parts.values()])
        arrays[name] = np.concatenate([*parts.values()], -1) if parts else np.empty(0, np.int64)
        arrays[f"{name}_ends"] = np.array([[*parts], ends], np.int64)
    return arrays
