"""Reading partitions, fixed vertices and target weights."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph import Graph
from gpucoarsen.io.cells import whole_number_in
from gpucoarsen.io.reading import errors_in, load
from gpucoarsen.io.text import LineError, normalise
from gpucoarsen.io.tokens import tokenise
from gpucoarsen.io.writing import TEXT_MARK

_HEADER = re.compile(rb'^[ \t]*"?id"?[ ]*([,;\t| ])[ ]*"?(block|cluster)\b.*\n', re.I | re.M)
_HEADER_BYTES = 4096
_TARGET = re.compile(
    r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?\s*(?::\s*0\s*)?=\s*(\d*\.?\d+(?:e-?\d+)?)", re.I
)


def read_labels(path: Path, graph: Graph, k: int | None = None, partial: bool = False) -> Array:
    """A block per line, or `id,block` rows. With `partial`, -1 or a missing id means "free"."""
    low, high = -partial, min(k or graph.num_vertices, graph.num_vertices) - 1
    with errors_in(path):
        text = normalise(load(path).data, None)
        header = _HEADER.search(text[:_HEADER_BYTES])
        if header:
            first_line = text.count(b"\n", 0, header.end()) + 1
            body, delimiter = text[header.end() :].decode(), header[1].decode()
            return _read_by_id(body, delimiter, first_line, graph, low, high)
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


def _read_by_id(
    body: str, delimiter: str, first_line: int, graph: Graph, low: int, high: int
) -> Array:
    ids = graph.ids + graph._first_number if graph._ids is None else graph.ids
    positions = {str(name): position for position, name in enumerate(ids.tolist())}
    labels = np.full(len(ids), -2)
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [
            (first_line + reader.line_num - 1, [cell.strip() for cell in row]) for row in reader
        ]
    except csv.Error as error:
        raise LineError(first_line + reader.line_num - 1, str(error)) from error
    for line, cells in rows:
        if not any(cells):
            continue
        name, block = [*cells, ""][:2]
        position = positions.get(name.removeprefix(TEXT_MARK), positions.get(name))
        if position is None:
            raise LineError(line, f"the graph has no vertex {name!r}")
        number = whole_number_in(block)
        if number is None or not low <= number <= high:
            raise LineError(line, f"the block {block!r} is not a whole number from {low} to {high}")
        if labels[position] not in (-2, number):
            raise LineError(line, f"the vertex {name!r} already has another block")
        labels[position] = number
    if labels.min() < low == 0:
        raise InputError(f"{graph._name_of(int(labels.argmin()))} has no block")
    return np.maximum(labels, -1)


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
