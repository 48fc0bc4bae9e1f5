"""Text tables: a net on each line, or a pin on each line where the header or the options say so."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.columns.choice import Columns, option_for
from gpucoarsen.graph.columns.content import is_whole
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.columns.names import pin_columns
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import from_sizes, numbered
from gpucoarsen.graph.hypergraphs.pins import chosen_pin_columns, from_pin_columns
from gpucoarsen.io.findings import BY_OPTION, Reading
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped, start_of_line
from gpucoarsen.io.tables import header as headers
from gpucoarsen.io.tables.adjacency_list import has_named_lists, named_list
from gpucoarsen.io.tables.cells import id_array, numbered_ids
from gpucoarsen.io.tables.delimiter import doubt_between
from gpucoarsen.io.tables.edge_list import read_edge_cells
from gpucoarsen.io.tables.header import MOST_TITLE_ROWS, Top
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, Layout, find_layout
from gpucoarsen.io.tables.rows import ANY_MARK, Row
from gpucoarsen.io.tokens import INTEGER, tokenise

_DELIMITERS = "\t;,|"
_MARK = re.compile(r"sep=.?|```\w*")  # from Excel, or from Markdown
_SPACED = re.compile(rb" (?<=\d )[ ]*\d")  # a space within a name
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
    layout = find_layout(text, options._replace(delimiter=delimiter), partial(_top, options))
    findings = [layout.findings[0]._replace(evidence=evidence)]
    return Reading(findings, lambda: _read(text, layout, options).by_first_mention())


def _delimiter(text: bytes, options: ReadOptions) -> tuple[str, str]:
    """Many nets have one vertex, and a name may hold spaces. So any other character comes first."""
    if options.delimiter:
        return options.delimiter, BY_OPTION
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
    if (rival := first_of(mark for mark, own in others if 2 * own > count)) is not None:
        raise doubt_between(best, rival)
    if 4 * count < sum(" " in line and best not in line for line in lines):
        raise doubt_between(best, " ")
    return best, f"it is in {count:,} of the first {len(lines):,} lines"


def _top(options: ReadOptions, rows: list[Row], head: str, delimiter: str) -> Top:
    """A header names the columns of pins, or has words above numbers or lists."""
    rows = rows[bool(_MARK.fullmatch(rows[0].cells[0])) :]
    for index, row in enumerate(rows[: MOST_TITLE_ROWS + 1] if options.header is not False else []):
        below = [other for other in rows[index + 1 :] if other.cells != row.cells]
        is_header = headers.has_chosen_names(row.cells, options)
        if not is_header and any(not set(row.cells).isdisjoint(other.cells) for other in below):
            break
        names_pins = pin_columns(row.cells) and all(len(r.cells) <= row.written for r in below)
        is_above = headers.is_above_numbers(row, below) or has_named_lists(
            _cells_of(below), delimiter
        )
        if is_header or names_pins or (is_above and not named_list(row.cells, delimiter)):
            return Top(row, [], rows[index + 1 :], "")
    return Top(rows[0], [], rows[1:], "") if options.header and rows else Top(None, [], rows, "")


def _read(text: bytes, layout: Layout, options: ReadOptions) -> GraphData:
    header, delimiter = layout.header.cells if layout.header else [], layout.delimiter
    has_lists = options.format != "nets" and has_named_lists(_cells_of(layout.sample), delimiter)
    if not has_lists and (options.choices[:2] != (None, None) or pin_columns(header)):
        return _from_pin_rows(text, layout, header, options)
    if options.weight is not None and not options.unweighted:
        raise InputError("--weight names a column of a table of pins, but each row here is a net")
    are_named, net_ids = has_lists or options.format == "adjlist", None
    if not are_named and (plain := _integer_nets(text, layout)):
        (sizes, cells), skipped = plain, []
    else:
        rows = [row for row in layout.all_rows(text) if row.line >= layout.first.line]
        skipped = [row.line for row in rows if row.cells == header]
        skipped += [rows[-1].line] if _MARK.fullmatch(rows[-1].cells[0]) else []
        nets = _cells_of(row for row in rows if row.line not in skipped)
        if are_named:
            net_ids, nets = _names_and_nets(nets, delimiter if has_lists else None)
        sizes, cells = np.array(list(map(len, nets))), id_array(list(chain.from_iterable(nets)))
    ids, pins = numbered(cells)
    if not are_named and options.header is None and not header and ids.dtype == object:
        is_apart = len(sizes) > 1 and pins[sizes[0] :].min() > pins[: sizes[0]].max()
        if is_apart and headers.could_be_a_header(layout.first):
            raise headers.doubt_about(layout.first)
    if not are_named and options.format != "nets":
        _check_are_nets(header, _cells_of(layout.sample), sizes, pins)
    announce_skipped(text, layout.skipped(text) + skipped)
    return replace(from_sizes(len(ids), sizes, pins), own_ids=ids, net_ids=net_ids)


def _cells_of(rows: Iterable[Row]) -> list[list[str]]:
    return [list(filter(None, row.cells)) for row in rows]


def _integer_nets(text: bytes, layout: Layout) -> tuple[Array, Array] | None:
    """The quick way to the nets' sizes and their cells, if all are integers."""
    if layout.comments is not ANY_MARK or not layout.first.cells[0].lstrip("-").isdigit():
        return None
    start = start_of_line(text, layout.first.line)
    tokens = tokenise(text, layout.delimiter, start)
    if tokens.kinds.max() != INTEGER or (layout.delimiter != " " and _SPACED.search(text, start)):
        return None
    sizes = np.diff(tokens.offsets)
    return sizes[sizes > 0], tokens.values


def _names_and_nets(rows: list[list[str]], delimiter: str | None) -> tuple[Array, list[list[str]]]:
    """With a delimiter, the rows have forms such as "e1: a, b"."""
    rows = [named_list(cells, delimiter) or cells for cells in rows] if delimiter else rows
    names = [cells[0] for cells in rows]
    ((name, count),) = Counter(names).most_common(1)
    if count > 1:
        raise InputError(f"the net {name!r} is listed in {count} rows")
    return id_array(names), [cells[1:] for cells in rows]


def _check_are_nets(header: list[str], sample: list[list[str]], sizes: Array, pins: Array) -> None:
    """Raises if the rows could well be something else."""
    if sizes.max() == 1:
        raise two_readings(
            "each row has a single vertex, as in ScHoLP's list of simplices, whose sizes are in a "
            "file nverts. Put each net on a line, or see --delimiter",
            _AS_THEY_ARE,
        )
    for pattern, cause in _FOREIGN.items():
        if 2 * sum(any(map(pattern.fullmatch, net)) for net in sample) > len(sample):
            raise two_readings(f"the rows have {cause}, which is not supported", _AS_THEY_ARE)
    width = sizes[0] if sizes.min() == sizes.max() else 0
    if width > 2 and 2 * sum(len(set(net)) < width for net in sample) > len(sample):
        raise two_readings(
            "most rows repeat a cell, so this may be an incidence matrix",
            Meaning({"format": "matrix"}, "takes each row for a vertex"),
            Meaning({"format": "matrix", "transpose": True}, "takes each for a net"),
            _AS_THEY_ARE,
        )
    firsts, counts = pins[sizes.cumsum() - sizes], np.bincount(pins)
    are_edges = width == 2 and not is_whole(sample[0][0]) and np.isin(pins[1::2], firsts).any()
    if width and (header or (width == 2 and not are_edges)):
        ends = [option_for(header, column) for column in (0, 1)]
        raise two_readings(
            "each row may be one pin",
            Meaning({"source": ends[1], "target": ends[0]}, "has the net first"),
            Meaning({"source": ends[0], "target": ends[1]}, "has the vertex first"),
            _AS_THEY_ARE,
        )
    if len(sizes) > _FEW_NETS and counts[firsts].max() == 1 < counts.max():
        raise two_readings(
            "no row's first cell comes up again, so it may name the net",
            Meaning({"format": "adjlist"}, "takes it so"),
            _AS_THEY_ARE,
        )


def _from_pin_rows(
    text: bytes, layout: Layout, header: list[str], options: ReadOptions
) -> GraphData:
    vertex, net, *weight = chosen_pin_columns(
        header, max(len(header), layout.width), options.choices
    )
    columns = Columns(vertex, net, weight[0] if weight else None)
    body, weights = read_edge_cells(text, layout, columns, options, ("vertex", "net"))
    announce_skipped(text, [*layout.skipped(text), *body.repeats])
    ends = (numbered_ids([cells, cells], body.lines, False) for cells in body.columns)
    vertices, nets = (ids[positions] for ids, positions, _ in ends)
    return from_pin_columns(vertices, nets, weights)
