"""Reading partitions, fixed vertices, classes of vertices and target weights."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import MAX_CONSTRAINTS, Loads, class_loads
from gpucoarsen.io.reading import errors_in, load
from gpucoarsen.io.tables.cells import whole_number_in
from gpucoarsen.io.text import LineError, normalise
from gpucoarsen.io.tokens import tokenise
from gpucoarsen.io.writing import TEXT_MARK

_HEADER = re.compile(rb'^[ \t]*"?id"?[ ]*([,;\t| ])[ ]*"?(block|cluster)\b.*\n', re.I | re.M)
_CLASS_HEADER = re.compile(rb'^[ \t]*"?id"?[ ]*([,;\t| ])[ ]*"?\w.*\n', re.I | re.M)
_HEADER_BYTES = 4096
_VERTEX_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")
_TARGET = re.compile(
    r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?\s*(?::\s*0\s*)?=\s*(\d*\.?\d+(?:e-?\d+)?)", re.I
)


def read_labels(path: Path, graph: GraphData, k: int | None = None, partial: bool = False) -> Array:
    """A block per line, or `id,block` rows. With `partial`, -1 or a missing id means "free"."""
    low, high = -partial, min(k or graph.num_vertices, graph.num_vertices) - 1
    with errors_in(path):
        text = normalise(load(path).data, None)
        header = _HEADER.search(text[:_HEADER_BYTES])
        if header:
            return _labels_by_id(text, header, graph, low, high)
        tokens = tokenise(text)
        for row in np.flatnonzero(np.diff(tokens.offsets) > 1)[:1]:
            raise LineError(
                tokens.line(row)[0], "expected one block per line, or the header id,block"
            )
        labels = tokens.integers(slice(None), "the block", low, high)
        if len(labels) != graph.num_vertices:
            raise InputError(
                f"{len(labels):,} blocks for the graph's {graph.num_vertices:,} vertices"
            )
        return labels


def read_classes(path: Path, graph: GraphData) -> Loads:
    """A constraint per class, from a class per line or `id,class` rows. An empty class is none."""
    with errors_in(path):
        text = normalise(load(path).data, None)
        header = _CLASS_HEADER.search(text[:_HEADER_BYTES])
        classes = _classes_by_id(text, header, graph) if header else _classes_by_line(text, graph)
        names = sorted(set(classes) - {""}, key=lambda name: (len(name), name))
        if not names:
            raise InputError("the file has 0 classes")
        columns = {name: column for column, name in enumerate(names)}
        numbers = np.array([columns.get(name, -1) for name in classes])
        return class_loads(numbers, [f"class {name}" for name in names])


def _classes_by_line(text: bytes, graph: GraphData) -> list[str]:
    lines = text.decode().removesuffix("\n").split("\n")
    n, cells = graph.num_vertices, [line.strip() for line in lines if not line.startswith("#")]
    filled = [cell for cell in cells if cell]
    if len(filled) == n:  # with a class for every vertex, the blank lines are only spacing
        cells = filled
    if len(cells) < n or any(cells[n:]):
        raise InputError(
            f"{len(filled):,} classes for the graph's {n:,} vertices; "
            "expected a class per line and no header, or the header id,class"
        )
    return [_class_name(cell) for cell in cells[:n]]


def _classes_by_id(text: bytes, header: re.Match[bytes], graph: GraphData) -> list[str]:
    classes = [""] * graph.num_vertices
    for line, v, cell in _rows_by_id(text, header, graph):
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


def _labels_by_id(
    text: bytes, header: re.Match[bytes], graph: GraphData, low: int, high: int
) -> Array:
    labels = np.full(graph.num_vertices, -2)
    for line, v, block in _rows_by_id(text, header, graph):
        number = whole_number_in(block)
        if number is None or not low <= number <= high:
            raise LineError(line, f"the block {block!r} is not a whole number from {low} to {high}")
        if labels[v] not in (-2, number):
            raise LineError(line, f"{graph.name_of(v)} already has another block")
        labels[v] = number
    if labels.min() < low == 0:
        raise InputError(f"{graph.name_of(int(labels.argmin()))} has no block")
    return np.maximum(labels, -1)


def _rows_by_id(
    text: bytes, header: re.Match[bytes], graph: GraphData
) -> Iterator[tuple[int, int, str]]:
    """For each row below the header: its line, its vertex's position, and its second cell."""
    above, body = text.count(b"\n", 0, header.end()), io.StringIO(text[header.end() :].decode())
    reader = csv.reader(body, delimiter=header[1].decode(), skipinitialspace=True)
    position_of = positions_in(graph)
    try:
        for row in reader:
            line, cells = above + reader.line_num, [cell.strip() for cell in row]
            if any(cells):
                name, value = [*cells, ""][:2]
                position = position_of(name)
                if position is None:
                    raise LineError(line, f"the graph has no vertex {name!r}")
                yield line, position, value
    except csv.Error as error:
        raise LineError(above + reader.line_num, str(error)) from error


def positions_in(graph: GraphData) -> Callable[[str], int | None]:
    """A graph without ids gets no table of them, which would take more memory than a run."""
    if graph.own_ids is not None:
        positions = {str(name): position for position, name in enumerate(graph.own_ids.tolist())}
        return lambda name: positions.get(name.removeprefix(TEXT_MARK), positions.get(name))

    def by_number(name: str) -> int | None:
        found = _VERTEX_NUMBER.fullmatch(name.removeprefix(TEXT_MARK))
        position = int(found[0]) - graph.first_number if found else -1
        return position if 0 <= position < graph.num_vertices else None

    return by_number


def read_targets(spec: str, k: int) -> list[float]:
    """Numbers parted by commas, or a file as for gpmetis -tpwgts: lines of "block = share"."""
    try:
        return [float(share) for share in spec.split(",")]
    except ValueError:
        pass
    shares: dict[int, float] = {}
    with errors_in(spec):
        for line, content in enumerate(normalise(load(spec).data, None).decode().split("\n"), 1):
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
