"""Reading the vertices' features: an array, a sparse matrix or a table."""

import io
import logging
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.binary_loading import explained, load_npy
from gpucoarsen.io.detection import binary_format, marked_format
from gpucoarsen.io.reading import errors_in, load
from gpucoarsen.io.tables.cells import numbers_in
from gpucoarsen.io.tables.vertex_table import VertexTable, table_in
from gpucoarsen.io.text import LineError


def read_features(path: Path, graph: GraphData) -> Any:
    """A row for each vertex, in the vertices' order."""
    with errors_in(path):
        name, data = load(path)
        format = binary_format(name, data)
        if format in ("npy", "npz"):
            graph.check_own_order()
            return load_npy(data) if format == "npy" else _from_npz(data)
        data = table_in(data, graph.encoding)
        if not format and marked_format(data) == "mtx":
            from scipy.io import mmread  # slow to import, and most runs never need it

            graph.check_own_order()
            with explained("not a Matrix Market file"):
                return mmread(io.BytesIO(data))
        return _from_table(VertexTable(data, graph, ()), graph)


def _from_npz(data: bytes) -> Any:
    from scipy.sparse import load_npz  # slow to import, and most runs never need it

    with explained("neither a matrix saved by scipy.sparse.save_npz nor an archive with x"):
        members = np.load(io.BytesIO(data))
        if "x" in members or len(members) == 1:
            return members["x" if "x" in members else members.files[0]]
        return load_npz(io.BytesIO(data))


def _from_table(table: VertexTable, graph: GraphData) -> Array:
    id_column, fault = table.id_column(), "the feature {} is not a finite number"
    if id_column is not None and not table.names:
        logging.getLogger("gpucoarsen").warning(
            "took column %d of the features for the vertices; a header can call one id",
            id_column + 1,
        )
    columns = [cells for column, cells in enumerate(table.columns) if column != id_column]
    if not columns:
        raise InputError("the table has no features")
    values = np.column_stack(
        [numbers_in(c, table.lines, table.delimiter, None, fault) for c in columns]
    )
    if id_column is None:
        graph.check_own_order()
        return values
    positions, rows = table.positions(id_column, strangers=True), np.full(graph.num_vertices, -1)
    known = np.flatnonzero(positions >= 0)
    rows[positions[known]] = known
    if (row := first_of(known[rows[positions[known]] != known][:1].tolist())) is not None:
        raise LineError(
            table.lines[row], f"{graph.name_of(int(positions[row]))} has another row below"
        )
    if rows.min() < 0:
        raise InputError(f"{graph.name_of(int(rows.argmin()))} has no row")
    return values[rows]
