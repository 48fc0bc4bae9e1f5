"""Reading partitions, fixed vertices, classes of vertices and target weights."""

import logging
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Int64s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.tables import column_names, column_values
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.columns.choice import Column, find_column
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import MAX_CONSTRAINTS, Loads, class_loads
from gpucoarsen.graph.vertex_data.previous import Previous, checked_blocks
from gpucoarsen.io.id_cells import VertexFinder, text_of
from gpucoarsen.io.reading import errors_in, load
from gpucoarsen.io.tables.cells import encoded, whole_number_in
from gpucoarsen.io.tables.vertex_table import VertexTable, table_in
from gpucoarsen.io.text import ONLY_UTF8, LineError, normalise
from gpucoarsen.io.tokens import TEXT, tokenise

_BLOCK_NAMES = [
    re.compile(names, re.IGNORECASE)
    for names in (
        r"block|cluster",
        r"(block|cluster|part(ition)?|community|machine|rank)s?([ _.-]?(id|no))?|membership",
    )
]
_CLASS_NAMES = [
    re.compile(names, re.IGNORECASE)
    for names in (r"class(es)?([ _.-]?id)?", r"label|category|group|type|community|cluster|split|y")
]
_CLEARLY = 1.25
_TARGET = re.compile(
    r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?\s*(?::\s*0\s*)?=\s*(\d*\.?\d+(?:e-?\d+)?)", re.I
)


def read_labels(path: Path, graph: GraphData, k: int | None = None) -> Array:
    """A block per line, or a table with ids, which may have some that the graph lacks."""
    with errors_in(path):
        high = min(k or MAX_VERTICES, graph.num_vertices) - 1
        blocks, found = _read_blocks(path, graph, 0, high, strangers=graph.has_ids)
        if not found and _has_a_line_for_each_number(graph, blocks):
            return blocks[graph.ids()]
        return found.for_each_vertex(graph) if found else _for_each_vertex(blocks, graph)


def read_fixed(path: Path, graph: GraphData, k: int) -> Array:
    """-1 or a missing id means "free"."""
    with errors_in(path):
        blocks, found = _read_blocks(path, graph, -1, k - 1, strangers=False)
        return found.old_blocks if found else _for_each_vertex(blocks, graph)


def read_previous(path: Path, graph: GraphData) -> Previous:
    """A partition of an earlier graph, which may have had other vertices."""
    with errors_in(path):
        blocks, found = _read_blocks(path, graph, -1, MAX_VERTICES - 1, strangers=True)
        return found or _previous_in_lines(graph, blocks)


def previous_in_table(table: Any, graph: GraphData) -> Previous:
    """From a data frame with the columns of a partition file."""
    names = list(map(str, column_names(table)))
    if not {"id", "block"} <= set(names):
        raise InputError(
            f"a table of blocks needs the columns id and block, not {', '.join(names)}"
        )
    ids, blocks = (column_values(table, names.index(name)) for name in ("id", "block"))
    return previous_by_text(graph, ids, blocks)


def previous_by_text(graph: GraphData, ids: Array, blocks: Array) -> Previous:
    """For ids that have been through a file, where 7 and "7" are the same."""
    cells = list(map(text_of, ids.tolist()))
    if not graph.has_ids and "0" in cells:  # as the library counts, and not as the file does
        graph = replace(graph, first_number=0)
    positions, blocks = VertexFinder(graph).positions(cells), checked_blocks(blocks, "block")
    if (row := _first_conflict(graph, positions, blocks)) is not None:
        raise InputError(f"{graph.name_of(int(positions[row]))} has two blocks")
    return Previous.of(graph, positions, blocks, ids[positions < 0])


def _read_blocks(
    path: Path, graph: GraphData, low: int, high: int, strangers: bool
) -> tuple[Int64s, Previous | None]:
    """Each row's block. And if the rows have ids, what they say about the graph's vertices."""
    data = table_in(load(path).data, None, ONLY_UTF8)
    if not data.startswith(b"PAR1"):
        tokens = tokenise(data)
        if np.diff(tokens.offsets).max(initial=0) <= 1 and tokens.kinds[:1].max(initial=0) != TEXT:
            graph.check_own_order()
            return tokens.integers(slice(None), "the block", low, high), None
        del tokens
    table = VertexTable(data, graph, _BLOCK_NAMES)
    id_column = table.id_column()
    if id_column is None and len(table.columns) > 1 and not table.names:
        line = table.lines[next(row for row, cell in enumerate(table.cells(1)) if cell)]
        raise LineError(line, "expected one block per line, or a vertex and its block")
    column = table.value_column(id_column, "block")
    if id_column is None:
        graph.check_own_order()
        return _blocks_in(table, column, low, high), None
    positions = table.positions(id_column, strangers)
    blocks = _blocks_in(table, column, low, high if positions.min(initial=0) >= 0 else MAX_VERTICES)
    if (row := _first_conflict(graph, positions, blocks)) is not None:
        name = graph.name_of(int(positions[row]))
        raise LineError(table.lines[row], f"{name} already has another block")
    if not strangers and low < 0 and blocks.max(initial=-1) < 0:  # no vertex is fixed
        return np.full(graph.num_vertices, -1), None
    return blocks, Previous.of(graph, positions, blocks, table.ids(id_column, positions < 0))


def _first_conflict(graph: GraphData, positions: Array, blocks: Array) -> int | None:
    """The first row that gives its vertex another block than an earlier row did."""
    firsts = np.full(graph.num_vertices + 1, -1)
    firsts[positions[::-1]] = blocks[::-1]
    differs = (firsts[positions] != blocks) & (positions >= 0)
    return int(differs.argmax()) if differs.any() else None


def _numbers_of(graph: GraphData) -> Array | None:
    """The ids, if each could count the lines of a file from 0."""
    ids = graph.own_ids
    return ids if ids is not None and ids.dtype.kind in "iu" and ids.min() >= 0 else None


def _has_a_line_for_each_number(graph: GraphData, blocks: Array) -> bool:
    """Version 1 of the format allows that for a graph in shards: line i is the id i, from 0 on."""
    ids = _numbers_of(graph)
    return ids is not None and len(blocks) == int(ids.max()) + 1 > graph.num_vertices


def _previous_in_lines(graph: GraphData, blocks: Array) -> Previous:
    """The graph may have changed, so their number does not show what the lines stand for."""
    in_order, ids = Previous.in_order(graph, blocks), _numbers_of(graph)
    if ids is None or int(ids.max()) < graph.num_vertices or int(ids.min()) >= len(blocks):
        return in_order
    positions = np.full(len(blocks), -1)
    positions[ids[ids < len(blocks)]] = np.flatnonzero(ids < len(blocks))
    by_number = Previous.of(graph, positions, blocks, np.flatnonzero(positions < 0))
    if _has_a_line_for_each_number(graph, blocks):
        return by_number
    # Other tools count the ids from 1. The reading that is off cuts far more edges.
    shares = [_share_cut(graph, reading.old_blocks) for reading in (in_order, by_number)]
    if _CLEARLY * shares[1] < shares[0]:
        return by_number
    if _CLEARLY * shares[0] < shares[1] or len(blocks) == graph.num_vertices:
        return in_order
    if int(ids.min()) > 1:
        return by_number
    raise InputError(
        "its first line may be the id 0, or the graph's first vertex; "
        "give a table with the columns id and block"
    )


def _share_cut(graph: GraphData, blocks: Array) -> float:
    """Of the neighbours, or of the pins that follow each other; beside what chance would cut."""
    if graph.nets:
        ends = blocks[graph.nets.pins.entries[:-1]], blocks[graph.nets.pins.entries[1:]]
    else:
        offsets, heads = to_host(graph.csr)[:2]
        ends = np.repeat(blocks, np.diff(offsets)), blocks[heads]
    known = np.minimum(*ends) >= 0
    shares = np.bincount(blocks[blocks >= 0]) / (blocks >= 0).sum()
    by_chance = known.sum() * (1 - (shares**2).sum())
    return float((known & (ends[0] != ends[1])).sum() / by_chance) if by_chance else 1.0


def _for_each_vertex(labels: Int64s, graph: GraphData) -> Int64s:
    if len(labels) != graph.num_vertices:
        raise InputError(f"{len(labels):,} blocks for the graph's {graph.num_vertices:,} vertices")
    return labels


def _blocks_in(table: VertexTable, column: int, low: int, high: int) -> Int64s:
    cells, codes = encoded(table.columns[column])
    numbers = [whole_number_in(cell) for cell in cells.to_pylist()]
    for code, number in enumerate(numbers):
        if number is None or not low <= number <= high:
            raise LineError(
                table.lines[int((codes == code).argmax())],
                f"the block {cells[code].as_py()!r} is not a whole number from {low} to {high}",
            )
    return np.array(numbers, np.int64)[codes]


def read_classes(path: Path, graph: GraphData, column: Column | None = None) -> Loads:
    """A constraint per class, from a class per line or a table with ids. An empty class is none."""
    with errors_in(path):
        data = table_in(load(path).data, graph.encoding)
        table = VertexTable(data, graph, _CLASS_NAMES)
        id_column = table.id_column()
        if id_column is not None:
            classes = _classes_by_id(
                table, id_column, _class_cells(table, id_column, column), graph
            )
        elif len(table.names) > 1 or column is not None or (table.columns and not table.is_text):
            classes = _classes_in_order(_class_cells(table, None, column), graph)
        else:
            classes = _classes_in_order(_lines_of(data, table, graph), graph)
        names = sorted(set(classes) - {""}, key=lambda name: (len(name), name))
        if not names:
            raise InputError("the file has 0 classes")
        if len(names) == graph.num_vertices > 2:
            raise InputError(
                "each vertex has a class of its own; a table needs the header id,class"
            )
        columns = {name: column for column, name in enumerate(names)}
        numbers = np.array([columns.get(name, -1) for name in classes])
        return class_loads(numbers, [f"class {name}" for name in names])


def _class_cells(table: VertexTable, id_column: int | None, chosen: Column | None) -> list[str]:
    if chosen is None:
        return table.cells(table.value_column(id_column, "class", "class-column"))
    column = find_column(chosen, table.names)
    if column >= len(table.columns):
        raise InputError(f"there is no column {column + 1}: the table has {len(table.columns)}")
    return table.cells(column)


def _lines_of(data: bytes, table: VertexTable, graph: GraphData) -> list[str]:
    """Whole lines, since a class may hold a space or a comma, and a blank line means none."""
    lines = data.decode().removesuffix("\n").split("\n")
    cells = [line.strip() for line in lines if not line.startswith("#")]
    has_header = table.names and len(table.lines) >= graph.num_vertices
    return (
        cells[cells.index(table.names[0]) + 1 :]
        if has_header and table.names[0] in cells
        else cells
    )


def _classes_in_order(cells: list[str], graph: GraphData) -> list[str]:
    graph.check_own_order()
    n, filled = graph.num_vertices, [cell for cell in cells if cell]
    if len(filled) == n:  # with a class for every vertex, the blank lines are only spacing
        cells = filled
    if len(cells) < n or any(cells[n:]):
        raise InputError(
            f"{len(filled):,} classes for the graph's {n:,} vertices; "
            "expected a class per line, or a table with the header id,class"
        )
    return [_class_name(cell) for cell in cells[:n]]


def _classes_by_id(
    table: VertexTable, id_column: int, cells: list[str], graph: GraphData
) -> list[str]:
    """An edge list lacks the vertices without edges, which a table of all vertices has."""
    positions, classes = table.positions(id_column, strangers=True), [""] * graph.num_vertices
    if len(strangers := np.flatnonzero(positions < 0)):
        if not graph.has_ids or len(np.unique(positions)) <= graph.num_vertices / 2 + 1:
            table.positions(id_column)  # raises, since these are the ids of another graph
        logging.getLogger("gpucoarsen").warning(
            "left out %d rows of classes for vertices that the graph lacks, first on line %d",
            *(len(strangers), table.lines[strangers[0]]),
        )
    for line, v, cell in zip(table.lines, positions.tolist(), cells):
        if v >= 0:
            if classes[v] not in ("", _class_name(cell)):
                raise LineError(line, f"{graph.name_of(v)} already has another class")
            classes[v] = _class_name(cell)
    return classes


@lru_cache(MAX_CONSTRAINTS)  # so that the vertices of a class share one string
def _class_name(cell: str) -> str:
    """1, 1.0 and "1" are one class."""
    cell = cell.strip('"')
    number = whole_number_in(cell)
    return cell if number is None else str(number)


def read_targets(spec: str, k: int) -> list[float]:
    """Numbers parted by commas, or a file as for gpmetis -tpwgts: lines of "block = share"."""
    try:
        return [float(share) for share in spec.split(",")]
    except ValueError:
        pass
    shares: dict[int, float] = {}
    with errors_in(spec):
        for line, content in enumerate(
            normalise(load(spec).data, None, ONLY_UTF8).decode().split("\n"), 1
        ):
            if not content.strip() or content.lstrip().startswith(("%", "#")):
                continue
            found = _TARGET.fullmatch(content.strip())
            if not found or not int(found[1]) <= int(found[2] or found[1]) < k:
                raise LineError(
                    line, f"expected 'block = share' or 'first-last = share', below {k}"
                )
            blocks = range(int(found[1]), int(found[2] or found[1]) + 1)
            shares.update(dict.fromkeys(blocks, float(found[3])))
        if not shares:
            raise InputError("the file holds no targets")
        rest = (1 - sum(shares.values())) / max(k - len(shares), 1)
        if len(shares) < k and rest <= 0:
            raise InputError("the shares leave nothing for the blocks that are not listed")
    return [shares.get(block, rest) for block in range(k)]
