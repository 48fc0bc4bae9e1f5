"""One block of a partition, as its worker needs it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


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
