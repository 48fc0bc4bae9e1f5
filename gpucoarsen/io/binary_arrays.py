"""NumPy's .npy, and the tables of Parquet and Feather."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import arrays, tables
from gpucoarsen.graph.checks.capacity import check_memory
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.arrow_input import arrow_input
from gpucoarsen.io.findings import Reading, about_columns
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.edge_list import REMEDIES, graph_from_columns


def read_npy(data: bytes, options: ReadOptions) -> GraphData:
    array, weight = load_npy(data), None if options.unweighted else "weight"
    if options.format == "edge-index" and array.ndim == 2 and len(array) == 2:
        n = int(array.max(initial=0)) + 1
        return arrays.from_edges(array[0], array[1], None, n, options.directed)
    if options.bipartite and array.ndim == 2 and (options.format == "matrix" or array.shape[1] > 3):
        left, right = (np.arange(1, count + 1) for count in array.shape)
        return arrays.from_two_sides(array, left, right, weight, options.directed)
    if array.ndim == 2 and array.shape[1] in (2, 3) and options.format != "matrix":
        remedy = "settle it with --format matrix, edge-index or edgelist"
        if options.format != "edgelist" and array.shape == (2, 3):
            raise InputError(f"a 2 by 3 array may be three edges or two with weights; {remedy}")
        is_square = options.format != "edgelist" and len(array) == array.shape[1]
        if not (is_square and arrays.is_adjacency_matrix(array, remedy)):
            weights = array[:, 2] if array.shape[1] == 3 and weight else None
            return graph_from_columns(array[:, 0], array[:, 1], weights, options)
    return arrays.from_array(array, weight, options.directed)


def load_npy(data: bytes) -> Array:
    with explained("not an array saved by NumPy"):
        stream, npy = io.BytesIO(data), np.lib.format
        wide = npy.read_magic(stream) > (1, 0)
        shape, _, dtype = (npy.read_array_header_2_0 if wide else npy.read_array_header_1_0)(stream)
    if dtype.hasobject:
        raise InputError("this array holds pickled objects, which can run code; save plain numbers")
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"the file is too short for its shape {shape}; is it truncated?")
    with explained("not an array saved by NumPy"):
        return np.load(io.BytesIO(data))


def arrow_reading(data: bytes, options: ReadOptions) -> Reading:
    table = load_arrow(data)
    chosen = tables.columns_of(table, options.choices, REMEDIES)

    def read() -> GraphData:
        sources, targets, weights = tables.edge_columns(table, chosen.columns)
        chosen.check_one_kind(sources, targets)
        return graph_from_columns(sources, targets, weights, options)

    first = [
        c.tolist() for c in tables.edge_columns(table.slice(0, 9), chosen.columns) if c is not None
    ]
    return Reading(about_columns(chosen), read, [list(map(str, row)) for row in zip(*first)])


def load_arrow(data: bytes) -> Any:
    from pyarrow import feather, parquet  # slow to import, and most runs never need it

    if data.startswith(b"ARROW1"):
        with explained("the Feather file is truncated or damaged"):
            table = feather.read_table(arrow_input(data))
            table.validate(full=True)
            return table
    with explained("the Parquet file is truncated or damaged"):
        file = parquet.ParquetFile(arrow_input(data))
        rows = file.metadata.num_rows
        check_memory(8 * rows * file.metadata.num_columns, f"a table of {rows:,} rows")
        return file.read()


@contextmanager
def explained(cause: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library has its own, and a damaged size gives MemoryError
        raise InputError(f"{cause} ({error})") from error
