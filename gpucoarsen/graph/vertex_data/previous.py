"""An earlier partition, matched to the vertices that a graph has now."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int32s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import integers_of
from gpucoarsen.graph.data import GraphData


class Previous(NamedTuple):
    old_blocks: Int32s  # on the host; -1 for a new vertex
    gone: int  # the vertices that the graph no longer has
    k: int  # the highest block, plus one

    @classmethod
    def of(cls, graph: GraphData, positions: Array, blocks: Array) -> "Previous":
        """From each old vertex's block and its position in the graph, which is -1 if it is gone."""
        old_blocks, is_here = np.full(graph.num_vertices, -1, np.int32), positions >= 0
        old_blocks[positions[is_here]] = blocks[is_here]
        if old_blocks.max() < 0:
            raise InputError(
                "the previous partition has a block for none of the graph's vertices, such as "
                f"{graph.name_of(0)}; were the ids read in the same way?"
            )
        return cls(old_blocks, int((~is_here & (blocks >= 0)).sum()), int(blocks.max()) + 1)

    @classmethod
    def in_order(cls, graph: GraphData, blocks: Array) -> "Previous":
        return cls.of(graph, _first(graph.num_vertices, len(blocks)), blocks)

    def announce(self) -> None:
        kept = int((self.old_blocks >= 0).sum())
        counts = kept, len(self.old_blocks) - kept, self.gone, self.k
        logging.getLogger("gpucoarsen").warning(
            "%s vertices are kept, %s are new, and %s are gone; there were %s blocks",
            *(f"{n:,}" for n in counts),
        )


def previous_of(graph: GraphData, given: Any) -> Previous:
    """From an array, a pandas Series, or a mapping by id or by node type."""
    if hasattr(type(given), "reindex") and _goes_by_index(graph, given):
        for twice in given.index[given.index.duplicated()][:1]:
            raise InputError(f"previous has the vertex {twice!r} twice in its index")
        given = given.to_dict()
    if not isinstance(given, Mapping):
        return Previous.in_order(graph, _blocks(given))
    if graph.node_types and given and all(isinstance(key, str) for key in given):
        ranges, positions = graph.by_type(np.arange(graph.num_vertices)), []
        parts = {kind: _blocks(part) for kind, part in given.items()}
        for kind, part in parts.items():
            own = np.append(ranges.get(kind, []), -1).astype(np.int64)
            positions.append(own[_first(len(own) - 1, len(part))])
        return Previous.of(graph, np.concatenate(positions), np.concatenate([*parts.values()]))
    numbers = {name: position for position, name in enumerate(graph.ids().tolist())}
    found = np.array([numbers.get(name, -1) for name in given], np.int64)
    return Previous.of(graph, found, _blocks(list(given.values())))


def _goes_by_index(graph: GraphData, series: Any) -> bool:
    """An index that only counts the rows holds no ids, unless the graph has numbers for ids."""
    counts_rows = series.index.tolist() == list(range(len(series)))
    return not counts_rows or (graph.has_ids and series.index.isin(graph.ids()).all())


def _blocks(values: Any) -> Array:
    return to_host(integers_of(values, "previous", -1, MAX_VERTICES)).astype(np.int32)


def _first(count: int, length: int) -> Array:
    """The positions from 0 on, and -1 from `count` on."""
    positions = np.arange(length)
    return np.where(positions < count, positions, -1)
