"""Pieces of edge lists. A piece has the lines that begin in a range of the file's bytes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO, Any

from gpucoarsen.dask.reading.arcs import Arcs, BadRow, Skipped
from gpucoarsen.dask.reading.ends import Conversion
from gpucoarsen.dask.reading.piece import ColumnChoice, EdgeFile, Piece, checked_columns
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.building.ids import number_ids
from gpucoarsen.graph.columns.choice import Columns
from gpucoarsen.graph.columns.content import looks_numeric
from gpucoarsen.graph.columns.names import named_ends
from gpucoarsen.io import detection
from gpucoarsen.io.hypergraphs.reading import hypergraph_format
from gpucoarsen.io.reading import load
from gpucoarsen.io.skipped import quoted_line
from gpucoarsen.io.tables.cells import id_array
from gpucoarsen.io.tables.comments import comment_mark, comments_from
from gpucoarsen.io.tables.edge_list import (
    KONECT,
    check_first_row,
    columns_in,
    read_edge_cells,
    read_plain_edges,
)
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, Layout, find_layout
from gpucoarsen.io.tables.rows import ANY_MARK, rows_of
from gpucoarsen.io.tables.shapes import shape_of
from gpucoarsen.io.text import LineError, normalise

HEAD_BYTES = SAMPLE_BYTES
PIECE_BYTES = 2**24
_KEPT_ROWS = 20  # of a file's first, by which each piece knows what its columns hold
NOT_EDGES = "only edge lists, Parquet, .npy and DGL's chunks can be read in shards"


def text_pieces(file: EdgeFile, head: bytes, compressed: bool, choice: ColumnChoice) -> list[Piece]:
    """A file is one piece if its lines cannot be found without reading it from the start."""
    is_plain = b"\0" not in head and b"\n" in head
    text = _whole_lines(head, is_plain, file)
    format = detection.marked_format(text) or detection.named_format(file.path.name)
    format = format or hypergraph_format(file.path.name, text)
    if format not in (None, "table") and not file.options.format:
        raise InputError(f"this file has the format {format}, but {NOT_EDGES}")
    if file.options.directed and (konect := KONECT.match(text)) and konect[1].lower() == b"sym":
        raise InputError("this file's header says that it is undirected; leave out --directed")
    if len(head) < HEAD_BYTES and _has_no_edges(text):
        return []
    layout = find_layout(text, file.options, is_cut=len(head) >= HEAD_BYTES)
    if (row := first_of(layout.sizes)) is not None:
        raise LineError(row.line, "this row is not a whole edge; --header skips it")
    names = layout.header.cells if layout.header else []
    columns = choice.of(names, partial(_columns_in, text, layout, file))
    above = [line for line in layout.skipped(text) if line < layout.first.line]
    layout = layout._replace(rows=[], findings=[], sample=layout.sample[:_KEPT_ROWS])
    if compressed or not is_plain:
        return [Piece(file, partial(_read_whole, file, layout, columns, above))]
    starts = range(0, file.path.stat().st_size, PIECE_BYTES)
    return [
        Piece(file, partial(_read_range, file, layout, columns, [] if s else above, s))
        for s in starts
    ]


def _whole_lines(head: bytes, is_plain: bool, file: EdgeFile) -> bytes:
    if len(head) < HEAD_BYTES:
        return normalise(head, file.options.encoding)
    text = normalise(head[: head.rfind(b"\n") + 1] if is_plain else head, file.options.encoding)
    return text[: text.rfind(b"\n") + 1]


def _has_no_edges(text: bytes) -> bool:
    """Tools that write in parts leave some empty, or with only a header."""
    rows = list(islice(rows_of(text.decode(), "\t", is_cut=True), 2))
    if len(rows) != 1:
        return not rows
    names = [name for cell in rows[0].cells for name in re.split("[,;|]", cell)]
    words = " ".join(names).split()
    is_header = len(names) > 1 or named_ends(words)
    return bool(is_header) and not any(map(looks_numeric, words))


def _read_whole(
    file: EdgeFile, layout: Layout, columns: Columns, above: list[int], convert: Conversion
) -> Any:
    """`above` has the lines that were skipped above the first edge."""
    return _accounted(load(file.path).data, file, layout, columns, above, "", convert)


def _read_range(
    file: EdgeFile,
    layout: Layout,
    columns: Columns,
    above: list[int],
    start: int,
    convert: Conversion,
) -> Any:
    with file.path.open("rb") as stream:
        if start:
            layout = layout._replace(sample=[layout.first._replace(line=1), *layout.sample[1:]])
        first, end = _line_start(stream, start), _line_start(stream, start + PIECE_BYTES)
        stream.seek(first)
        try:
            place = f"counted from byte {first:,}, " if start else ""
            return _accounted(
                stream.read(end - first), file, layout, columns, above, place, convert
            )
        except LineError as error:
            raise LineError(_lines_before(stream, first) + error.line, error.cause) from None


def _line_start(stream: IO[bytes], position: int) -> int:
    """Of the first line that begins at this position or later."""
    stream.seek(max(position - 1, 0))
    if position:
        stream.readline()
    return stream.tell()


def _lines_before(stream: IO[bytes], position: int) -> int:
    stream.seek(0)
    sizes = (min(PIECE_BYTES, position - start) for start in range(0, position, PIECE_BYTES))
    return sum(stream.read(size).count(b"\n") for size in sizes)


def _accounted(
    data: bytes,
    file: EdgeFile,
    layout: Layout,
    columns: Columns,
    above: list[int],
    place: str,
    convert: Conversion,
) -> Any:
    """The piece's arcs, with the lines that it skips. Only the client can give a notice."""
    text = normalise(data, file.options.encoding)
    if layout.comments is ANY_MARK:
        later = comment_mark(text, layout.delimiter, layout.sample, file.options)
        layout = layout._replace(comments=later)
    arcs, repeats = _parse(text, file, layout, columns, convert)
    lines = [
        *above,
        *repeats,
        *comments_from(text, layout.first.line, layout.delimiter, layout.comments),
    ]
    if arcs is None or not lines:
        return arcs
    skipped = Skipped(len(lines), f"in {file.path.name}, {place}{quoted_line(text, min(lines))}")
    if isinstance(arcs, Arcs):
        return arcs._replace(skipped=skipped)
    return arcs._replace(arcs=arcs.arcs._replace(skipped=skipped))


def _parse(
    text: bytes, file: EdgeFile, layout: Layout, columns: Columns, convert: Conversion
) -> tuple[Any, Sequence[int]]:
    """The arcs, and the lines that repeat the header.

    The cells are read where the fast way fails, because they know the line of a bad row.
    """
    if table := read_plain_edges(text, layout, columns, file.options):
        with suppress(BadRow):
            return convert(*table), ()
    ((sources, targets), lines, repeats), weights = read_edge_cells(
        text, layout, columns, file.options
    )
    try:
        return convert(sources, targets, weights), repeats
    except BadRow as bad:
        raise LineError(lines[bad.index], bad.cause) from None


def _columns_in(text: bytes, layout: Layout, file: EdgeFile) -> Columns:
    """By the rules for a file in memory, but from its first rows alone."""
    options = file.options
    if not options.choices.is_edge_list and (shape := shape_of(text, layout)[0]) != "edgelist":
        raise InputError(f"this file has the format {shape}, but {NOT_EDGES}")
    columns = checked_columns(columns_in(text, layout, options.choices))
    rows = [row.cells for row in layout.sample if len(row.cells) > max(columns[:2])]
    if options.header is None and rows:
        ends = id_array([cells[end] for cells in rows for end in columns[:2]])
        check_first_row(layout, columns, *number_ids(ends[0::2], ends[1::2]))
    return columns
