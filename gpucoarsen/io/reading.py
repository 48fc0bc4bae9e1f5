"""Reading a graph: which format a file has, and where its errors lie."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, get_args

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import from_object
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.values import one_of
from gpucoarsen.io.edge_list import KONECT, read_edge_list
from gpucoarsen.io.matrix_market import BANNER, BANNER_BYTES, looks_like_matrix, read_matrix_market
from gpucoarsen.io.metis import looks_like_metis, read_metis
from gpucoarsen.io.options import Format, ReadOptions
from gpucoarsen.io.text import normalise
from gpucoarsen.io.tokens import tokenise
from gpucoarsen.io.unpacking import Content, is_zip, read_all, unpack

_NAMES = {
    "metis": re.compile(r".*\.(m?graph|metis|chaco)"),
    "mtx": re.compile(r".*\.mtx"),
    "edgelist": re.compile(r".*\.(csv|tsv|edges|edgelist|el|konect|ncol)"),
}
_OTHER_FORMATS = re.compile(
    rb"\s*(<\?xml|<graphml|<gexf|<!doctype|<html|graph\s*\[|\*vertices|\{\s*\")", re.I
)

File = str | os.PathLike[str] | IO[Any]


def read_file(
    path: File, format: str | None, encoding: str | None, options: ReadOptions
) -> GraphData:
    if format is not None:
        one_of(format, "format", get_args(Format))
    with errors_in(path):
        name, data = load(path)
        if format == "npz" or is_zip(data):
            return _read_npz(data, options)
        graph = _read_text(name, normalise(data, encoding), format, options)
    return replace(graph, first_number=1)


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


def _read_text(name: str, text: bytes, format: str | None, options: ReadOptions) -> GraphData:
    chosen = format or _marked_format(name, text, options)
    if chosen in ("edgelist", "csv", "tsv"):
        return read_edge_list(text, options)
    # Some matrices part their numbers by commas. In a METIS file a comma is no separator.
    commas = chosen == "mtx" and re.search(rb"^\d+, ?\d+,", text[:BANNER_BYTES], re.MULTILINE)
    tokens = tokenise(text, "," if commas else " ")
    if chosen == "mtx" or (chosen is None and len(tokens.values) and looks_like_matrix(tokens)):
        return read_matrix_market(tokens, options)
    if chosen is None and not looks_like_metis(tokens):
        del tokens
        return read_edge_list(text, options)
    try:
        return read_metis(tokens, options)
    except InputError as error:
        if format:
            raise
        raise InputError(f"{error} (read as METIS; --format names another format)") from error


def _marked_format(name: str, text: bytes, options: ReadOptions) -> str | None:
    if _OTHER_FORMATS.match(text):
        raise InputError(
            "this format is not supported; NetworkX reads most, and we take its graphs"
        )
    if BANNER.search(text[:BANNER_BYTES]):
        return "mtx"
    table_options = (options.source, options.target, options.header, options.delimiter)
    if KONECT.match(text) or any(option is not None for option in table_options):
        return "edgelist"
    named = next((kind for kind, names in _NAMES.items() if names.fullmatch(name.lower())), None)
    if named is None and re.search(rb"^# *(nodes|fromnodeid)", text[:BANNER_BYTES], re.I | re.M):
        return "edgelist"  # SNAP's header
    return named


def _read_npz(data: bytes, options: ReadOptions) -> GraphData:
    from scipy.sparse import load_npz  # slow to import, and most runs never need it

    try:
        matrix = load_npz(io.BytesIO(data))
    except Exception as error:  # NumPy, SciPy and zipfile each have their own
        raise InputError(f"not a matrix saved by scipy.sparse.save_npz ({error})") from error
    return from_object(matrix, None if options.unweighted else "weight")
