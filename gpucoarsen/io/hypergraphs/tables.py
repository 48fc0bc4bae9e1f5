"""Text tables: a net on each line, or a pin on each line where the header or the options say so."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import option_for
from gpucoarsen.graph.columns.content import is_whole
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.columns.names import pin_columns
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import from_sizes, numbered
from gpucoarsen.graph.hypergraphs.pins import chosen_pin_columns, from_pin_columns
from gpucoarsen.io.findings import BY_OPTION, Finding, Reading
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.tables.adjacency_list import has_named_lists, named_list
from gpucoarsen.io.tables.cells import id_array, number_column
from gpucoarsen.io.tables.comments import comment_mark, comments_from
from gpucoarsen.io.tables.delimiter import checked_delimiter, doubt_between, word_for
from gpucoarsen.io.tables.header import (
    MOST_TITLE_ROWS,
    could_be_a_header,
    doubt_about,
    is_above_numbers,
)
from gpucoarsen.io.tables.layout import SAMPLE_BYTES
from gpucoarsen.io.tables.rows import ANY_MARK, Row, rows_of
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import INTEGER, tokenise

_DELIMITERS = "\t;,|"
_MARK = re.compile(r"sep=.?|```\w*")  # from Excel, or from Markdown
_QUOTED = re.compile(r'"[^"]*"|\[.*\]|\{.*\}')
# What other formats write into their lines, and no name has.
_FOREIGN = {
    re.compile(r"[^()\[\]{}]*[(\[{][^)\]}]*"): "brackets, as in HyperBench's format",
    re.compile(r"\d+=\S+"): "vertex=weight, as in the format HGF of SimpleHypergraphs.jl",
    re.compile(r"\d+:[\d.]+"): "a colon between two numbers, as in LIBSVM's format",
}
_AS_THEY_ARE = Meaning({"format": "nets"}, "takes each cell for a vertex of its row's net")
_FEW_NETS = 3  # so few may well each have a first vertex of their own


def table_reading(text: bytes, options: ReadOptions) -> Reading:
    delimiter, evidence = _delimiter(text, options)
    word = word_for(delimiter)
    findings = [Finding("delimiter", word, evidence, ("--delimiter", word))]
    return Reading(findings, lambda: _read(text, delimiter, options).by_first_mention())


def _delimiter(text: bytes, options: ReadOptions) -> tuple[str, str]:
    """Many nets have one vertex, and a name may hold spaces. So any other character comes first."""
    if options.delimiter:
        return checked_delimiter(options.delimiter), BY_OPTION
    lines = _QUOTED.sub("x", text[:SAMPLE_BYTES].decode(errors="ignore")).split("\n")
    lines = [line.strip() for line in lines if line.strip() and not ANY_MARK.match(line)] or lines
    counts = Counter(mark for line in lines for mark in _DELIMITERS if mark in line)
    if not counts or all(word.isdigit() for line in lines for word in line.split()):
        return " ", "the first lines have no other"
    for mark in (mark for mark in counts if pin_columns(lines[0].split(mark))):
        return mark, "it parts the header's names"
    (best, count), *others = counts.most_common()
    if "\t" in counts and all("\t" in line for line in lines):
        best, count, others = "\t", len(lines), []  # no name holds a tab
    for rival in [mark for mark, own in others if 2 * own > count]:
        raise doubt_between(best, rival)
    if 4 * count < sum(" " in line and best not in line for line in lines):
        raise doubt_between(best, " ")
    return best, f"it is in {count:,} of the first {len(lines):,} lines"


def _read(text: bytes, delimiter: str, options: ReadOptions) -> GraphData:
    if plain := _plain_nets(text, delimiter, options):
        return plain
    rows = list(rows_of(text.decode(), delimiter))
    if (comments := comment_mark(text, delimiter, rows, options)) is not ANY_MARK:
        rows = list(rows_of(text.decode(), delimiter, comments))
    skipped = [row.line for row in (*rows[:1], *rows[-1:]) if _MARK.fullmatch(row.cells[0])]
    rows = [row for row in rows if row.line not in skipped]
    if not rows:
        raise InputError("the file holds no data")
    skipped += comments_from(text, rows[0].line, delimiter, comments)
    start = _start_of_data(rows, delimiter, options)
    header = rows[start - 1].cells if start else []
    skipped += [row.line for row in rows[: max(start - 1, 0)]]
    announce_skipped(text, skipped + [row.line for row in rows[start:] if row.cells == header])
    rows = [row for row in rows[start:] if row.cells != header]
    if not rows:
        raise InputError("the file holds a header, but no data")
    nets = [[cell for cell in row.cells if cell] for row in rows]
    if options.format != "nets" and has_named_lists(nets, delimiter):
        return _from_named_nets([named_list(cells, delimiter) or cells for cells in nets], options)
    if options.source is not None or options.target is not None or pin_columns(header):
        return _from_pin_rows(header, rows, delimiter, options)
    if options.format == "adjlist":
        return _from_named_nets(nets, options)
    if options.format != "nets":
        _check_are_nets(header, nets)
    return _from_nets(nets, options)


def _start_of_data(rows: list[Row], delimiter: str, options: ReadOptions) -> int:
    """The number of rows above it: any titles, and then the header."""
    if options.header is False:
        return 0
    chosen = {
        str(c).casefold() for c in options.choices[:2] if c is not None and not str(c).isdigit()
    }
    for index, row in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        below = [other for other in rows[index + 1 :] if other.cells != row.cells]
        if chosen and chosen <= {cell.casefold() for cell in row.cells}:
            return index + 1
        if not set(row.cells).isdisjoint(cell for other in below for cell in other.cells):
            break
        if pin_columns(row.cells) and all(len(other.cells) <= row.written for other in below):
            return index + 1
        is_above_lists = has_named_lists([other.cells for other in below], delimiter)
        if not named_list(row.cells, delimiter) and (
            is_above_lists or is_above_numbers(row, below)
        ):
            return index + 1
    first, below = rows[0], [row for row in rows[1:] if row.cells != rows[0].cells]
    is_apart = set(first.cells).isdisjoint(cell for row in below for cell in row.cells)
    is_like_a_header = (
        is_apart and could_be_a_header(first) and not named_list(first.cells, delimiter)
    )
    if (
        options.header is None
        and below
        and is_like_a_header
        and not all(map(is_whole, below[0].cells))
    ):
        raise doubt_about(first)
    return int(bool(options.header))


def _check_are_nets(header: list[str], nets: list[list[str]]) -> None:
    """Raises if the rows could well be something else."""
    sizes, cells = set(map(len, nets)), Counter(cell for net in nets for cell in net)
    if sizes == {1}:
        raise two_readings(
            "each row has a single vertex, as in ScHoLP's list of simplices, whose sizes are in a "
            "file nverts. Put each net on a line, or see --delimiter",
            _AS_THEY_ARE,
        )
    for pattern, cause in _FOREIGN.items():
        if 2 * sum(any(map(pattern.fullmatch, net)) for net in nets) > len(nets):
            raise two_readings(f"the rows have {cause}, which is not supported", _AS_THEY_ARE)
    if len(sizes) == 1 < len(nets[0]) - 1 and 2 * sum(len(set(n)) < len(n) for n in nets) > len(
        nets
    ):
        raise two_readings(
            "most rows repeat a cell, so this may be an incidence matrix",
            Meaning({"format": "matrix"}, "takes each row for a vertex"),
            Meaning({"format": "matrix", "transpose": True}, "takes each for a net"),
            _AS_THEY_ARE,
        )
    firsts = {net[0] for net in nets}
    are_edges = not all(map(is_whole, cells)) and any(net[-1] in firsts for net in nets)
    if len(sizes) == 1 and (header or (sizes == {2} and not are_edges)):
        ends = [option_for(header, column) for column in (0, 1)]
        raise two_readings(
            "each row may be one pin",
            Meaning({"source": ends[1], "target": ends[0]}, "has the net first"),
            Meaning({"source": ends[0], "target": ends[1]}, "has the vertex first"),
            _AS_THEY_ARE,
        )
    if len(nets) > _FEW_NETS and all(cells[v] == 1 for v in firsts) and max(cells.values()) > 1:
        raise two_readings(
            "no row's first cell comes up again, so it may name the net",
            Meaning({"format": "adjlist"}, "takes it so"),
            _AS_THEY_ARE,
        )


def _plain_nets(text: bytes, delimiter: str, options: ReadOptions) -> GraphData | None:
    """The quick way, if all ids are integers, and the rows can only be nets."""
    if options.header or options.format == "adjlist" or options.comments is False:
        return None
    tokens = tokenise(text, delimiter)
    if (
        not len(tokens.values)
        or tokens.kinds.max() != INTEGER
        or options.choices[:2] != (None, None)
    ):
        return None
    if delimiter != " " and b" " in b"".join(text.replace(b", ", b",").split(b" \n")).strip():
        return None  # the spaces may lie within names
    (ids, pins), sizes = numbered(tokens.values), np.diff(tokens.offsets)
    starts, sizes = tokens.offsets[:-1][sizes > 0], sizes[sizes > 0]
    is_even = sizes.min() == sizes.max()
    has_repeats = is_even and len(set(pins[: sizes[0]].tolist())) < sizes[0]
    may_be_names = np.bincount(pins)[pins[starts]].max() == 1
    if (is_even and (sizes[0] < 3 or len(ids) < 3 or has_repeats)) or may_be_names:
        return None
    announce_skipped(text, comments_from(text, tokens.error_at(0, "").line, " ", ANY_MARK))
    _refuse_weight(options)
    return replace(from_sizes(len(ids), sizes, pins), own_ids=ids)


def _from_nets(nets: list[list[str]], options: ReadOptions) -> GraphData:
    _refuse_weight(options)
    ids, pins = numbered(id_array([cell for net in nets for cell in net]))
    return replace(from_sizes(len(ids), np.array(list(map(len, nets))), pins), own_ids=ids)


def _from_named_nets(rows: list[list[str]], options: ReadOptions) -> GraphData:
    names = [cells[0] for cells in rows]
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"the net {name!r} is listed in {count} rows")
    return replace(_from_nets([cells[1:] for cells in rows], options), net_ids=id_array(names))


def _from_pin_rows(
    header: list[str], rows: list[Row], delimiter: str, options: ReadOptions
) -> GraphData:
    width = max([len(header), *(len(row.cells) for row in rows)])
    columns = chosen_pin_columns(header, width, options.choices)
    for row in rows:
        if header and len(row.cells) > len(header) and row.written != rows[0].written:
            raise LineError(row.line, f"{len(row.cells)} cells, but the header has {len(header)}")
        for role, column in zip(("vertex", "net", "weight"), columns):
            if column >= len(row.cells) or not row.cells[column]:
                raise LineError(row.line, f"the {role} (column {column + 1}) is missing")
    vertices, nets, *weights = ([row.cells[column] for row in rows] for column in columns)
    lines = [row.line for row in rows]
    numbers = (number_column(cells, lines, delimiter, options.decimal) for cells in weights)
    return from_pin_columns(id_array(vertices), id_array(nets), *numbers)


def _refuse_weight(options: ReadOptions) -> None:
    if options.weight is not None and not options.unweighted:
        raise InputError("--weight names a column of a table of pins, but each row here is a net")
