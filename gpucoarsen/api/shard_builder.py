"""Cuts one block's `Shard` out of a plan. On the host."""

from contextlib import closing
from functools import cached_property
from typing import Any

import numpy as np

from gpucoarsen.api.shard import Shard
from gpucoarsen.arrays import Array, Flags, Int64s, Rows
from gpucoarsen.graph.data import GraphData
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.rows import transpose
from gpucoarsen.jit.workers import Workers
from gpucoarsen.traffic.plan import Plan, sorted_pairs


class ShardBuilder:
    def __init__(self, graph: GraphData, plan: Plan) -> None:
        self._graph, self._labels, self._arcs = graph, plan.labels, plan.arcs
        self._summed = plan.summed  # it counts only for the arcs between blocks

    def shard(self, block: int) -> Shard:
        """With tensors, if the graph came as such."""
        fields = vars(self.on_the_host(block))
        kept = {name: fields[name] for name in ("ids", "partial_sums")}
        return Shard(
            **{name: self._for_user(own) for name, own in fields.items() if name not in kept},
            **kept,
        )

    def on_the_host(self, block: int) -> Shard:
        """What a block receives follows from the arcs into it, and what it sends from those out."""
        labels, vertices = self._labels, np.flatnonzero(self._labels == block)
        targets, entries = _entries_of(self._arcs.predecessors, vertices)
        tails, arcs = self._arcs.predecessors.entries[entries], self._arcs_at(entries)
        degrees = np.bincount(targets, minlength=len(vertices))
        weighted = np.bincount(targets, self._weights(arcs), len(vertices)).astype(np.float64)
        summed = (labels[tails] != block) & self._are_summed(arcs)
        sum_targets = _by_block(labels[tails[summed]], targets[summed])
        tails, targets, arcs = tails[~summed], targets[~summed], arcs[~summed]
        outside = tails[labels[tails] != block]
        halo = _by_block(labels[outside], outside)
        known, local = np.concatenate([vertices, *halo.values()]), np.empty(len(labels), np.int64)
        local[known] = np.arange(len(known))
        own = np.stack([local[tails], targets]), self._weights(arcs)

        sources, arcs = _entries_of(self._arcs.successors, vertices)
        heads = self._arcs.successors.entries[arcs]
        leaves, summed = labels[heads] != block, self._are_summed(arcs)
        sends = _by_block(labels[heads[leaves & ~summed]], sources[leaves & ~summed])
        sum_heads, sum_edges, sum_weights = {}, {}, {}
        terms = np.flatnonzero(leaves & summed)
        for other, chosen in _by_block(labels[heads[terms]], terms).items():
            sum_heads[other], numbers = np.unique(
                heads[chosen].astype(np.int64), return_inverse=True
            )
            sum_edges[other] = np.stack([sources[chosen], numbers])
            sum_weights[other] = self._weights(arcs[chosen])
        return Shard(
            *(vertices, halo, sends, *own, sum_heads, sum_edges, sum_weights, sum_targets),
            partial_sums=self._summed is not None,
            degrees=degrees,
            weighted_degrees=weighted,
            ids=self._ids[vertices],
        )

    @cached_property
    def weights(self) -> Array:
        """Per arc, as the user gave them, even if negative. Or empty, if all are 1."""
        if own := self._graph.own_weights:
            return own.per_arc(self._arcs.successors)
        return self._graph.edge_weights() if len(self._arcs.weights) else self._arcs.weights

    @cached_property
    def _ids(self) -> Array:
        return self._graph.ids()

    def _arcs_at(self, entries: Int64s) -> Int64s:
        """From positions in the rows of predecessors to the numbers of those arcs."""
        if self._arcs.undirected and self._summed is None:
            return entries  # these are the reverse arcs, which have the same weights
        return self._arcs_by_head[entries]

    @cached_property
    def _arcs_by_head(self) -> Int64s:
        successors = self._arcs.successors
        with closing(Workers(default_threads())) as workers:
            numbers = np.arange(len(successors.entries))
            return transpose(workers, successors, len(self._labels), numbers)[1]

    def _are_summed(self, arcs: Int64s) -> Flags:
        return np.zeros(len(arcs), bool) if self._summed is None else self._summed[arcs]

    def _weights(self, arcs: Int64s) -> Array:
        return self.weights[arcs] if len(self.weights) else np.ones(len(arcs), np.int64)

    def _for_user(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {block: self._graph.for_user(array) for block, array in value.items()}
        return self._graph.for_user(value)


def _by_block(blocks: Array, numbers: Array) -> dict[int, Array]:
    """The different numbers that go with each block, ascending."""
    blocks, numbers = sorted_pairs(blocks, numbers)
    present, starts = np.unique(blocks, return_index=True)
    return dict(zip(present.tolist(), np.split(numbers, starts[1:])))


def _entries_of(rows: Rows, vertices: Int64s) -> tuple[Int64s, Int64s]:
    """For each entry of these vertices' rows: its vertex's place among them, and its position."""
    lengths = rows.offsets[vertices + 1] - rows.offsets[vertices]
    places = np.repeat(np.arange(len(vertices)), lengths)
    shifts = rows.offsets[vertices] - np.cumsum(lengths) + lengths
    return places, np.arange(len(places)) + shifts[places]
