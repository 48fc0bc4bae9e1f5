"""Pieces of edge lists. A piece has the lines that begin in a range of the file's bytes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np

from gpucoarsen.dask.reading.arcs import Arcs, BadRow, Skipped
from gpucoarsen.dask.reading.ends import Conversion
from gpucoarsen.dask.reading.piece import ColumnChoice, EdgeFile, Piece, checked_columns
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import Columns
from gpucoarsen.graph.columns.content import looks_numeric
from gpucoarsen.graph.columns.names import paired_ends, usual_ends
from gpucoarsen.io import detection
from gpucoarsen.io.hypergraphs.reading import hypergraph_format
from gpucoarsen.io.reading import load
from gpucoarsen.io.skipped import quoted_line
from gpucoarsen.io.tables.body import even_rows
from gpucoarsen.io.tables.comments import comments_from
from gpucoarsen.io.tables.edge_list import KONECT, columns_in, read_edge_cells, read_plain_edges
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, Layout, find_layout
from gpucoarsen.io.tables.rows import rows_of
from gpucoarsen.io.text import LineError, normalise

HEAD_BYTES = SAMPLE_BYTES
PIECE_BYTES = 2**24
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
    for row in layout.sizes:
        raise LineError(row.line, "this row is not a whole edge; --header skips it")
    layout = layout._replace(sample=list(even_rows(layout.sample, layout)))
    names = layout.header.cells if layout.header else []
    columns = choice.of(names, partial(_columns_in, layout, file))
    layout.mention_doubts("delimiter", "header")
    above = [line for line in layout.skipped(text) if line < layout.first.line]
    layout = layout._replace(rows=[], findings=[], sample=layout.sample[:1])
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
    is_header = len(names) > 1 or usual_ends(words) or paired_ends(words)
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
            layout = layout._replace(sample=[layout.first._replace(line=1)])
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
    arcs, repeats = _parse(text, file, layout, columns, convert)
    lines = [*above, *repeats, *comments_from(text, layout.first.line, layout.delimiter)]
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
        text, layout, columns, file.options, even=True
    )
    try:
        return convert(sources, targets, weights), repeats
    except BadRow as bad:
        raise LineError(lines[bad.index], bad.cause) from None


def _columns_in(layout: Layout, file: EdgeFile) -> Columns:
    chosen = columns_in(layout, file.options.choices)
    ends = (
        [row.cells[c] for row in layout.sample if c < len(row.cells)] for c in chosen.columns[:2]
    )
    sources, targets = map(np.array, ends)
    return checked_columns(chosen, sources, targets)
