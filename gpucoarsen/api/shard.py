"""One block of a partition, as its worker needs it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.values import unscaled


@dataclass(frozen=True, eq=False)
class Shard:
    """All that the worker of one block needs. Its arrays are tensors if the graph came as such.

    Local numbers count the block's own `vertices` first, and then the arrays of `halo` in turn.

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
        Sources in row 0 and targets in row 1, as local numbers. There is a column for each
        neighbour of each of the block's vertices, which is the target. The graph is the cleaned
        one: undirected, and without loops or repeats.
    edge_weights : ndarray
        A weight for each column of `edge_index`.
    """

    vertices: NDArray[np.int64]
    halo: dict[int, NDArray[np.int64]]
    sends: dict[int, NDArray[np.int64]]
    edge_index: NDArray[np.int64]
    edge_weights: NDArray[np.int64 | np.float64]


def shard_of(graph: GraphData, labels: Array, block: int) -> Shard:
    csr, vertices = to_host(graph.csr), np.flatnonzero(labels == block)
    degrees = csr.offsets[vertices + 1] - csr.offsets[vertices]
    targets = np.repeat(np.arange(len(vertices)), degrees)
    arcs = np.arange(len(targets)) + (csr.offsets[vertices] - np.cumsum(degrees) + degrees)[targets]
    sources = csr.neighbours[arcs]
    outside = labels[sources] != block
    halo = _by_block(labels[sources[outside]], sources[outside])
    sends = _by_block(labels[sources[outside]], targets[outside])

    known, local = np.concatenate([vertices, *halo.values()]), np.empty(len(labels), np.int64)
    local[known] = np.arange(len(known))
    weights = csr.edge_weights[arcs] if len(csr.edge_weights) else np.ones(len(arcs), np.int64)
    return Shard(
        graph.for_user(vertices),
        {other: graph.for_user(positions) for other, positions in halo.items()},
        {other: graph.for_user(numbers) for other, numbers in sends.items()},
        graph.for_user(np.stack([local[sources], targets])),
        graph.for_user(unscaled(weights, graph.edge_scale)),
    )


def _by_block(blocks: Array, numbers: Array) -> dict[int, Array]:
    """The distinct numbers that go with each block, ascending."""
    pairs = np.unique(blocks.astype(np.int64) << 32 | numbers)
    present, starts = np.unique(pairs >> 32, return_index=True)
    return dict(zip(present.tolist(), np.split(pairs & (2**32 - 1), starts[1:])))
