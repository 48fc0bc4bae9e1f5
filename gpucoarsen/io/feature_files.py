"""Reading the vertices' features: an array, a sparse matrix or a table."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.column_content import is_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.binary_arrays import explained, load_arrow, load_npy
from gpucoarsen.io.detection import binary_format, marked_format
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.partition_files import positions_in
from gpucoarsen.io.reading import errors_in, load
from gpucoarsen.io.tables.layout import find_layout, rows_of
from gpucoarsen.io.text import LineError, normalise

_ID = re.compile(r"|id|node(_id)?|vertex|name", re.IGNORECASE)


def read_features(path: Path, graph: GraphData) -> Any:
    """A row for each vertex, in the vertices' order."""
    with errors_in(path):
        name, data = load(path)
        format = binary_format(name, data)
        if format in ("npy", "npz"):
            return _in_given_order(load_npy(data) if format == "npy" else _from_npz(data), graph)
        if format == "parquet":
            return _from_arrow(load_arrow(data), graph)
        text = normalise(data, None)
        if marked_format(text) == "mtx":
            from scipy.io import mmread  # slow to import, and most runs never need it

            with explained("not a Matrix Market file"):
                return _in_given_order(mmread(io.BytesIO(text)), graph)
        return _from_text(text, graph)


def _from_npz(data: bytes) -> Any:
    from scipy.sparse import load_npz  # slow to import, and most runs never need it

    with explained("neither a matrix saved by scipy.sparse.save_npz nor an archive with x"):
        members = np.load(io.BytesIO(data))
        if "x" in members or len(members) == 1:
            return members["x" if "x" in members else members.files[0]]
        return load_npz(io.BytesIO(data))


def _from_arrow(table: Any, graph: GraphData) -> Array:
    columns = [np.asarray(column) for column in table.columns]
    if not _ID.fullmatch(table.column_names[0]):
        return _in_given_order(np.column_stack(columns), graph)
    names = list(map(str, columns[0].tolist()))
    return np.column_stack(columns[1:])[_row_of_each_vertex(names, graph)]


def _from_text(text: bytes, graph: GraphData) -> Array:
    delimiter = find_layout(text, ReadOptions(header=False)).delimiter
    rows = list(rows_of(text.decode(), delimiter))
    has_ids = bool(_ID.fullmatch(rows[0].cells[0]))
    if has_ids or not all(map(is_number, rows[0].cells[1:] or rows[0].cells)):
        rows = rows[1:]
    has_ids = has_ids or not all(is_number(row.cells[0]) for row in rows)
    values = np.empty((len(rows), len(rows[0].cells) - has_ids if rows else 1))
    for number, (line, cells) in enumerate(rows):
        try:
            values[number] = np.array([c.replace(",", ".") for c in cells[has_ids:]]).reshape(
                values.shape[1]
            )
        except ValueError as error:
            raise LineError(line, f"expected {values.shape[1]} numbers ({error})") from None
    if has_ids:
        return values[_row_of_each_vertex([row.cells[0] for row in rows], graph)]
    return _in_given_order(values, graph)


def _row_of_each_vertex(names: list[str], graph: GraphData) -> Array:
    position_of, rows = positions_in(graph), np.full(graph.num_vertices, -1)
    for row, name in enumerate(names):
        if (position := position_of(name)) is not None:
            if rows[position] >= 0:
                raise InputError(f"{graph.name_of(position)} has two rows")
            rows[position] = row
    if rows.min() < 0:
        raise InputError(f"{graph.name_of(int(rows.argmin()))} has no row")
    return rows


def _in_given_order(values: Any, graph: GraphData) -> Any:
    if graph.own_ids is not None and graph.own_ids.dtype == object:
        logging.getLogger("gpucoarsen").warning(
            "the features have no column 'id', so their rows were given to the vertices in order "
            "of first mention"
        )
    return values
