"""A partition that was made earlier, matched to the vertices that a graph has now."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int32s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import integers_of
from gpucoarsen.graph.data import GraphData

_log = logging.getLogger("gpucoarsen")


class Absent(NamedTuple):
    """The vertices that a partition has a block for, and the graph lacks."""

    ids: Array
    blocks: Int32s


NONE_ABSENT = Absent(np.empty(0, np.int64), np.empty(0, np.int32))


class Previous(NamedTuple):
    old_blocks: Int32s  # on the host; -1 for a new vertex
    absent: Absent

    @classmethod
    def of(cls, graph: GraphData, positions: Array, blocks: Array, ids: Array) -> "Previous":
        """From each old vertex's block and its position in the graph.

        That is -1 for those that are gone, and `ids` has theirs.
        """
        old_blocks, is_here = np.full(graph.num_vertices, -1, np.int32), positions >= 0
        old_blocks[positions[is_here]] = blocks[is_here]
        if old_blocks.max() < 0:
            raise InputError(
                "the partition has a block for none of the graph's vertices, such as "
                f"{graph.name_of(0)}; were the ids read in the same way?"
            )
        gone = blocks[~is_here].astype(np.int32)
        return cls(old_blocks, Absent(ids[gone >= 0], gone[gone >= 0]))

    @classmethod
    def in_order(cls, graph: GraphData, blocks: Array) -> "Previous":
        positions = _first(graph.num_vertices, len(blocks))
        return cls.of(graph, positions, blocks, np.flatnonzero(positions < 0))

    @property
    def k(self) -> int:
        """Rows that name no vertex, such as one of totals, do not count."""
        return int(self.old_blocks.max()) + 1

    def announce(self) -> None:
        kept = int((self.old_blocks >= 0).sum())
        counts = kept, len(self.old_blocks) - kept, len(self.absent.ids), self.k
        _log.warning(
            "%s vertices are kept, %s are new, and %s are gone; there were %s blocks",
            *(f"{n:,}" for n in counts),
        )

    def for_each_vertex(self, graph: GraphData) -> Int32s:
        """For a partition that must cover the graph."""
        if self.old_blocks.min() < 0:
            strangers = "".join(
                f", and there is no vertex {v!r}" for v in self.absent.ids[:1].tolist()
            )
            raise InputError(
                f"{graph.name_of(int(self.old_blocks.argmin()))} has no block{strangers}"
            )
        if count := len(self.absent.ids):
            first = self.absent.ids[:1].tolist()[0]
            if not graph.has_ids:
                raise InputError(f"the graph has no vertex {first!r}")
            _log.warning("left aside %s ids that the graph lacks, such as %r", f"{count:,}", first)
        return self.old_blocks

    def carried(self, graph: GraphData, k: int | None) -> Absent:
        """Those that keep their blocks. `k` is None unless the user has given it."""
        if not graph.has_ids:
            raise InputError("--keep-absent, or keep_absent=True, needs a graph with ids")
        ids, blocks = self.absent
        stays = blocks < (k or self.k)
        if not stays.all():
            first = f"{ids[~stays][:1].tolist()[0]!r}, in block {blocks[~stays][0]}"
            if k is None:
                raise InputError(
                    f"the graph's vertices were in {self.k} blocks, but the partition also has "
                    f"{first}; give k"
                )
            _log.warning(
                "dropped %d absent ids whose block is gone, such as %s", sum(~stays), first
            )
        return Absent(ids[stays], blocks[stays])


def previous_of(graph: GraphData, given: Any, name: str = "previous") -> Previous:
    """From an array, a pandas Series, or a mapping by id or by node type."""
    if hasattr(type(given), "reindex") and goes_by_index(graph, given):
        if given.index.has_duplicates:
            twice = given.index[given.index.duplicated()].tolist()[0]
            raise InputError(f"{name} has the vertex {twice!r} twice in its index")
        given = given.to_dict()
    if not isinstance(given, Mapping):
        return Previous.in_order(graph, checked_blocks(given, name))
    if graph.node_types and given and all(isinstance(key, str) for key in given):
        ranges, positions = graph.by_type(np.arange(graph.num_vertices)), []
        parts = {kind: checked_blocks(part, name) for kind, part in given.items()}
        for kind, part in parts.items():
            own = np.append(ranges.get(kind, []), -1).astype(np.int64)
            positions.append(own[_first(len(own) - 1, len(part))])
        found, blocks = np.concatenate(positions), np.concatenate([*parts.values()])
        return Previous.of(graph, found, blocks, np.flatnonzero(found < 0))
    numbers = {vertex: position for position, vertex in enumerate(graph.ids().tolist())}
    found = np.array([numbers.get(vertex, -1) for vertex in given], np.int64)
    gone = np.fromiter(given, object, len(given))[found < 0]
    return Previous.of(graph, found, checked_blocks(list(given.values()), name), gone)


def goes_by_index(graph: GraphData, series: Any) -> bool:
    """An index that only counts the rows holds no ids, unless the graph has those for its ids."""
    if series.index.tolist() != list(range(len(series))):
        return True
    known = series.index.isin(graph.ids())
    return graph.has_ids and (known.all() or known.sum() == graph.num_vertices)


def checked_blocks(values: Any, name: str) -> Array:
    return to_host(integers_of(values, name, -1, MAX_VERTICES)).astype(np.int32)


def _first(count: int, length: int) -> Array:
    """The positions from 0 on, and -1 from `count` on."""
    positions = np.arange(length)
    return np.where(positions < count, positions, -1)
