"""Pieces of Parquet files, which are row groups, and of NumPy's arrays."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.dask.reading.arcs import BadRow
from gpucoarsen.dask.reading.ends import Conversion
from gpucoarsen.dask.reading.piece import ColumnChoice, EdgeFile, Piece, checked_columns
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.tables import columns_of, edge_columns
from gpucoarsen.graph.columns.choice import SAMPLE_ROWS, Columns
from gpucoarsen.io.binary_loading import explained

PIECE_ROWS = 2**21
_DAMAGED = "the Parquet file is truncated or damaged"


def parquet_pieces(file: EdgeFile, choice: ColumnChoice) -> Iterator[Piece]:
    with explained(_DAMAGED), _open_parquet(file) as parquet:
        names, metadata = parquet.schema_arrow.names, parquet.metadata
        if not metadata.num_rows:
            return

        def choose() -> Columns:
            head = next(parquet.iter_batches(SAMPLE_ROWS))
            return checked_columns(columns_of(head, file.options.choices))

        columns = choice.of(names, choose)
    if (last := max(column or 0 for column in columns)) >= len(names):
        raise InputError(f"there is no column {last + 1}: the table has {len(names)}")
    used = [names[column] for column in columns if column is not None]
    first_group = first_row = rows = 0
    for group in range(metadata.num_row_groups):
        rows += metadata.row_group(group).num_rows
        if rows - first_row >= PIECE_ROWS or group + 1 == metadata.num_row_groups:
            groups = range(first_group, group + 1)
            yield Piece(
                file,
                partial(
                    _read_groups,
                    file,
                    used if len(set(names)) == len(names) else None,
                    columns,
                    groups,
                    first_row,
                ),
            )
            first_group, first_row = group + 1, rows


def array_pieces(file: EdgeFile) -> Iterator[Piece]:
    rows, is_edge_index = _mapped_rows(file)
    for start in range(0, len(rows), PIECE_ROWS):
        yield Piece(file, partial(_read_rows, file, start), is_edge_index)


def _open_parquet(file: EdgeFile) -> Any:
    from pyarrow import parquet  # slow to import, and most runs never need it

    return parquet.ParquetFile(file.path)


def _read_groups(
    file: EdgeFile,
    used: list[str] | None,
    columns: Columns,
    groups: range,
    first_row: int,
    convert: Conversion,
) -> Any:
    """`used` names the columns to read. It is None where names repeat, and then all are read."""
    with explained(_DAMAGED), _open_parquet(file) as parquet:
        table = parquet.read_row_groups(groups, used, use_threads=False)
    if used is not None:
        columns = Columns(0, 1, 2 if used[2:] else None)
    return _converted(convert, first_row, *edge_columns(table, columns))


def _mapped_rows(file: EdgeFile) -> tuple[Array, bool]:
    """A row for each edge, and whether the file has a column for each."""
    with explained("not an array of numbers saved by NumPy, or a compressed one"):
        array = np.load(file.path, mmap_mode="r")
    if array.ndim != 2 or 2 not in array.shape:
        raise InputError(f"expected edges of shape (m, 2) or (2, m), not {array.shape}")
    is_edge_index = array.shape[1] != 2 or file.options.format == "edge-index"
    return array.T if is_edge_index else array, is_edge_index


def _read_rows(file: EdgeFile, start: int, convert: Conversion) -> Any:
    sources, targets = np.asarray(_mapped_rows(file)[0][start : start + PIECE_ROWS]).T
    return _converted(convert, start, sources, targets, None)


def _converted(convert: Conversion, first_row: int, *columns: Any) -> Any:
    try:
        return convert(*columns)
    except BadRow as bad:
        raise bad.named(first_row + 1) from None
