"""Tables that say something about each vertex: its block, its class, or its features."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Flags, Int64s
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.adapters.arrow_columns import arrow_values
from gpucoarsen.graph.columns.choice import option_for
from gpucoarsen.graph.columns.content import is_number
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.binary_loading import load_arrow
from gpucoarsen.io.detection import binary_format
from gpucoarsen.io.id_cells import VertexFinder, cells_for, name_in, text_of
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.tables.body import TextColumn, read_body
from gpucoarsen.io.tables.header import MOST_TITLE_ROWS, Top
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, find_layout
from gpucoarsen.io.tables.rows import Row
from gpucoarsen.io.text import LineError, normalise

# The names of a column of ids, the surest first. Pandas and R leave that of their index empty.
_ID_NAMES = [
    re.compile(names, re.IGNORECASE)
    for names in (
        r"id",
        r"(node|vertex)s?([ _.-]?(id|name))?|nid|.*:id|name|key",
        r"|unnamed: 0|index",
    )
]
_OUR_HEADERS = b"id,block\n", b"id,cluster\n"
_JSON = re.compile(rb"\s*[\[{]")
_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")
_NO_DELIMITER = "\x1f"
_JUDGED_ROWS, _MOST_CHOICES, _WIDE = 200, 6, 1000


def table_in(data: bytes, encoding: str | None, *remedy: str) -> bytes:
    """Parquet as it is, and text as `normalise` leaves it."""
    return data if binary_format("", data) == "parquet" else normalise(data, encoding, *remedy)


class VertexTable:
    """`data` comes from `table_in`. `values` are the wanted column's names, the surest first."""

    def __init__(self, data: bytes, graph: GraphData, values: Sequence[re.Pattern[str]]) -> None:
        self._graph, self._finder, self._values = graph, VertexFinder(graph), values
        self.names: list[str] = []  # of the columns, if there is a header
        self.columns: list[TextColumn] = []
        self.lines: Sequence[int] = []  # of each row
        self.delimiter = ","
        self.is_text = False  # whether its lines are those of a text
        self._parquet: Any = None
        if binary_format("", data) == "parquet":
            self._read_parquet(data)
        elif _JSON.match(data) and (document := _document_in(data)):
            self._read_json(document)
        elif data.strip():
            self._read_text(data)

    def cells(self, column: int) -> list[str]:
        return self.columns[column].to_pylist()

    def id_column(self) -> int | None:
        """By its name, or else as the only column that names a different vertex in each row."""
        named = self._named(_ID_NAMES)
        if named is not None or len(self.columns) < 2:
            return named
        fitting = [column for column in range(min(len(self.columns), 3)) if self._holds_ids(column)]
        if len(fitting) > 1:
            raise InputError(
                f"the columns {fitting[0] + 1} and {fitting[1] + 1} could both hold the vertices; "
                "add a header that calls one of them id"
            )
        return fitting[0] if fitting else None

    def value_column(self, id_column: int | None, what: str, option: str | None = None) -> int:
        """By its name, or else the one that is left. `option` is the one that can choose it."""
        others = [c for c in range(len(self.columns)) if c != id_column and self._name(c) != ""]
        others = others or [c for c in range(len(self.columns)) if c != id_column]
        if not others:
            raise InputError(f"the table has vertices, but no column with their {what}")
        # Less sure names count only where no option could choose.
        for pattern in self._values[: 1 if option else None]:
            if len(named := [c for c in others if pattern.fullmatch(self._name(c))]) == 1:
                return named[0]
        if len(others) == 1:
            return others[0]
        doubt = f"several columns could hold the {what}"
        if not option:
            raise InputError(f"{doubt}; call one of them {what}")
        choices = ({option: option_for(self.names, column)} for column in others[:_MOST_CHOICES])
        raise two_readings(doubt, *(Meaning(choice, "takes that one") for choice in choices))

    def positions(self, column: int, strangers: bool = False) -> Int64s:
        """Of the vertices in a column. With `strangers`, one that the graph lacks gets -1."""
        cells = self.cells(column)
        positions = self._finder.positions(cells)
        if positions.min(initial=0) < 0 and self._is_row_numbers(column):
            self._graph.check_own_order()
            return np.arange(len(cells))
        if not strangers and (row := first_of(np.flatnonzero(positions < 0).tolist())) is not None:
            raise LineError(self.lines[row], f"the graph has no vertex {cells[row]!r}")
        return positions

    def ids(self, column: int, chosen: Flags) -> Array:
        """What these rows call their vertices, as the graph would have it."""
        if self._parquet is not None:
            return arrow_values(self._parquet.column(column))[chosen]
        names: list[Any] = list(map(name_in, self.columns[column].filter(chosen).to_pylist()))
        if self._graph.own_ids is None or self._graph.own_ids.dtype != object:
            names = [int(name) if _INTEGER.fullmatch(name) else name for name in names]
        return np.fromiter(names, object, len(names))

    def _name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else "?"

    def _named(self, patterns: Sequence[re.Pattern[str]]) -> int | None:
        found = (c for p in patterns for c, name in enumerate(self.names) if p.fullmatch(name))
        return next(found, None)

    def _holds_ids(self, column: int) -> bool:
        cells = self.columns[column][: 10 * _JUDGED_ROWS].to_pylist()
        known = sum(self._finder.position(cell) >= 0 for cell in cells)
        return len(set(cells)) == len(cells) and 2 * known > len(cells)

    def _is_row_numbers(self, column: int) -> bool:
        """An index as pandas or R writes it, with a row for each vertex."""
        n, cells = self._graph.num_vertices, self.cells(column)
        counts = any(cells == list(map(str, range(first, first + n))) for first in (0, 1))
        return counts and bool(_ID_NAMES[-1].fullmatch(self._name(column)))

    def _read_parquet(self, data: bytes) -> None:
        import pyarrow as arrow  # slow to import, and most runs never need it

        table = self._parquet = load_arrow(data)
        self.names, self.lines = table.column_names, range(1, len(table) + 1)
        for number, column in enumerate(table.columns):
            if arrow.types.is_integer(column.type) or arrow.types.is_floating(column.type):
                self.columns.append(column.cast("large_string").fill_null(""))
            else:
                self._add_column(arrow_values(column).tolist(), number == self._named(_ID_NAMES))

    def _read_json(self, document: dict[str, Any] | list[Any]) -> None:
        """A value for each id, or one for each vertex in order."""
        values = list(document.values() if isinstance(document, dict) else document)
        if any(isinstance(value, dict | list) for value in values):
            raise InputError("this JSON must have a single number or text for each vertex")
        self.names, self.lines = ["value"], [1] * len(values)
        if isinstance(document, dict):
            self.names.insert(0, "id")
            self._add_column(list(document), are_ids=True)
        self._add_column(values, are_ids=False)

    def _add_column(self, values: list[Any], are_ids: bool) -> None:
        import pyarrow as arrow  # slow to import, and most runs never need it

        cells: Any = ["" if value is None else text_of(value) for value in values]
        cells = cells_for(np.array(cells, object), are_all=False) if are_ids else cells
        self.columns.append(arrow.chunked_array([cells], "large_string"))

    def _read_text(self, text: bytes) -> None:
        lines = text[:SAMPLE_BYTES].decode(errors="ignore").split("\n")[:_JUDGED_ROWS]
        whole_ids = [self._finder.position(line.strip()) >= 0 for line in lines if line.strip()]
        delimiter = _NO_DELIMITER if 2 * sum(whole_ids) > len(whole_ids) else None
        delimiter = "," if text.startswith(_OUR_HEADERS) else delimiter
        layout = find_layout(text, ReadOptions(delimiter=delimiter, comments=False), self._top)
        if (
            layout.width > max(_WIDE, len(layout.rows))
            and text.count(b"\n") < self._graph.num_vertices
        ):
            raise InputError(
                f"a row has {layout.width:,} cells; each vertex needs a row of its own"
            )
        self.names, self.delimiter = layout.header.cells if layout.header else [], layout.delimiter
        width = max(
            len(self.names),
            *(len(r.cells) for r in layout.sample if not self._is_comment(r.cells[0])),
        )
        is_short = all(len(row.cells) == len(self.names) + 1 for row in layout.sample)
        if self.names and is_short and self._named(_ID_NAMES) is None:
            self.names = ["", *self.names]  # R leaves out the name of its index
        self.columns, self.lines, repeats = read_body(text, layout, range(width))
        above = (
            row for row in layout.rows if row.line < layout.first.line and row != layout.header
        )
        skipped = [*repeats, *(row.line for row in above if not self._is_comment(row.cells[0]))]
        if b"#" in text or b"%" in text:
            kept = [not self._is_comment(cell) for cell in self.cells(0)]
            self.columns = [column.filter(kept) for column in self.columns]
            skipped += [line for line, is_kept in zip(self.lines, kept) if not is_kept]
            self.lines = [line for line, is_kept in zip(self.lines, kept) if is_kept]
        announce_skipped(text, skipped)
        self.is_text = True

    def _is_comment(self, first_cell: str) -> bool:
        return first_cell.startswith(("#", "%")) and self._finder.position(first_cell) < 0

    def _top(self, rows: list[Row], head: str, delimiter: str) -> Top:
        """The header has a name that we know, or is the last row of words above the vertices."""
        rows = [row for row in rows if not self._is_comment(row.cells[0])]
        known = [*_ID_NAMES, *self._values]
        for index, (_, cells, _) in enumerate(rows[:MOST_TITLE_ROWS]):
            below = [row.cells for row in rows[index + 1 : index + _JUDGED_ROWS]]
            is_wide = 2 * sum(len(row) > 1 for row in below) > len(below)
            if self._is_data(cells):
                break
            # One word above a table is a title, and several above a list are one of its items.
            fits = (len(cells) > 1) == is_wide or (len(cells) > 1 and cells[0].lower() == "id")
            if fits and any(pattern.fullmatch(cell) for pattern in known for cell in cells):
                return Top(rows[index], [], rows[index + 1 :], "")
        first = next(
            (i for i, row in enumerate(rows[:MOST_TITLE_ROWS]) if self._is_data(row.cells)), 0
        )
        is_header = first and len(rows[first - 1].cells) == len(rows[first].cells) > 1
        return Top(rows[first - 1] if is_header else None, [], rows[first:], "")

    def _is_data(self, cells: list[str]) -> bool:
        """Pandas numbers the columns that have no names, and a vertex may be called "id"."""
        if _ID_NAMES[0].fullmatch(cells[0]) and len(cells) > 1 and not is_number(cells[1]):
            return False
        return bool(cells[0]) and any(is_number(c) or self._finder.position(c) >= 0 for c in cells)


def _document_in(text: bytes) -> Any:
    """None if the text only begins as JSON does."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
