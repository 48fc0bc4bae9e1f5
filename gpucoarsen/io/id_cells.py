"""How a vertex's id is spelled in a cell of our CSV files, and which vertex a cell means."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import quote, unquote
from uuid import UUID

import numpy as np

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.graph.data import GraphData

_TEXT_MARK = "'"
# The rest of such a cell is percent-encoded. No other cell begins with these two characters.
_ENCODED_MARK = "'%"
_VERTEX_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")
_UUID_BYTES = 16
_WHOLE_FLOAT = re.compile(r"-?[0-9]{1,15}[.,]0{1,2}|[0-9]\.[0-9]+[eE]\+[0-9]{2}")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT_IN_A_SHEET = re.compile(
    rf"[-=+@'\t\r].*|(?![1-9]\d{{0,10}}$|0$)[$(.]?\d[-+\d.,:/ e%)]*( ?[ap]m)?"
    rf"|{_MONTH}[-/ ]?\d+|\d+[-/ ]?{_MONTH}[-/ \d]*|true|false",
    re.IGNORECASE | re.DOTALL,
)
# Characters that a text file does not keep, and formulas behind what may be taken for a delimiter.
_NEEDS_ENCODING = re.compile(
    r"[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ufeff\ud800-\udfff]"
    r"""|[;|\t\n][\s"]*[-=+@]|\s"*(=|[-+@](?! ))|\A[\s"]+[-=+@]|\A\s+'|\A\s*\Z"""
)


def cells_for(ids: Array, are_all: bool = True) -> list[str] | list[int]:
    """Without `are_all`, some other id may differ from one of these only in its spaces."""
    if ids.dtype != object:
        return ids.tolist()
    names = list(map(text_of, ids.tolist()))
    untidy = {name for name in names if _tidied(name) != name}
    if untidy and are_all:
        counts = Counter(map(_tidied, names))
        untidy = {name for name in untidy if counts[_tidied(name)] > 1}
    return [_spelled(name, name in untidy) for name in names]


def text_of(name: object) -> str:
    """Bytes are their text if they have one. Otherwise they are a UUID, or in hexadecimal."""
    if not isinstance(name, bytes):
        return str(name)
    with suppress(UnicodeError):
        if (text := name.decode()).isprintable():
            return text
    return str(UUID(bytes=name)) if len(name) == _UUID_BYTES else f"0x{name.hex()}"


def name_in(cell: str) -> str:
    """The id that a cell spells."""
    if cell.startswith(_ENCODED_MARK):
        with suppress(UnicodeError):
            return unquote(cell.removeprefix(_ENCODED_MARK), errors="surrogatepass")
    return cell.removeprefix(_TEXT_MARK)


class VertexFinder:
    """Cells are trimmed as they are read, so an id is also known by its trimmed form."""

    def __init__(self, graph: GraphData) -> None:
        self._graph, self._positions = graph, dict[str, int]()
        # A graph without ids gets no table of them, which would take more memory than a run.
        self._names = list(map(text_of, graph.ids().tolist())) if graph.has_ids else []
        for names in (map(_tidied, self._names), self._names):
            self._positions.update((name, position) for position, name in enumerate(names))

    def position(self, cell: str) -> int:
        """-1 if the graph has no such vertex."""
        position = self._position(cell)
        # Tools that hold all numbers as floats write the vertex 1 as 1.0.
        if position < 0 and _WHOLE_FLOAT.fullmatch(cell):
            value = float(cell.replace(",", "."))
            return self._position(str(int(value))) if value.is_integer() else -1
        return position

    def _position(self, cell: str) -> int:
        name = name_in(cell) if cell.startswith(_TEXT_MARK) else cell
        if self._names:
            known = (self._positions.get(form) for form in (name, name.strip(), cell))
            return next((position for position in known if position is not None), -1)
        position = int(name) - self._graph.first_number if _VERTEX_NUMBER.fullmatch(name) else -1
        return position if 0 <= position < self._graph.num_vertices else -1

    def positions(self, cells: Sequence[str]) -> Int64s:
        # Ids that are spelled alike, such as 1 and "1", can be told apart only by their order.
        if len(cells) == len(self._names) and all(
            cell == name or _tidied(name_in(cell)) == _tidied(name)
            for cell, name in zip(cells, self._names)
        ):
            return np.arange(len(cells))
        return np.fromiter(map(self.position, cells), np.int64, len(cells))


def _spelled(name: str, must_encode: bool) -> str:
    if must_encode or _NEEDS_ENCODING.search(name):
        return _ENCODED_MARK + quote(name, safe="", errors="surrogatepass")
    return _TEXT_MARK + name if _NOT_TEXT_IN_A_SHEET.fullmatch(name) else name


def _tidied(name: str) -> str:
    """As `text.normalise` and the table's reader leave it."""
    return (
        name.replace("\ufeff", "")
        .replace("\xa0", " ")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .strip()
    )
