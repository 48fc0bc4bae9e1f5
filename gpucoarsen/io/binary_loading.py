"""The array in a .npy file, or the table in a Parquet or Feather file, whatever it means."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import check_memory
from gpucoarsen.io.arrow_input import arrow_input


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
