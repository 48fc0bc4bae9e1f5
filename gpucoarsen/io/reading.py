"""Reading a graph: which format a file has, and where its errors lie."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, cast, get_args

from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.values import one_of
from gpucoarsen.io import detection, dgl_folders, metis
from gpucoarsen.io.binary_arrays import read_arrow, read_npy, read_npz
from gpucoarsen.io.dimacs import read_dimacs
from gpucoarsen.io.json_edges import read_json
from gpucoarsen.io.matrix_market import BANNER_BYTES, looks_like_matrix, read_matrix_market
from gpucoarsen.io.options import Format, ReadOptions
from gpucoarsen.io.tables.adjacency_list import read_adjacency_list, read_edge_index, read_sif
from gpucoarsen.io.tables.dense_matrix import read_matrix
from gpucoarsen.io.tables.edge_list import KONECT, read_edge_list, without_dictionaries
from gpucoarsen.io.tables.layout import find_layout
from gpucoarsen.io.tables.shapes import shape_of
from gpucoarsen.io.text import normalise
from gpucoarsen.io.through_networkx import TITLES, read_through_networkx
from gpucoarsen.io.tokens import Tokens, tokenise
from gpucoarsen.io.unpacking import Content, is_npz, read_all, unpack

File = str | os.PathLike[str] | IO[Any]

_BINARY_READERS = {"npy": read_npy, "npz": read_npz, "parquet": read_arrow}
_SNAP = re.compile(rb"^# *(nodes|fromnodeid)", re.IGNORECASE | re.MULTILINE)


def read_file(path: File, options: ReadOptions) -> GraphData:
    """A reader keeps a file undirected that says it is. Its edges get both directions here."""
    return _read_file(path, options).with_direction(options.directed)


def _read_file(path: File, options: ReadOptions) -> GraphData:
    if options.format is not None:
        one_of(options.format, "format", get_args(Format))
    folder = Path(path).parent if isinstance(path, str | os.PathLike) else Path()
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):
        folder, path = Path(path), dgl_folders.metadata_in(Path(path)) or path
    with errors_in(path):
        if is_npz(path):
            return read_npz(Path(cast(str, path)), options)
        name, data = load(path)
        format = detection.binary_format("" if options.format else name, data) or options.format
        if format in _BINARY_READERS:
            return _BINARY_READERS[format](data, options)
        text = normalise(data, options.encoding)
        format = format or _format_of(name, text, options)
        if format == "dgl":
            return dgl_folders.read_chunks(
                text, lambda chunk: content_of(folder / chunk), options.directed
            )
        return _read_text(text, format, options)


@contextmanager
def errors_in(path: File) -> Iterator[None]:
    """Puts the file's name before the message of any bad input."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", "-")
    try:
        yield
    except InputError as error:
        raise InputError(f"{'input' if name == '-' else name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from error


def load(path: File) -> Content:
    if str(path) == "-":
        path = sys.stdin.buffer
    if isinstance(path, str | os.PathLike):
        with open(path, "rb") as stream:
            return unpack(
                Content(Path(path).name, read_all(stream, os.fstat(stream.fileno()).st_size))
            )
    if not hasattr(path, "read"):
        raise InputError(f"expected a path or an open file, not {path!r}")
    return unpack(Content(str(getattr(path, "name", "")), read_all(path)))


def content_of(path: Path) -> bytes:
    with errors_in(path):
        return load(path).data


def _format_of(name: str, text: bytes, options: ReadOptions) -> str | None:
    """From the marks, the options and the name. "table" leaves open what the table holds."""
    if marked := detection.marked_format(text):
        return marked
    if KONECT.match(text) or options.choices.is_edge_list:
        return "edgelist"
    if options.header is not None or options.delimiter is not None:
        return "adjlist" if name.lower().endswith(".adjlist") else "table"
    return detection.named_format(name) or (
        "edgelist" if _SNAP.search(text[:BANNER_BYTES]) else None
    )


def _read_text(text: bytes, format: str | None, options: ReadOptions) -> GraphData:
    if format in TITLES:
        return read_through_networkx(text, format, options)
    if format == "json":
        return read_json(text, options)
    if format == "sif":
        return read_sif(text, options.directed)
    graph = read_dimacs(text, options) if format == "dimacs" else None
    if format in (None, "metis", "mtx"):
        graph = _read_numbers(text, format, options)
    return replace(graph or _read_table(text, format, options), first_number=1)


def _read_numbers(text: bytes, format: str | None, options: ReadOptions) -> GraphData | None:
    """METIS or Matrix Market; or None, if no format is given and it is neither."""
    # Some matrices part their numbers by commas. In a METIS file a comma is no separator.
    commas = format == "mtx" and re.search(rb"^\d+, ?\d+,", text[:BANNER_BYTES], re.MULTILINE)
    tokens = tokenise(text, "," if commas else " ")
    if format == "mtx" or (format is None and len(tokens.values) and looks_like_matrix(tokens)):
        return read_matrix_market(tokens, options)
    if format is None and not metis.keeps_its_promise(tokens):
        detection.refuse_hypergraph_or_mesh(tokens)
        if not metis.is_too_uneven_for_a_table(tokens) or _is_some_table(text, options):
            return None
    return _read_metis(tokens, options)


def _read_metis(tokens: Tokens, options: ReadOptions) -> GraphData:
    try:
        return metis.read_metis(tokens, options)
    except InputError as error:
        if options.format:
            raise
        raise InputError(f"{error} (read as METIS; --format names another format)") from error


def _is_some_table(text: bytes, options: ReadOptions) -> bool:
    try:
        layout = find_layout(text, options)
        return bool(layout.sizes) or shape_of(text, layout) != "edgelist"
    except InputError:
        return False


def _read_table(text: bytes, format: str | None, options: ReadOptions) -> GraphData:
    plain = without_dictionaries(text)
    if format == "edgelist" or plain is not text:
        options = options._replace(format="edgelist")
    layout = find_layout(plain, options)
    names_weights = options.weight is not None and not options.unweighted
    if format in (None, "table"):
        format = "edgelist" if options.format or names_weights else shape_of(text, layout)
    if format == "matrix":
        return read_matrix(text, layout, options)
    if format == "adjlist":
        return read_adjacency_list(text, layout, options)
    if format == "edge-index":
        return read_edge_index(text, layout, options.directed)
    if format == "sif":
        return read_sif(text, options.directed)
    return read_edge_list(plain, layout, options)
