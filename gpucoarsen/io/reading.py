"""Reading a graph: which format a file has, and where its errors lie."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, cast, get_args

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import one_of
from gpucoarsen.graph.columns.doubt import Meaning, TwoReadings, two_readings
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.pins import from_table
from gpucoarsen.graph.meshes.building import with_common_points
from gpucoarsen.io import detection, dgl_folders, metis
from gpucoarsen.io.binary_arrays import read_npy, table_reading
from gpucoarsen.io.binary_loading import load_arrow
from gpucoarsen.io.dimacs import read_dimacs
from gpucoarsen.io.direction import as_matrix, without_columns
from gpucoarsen.io.findings import BY_MARK, BY_NAME, BY_OPTION, Reading, as_format
from gpucoarsen.io.hypergraphs import reading as hypergraphs
from gpucoarsen.io.hypergraphs.counted import counted_format
from gpucoarsen.io.json.edges import read_json
from gpucoarsen.io.matrix_market import BANNER_BYTES, looks_like_matrix, read_matrix_market
from gpucoarsen.io.meshes.formats import mesh_format, read_mesh
from gpucoarsen.io.npz import read_npz
from gpucoarsen.io.options import Format, ReadOptions
from gpucoarsen.io.parquet_folders import load_parquet_folder
from gpucoarsen.io.tables.adjacency_list import read_adjacency_list, read_edge_index, read_sif
from gpucoarsen.io.tables.dense_matrix import read_matrix
from gpucoarsen.io.tables.edge_list import KONECT, edge_list_reading, without_dictionaries
from gpucoarsen.io.tables.layout import find_layout
from gpucoarsen.io.tables.shapes import AS_NETS, shape_of
from gpucoarsen.io.text import normalise
from gpucoarsen.io.through_networkx import TITLES, read_through_networkx
from gpucoarsen.io.tokens import Tokens, tokenise
from gpucoarsen.io.unpacking import Content, is_npz, read_all, unpack

File = str | os.PathLike[str] | IO[Any]

_WITH_COLUMNS = "edgelist", "parquet", "json"  # their readers apply `source` and `target`
_SNAP = re.compile(rb"^# *(nodes|fromnodeid)", re.IGNORECASE | re.MULTILINE)


def read_file(path: File, options: ReadOptions) -> GraphData:
    return reading_of(path, options).read()


def reading_of(path: File, options: ReadOptions) -> Reading:
    """What the file is, and how to read it. Raises where that cannot be told."""
    if options.format is not None:
        one_of(options.format, "format", get_args(Format))
    folder = Path(path).parent if isinstance(path, str | os.PathLike) else Path()
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):
        folder, path = Path(path), dgl_folders.metadata_in(Path(path)) or path
    with errors_in(path):
        found = _reading_of(path, folder, options)

    def read() -> GraphData:
        """A reader keeps a file undirected that says it is. Its edges get both directions here."""
        with errors_in(path):
            graph = replace(found.read(), encoding=options.encoding)
            graph = with_common_points(graph, options.ncommon)
            if graph.nets:
                return hypergraphs.with_options(graph, found.findings[0].value, options)
            if options.hypergraph:
                raise InputError(f"the format {found.findings[0].value} cannot hold a hypergraph")
        options.check()
        if found.findings[0].value in ("mtx", "matrix"):
            graph = as_matrix(graph, options)
        if found.findings[0].value not in _WITH_COLUMNS:
            graph = without_columns(graph, options)
        return (graph.reversed() if options.transpose else graph).with_direction(options.directed)

    return found._replace(read=read)


def _reading_of(path: File, folder: Path, options: ReadOptions) -> Reading:
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):
        parts = _columnar(load_parquet_folder(folder, options.format), options)
        return as_format("parquet", "it is a folder of Parquet files", parts)
    if is_npz(path):
        return as_format("npz", BY_MARK, partial(read_npz, Path(cast(str, path)), options))
    name, data = load(path)
    # Options about a table outrank the name of the file.
    is_table = options.choices.is_edge_list or options.header is not None or options.delimiter
    if not is_table and options.format in (None, "mesh"):
        content = normalise(data, options.encoding) if options.encoding else data
        if kind := mesh_format(name, content, options.hypergraph or bool(options.format)):
            read = partial(read_mesh, content, kind, folder, options.encoding)
            return as_format("mesh", f"{kind}, by its content or name", read)
        del content
    if options.format == "mesh":
        raise InputError("neither the content nor the name shows which kind of mesh this is")
    marked = detection.binary_format("" if options.format else name, data)
    format, evidence = (marked, BY_MARK) if marked else (options.format, BY_OPTION)
    if format == "parquet":
        return as_format(format, evidence, _columnar(load_arrow(data), options))
    if format in ("npy", "npz"):
        return as_format(
            format, evidence, partial(read_npy if format == "npy" else read_npz, data, options)
        )
    text = normalise(data, options.encoding)
    if nets := hypergraphs.text_reading(name, text, options):
        return nets
    if format is None:
        format, evidence = _format_of(name, text, options)
    if format == "dgl":
        chunks = text, lambda chunk: content_of(folder / chunk), options.directed
        return as_format(format, evidence, partial(dgl_folders.read_chunks, *chunks))
    if format in TITLES:
        return as_format(format, evidence, partial(read_through_networkx, text, format, options))
    if format == "json" or (format in ("adjlist", "edgelist", "matrix") and _is_json(text)):
        return as_format(format, evidence, partial(read_json, text, options))
    found = _text_reading(text, format, evidence, options)
    if found.findings[0].value in hypergraphs.COUNTED:  # PaToH says where it counts from
        return found
    return found._replace(read=lambda: replace(found.read(), first_number=1))


def _columnar(table: Any, options: ReadOptions) -> Reading:
    if options.hypergraph:
        return Reading([], lambda: from_table(table, options.choices).by_first_mention())
    return table_reading(table, options)


def _is_json(text: bytes) -> bool:
    return (
        text[:BANNER_BYTES].lstrip().startswith((b"[", b"{"))
        and detection.marked_format(text) == "json"
    )


@contextmanager
def errors_in(path: File) -> Iterator[None]:
    """Puts the file's name before the message of any bad input."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", "-")
    try:
        yield
    except TwoReadings as error:
        error.args = (f"{'input' if name == '-' else name}: {error}",)
        raise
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


def _format_of(name: str, text: bytes, options: ReadOptions) -> tuple[str | None, str]:
    """From the marks, the options and the name. "table" leaves open what the table holds."""
    if marked := detection.marked_format(text):
        return marked, BY_MARK
    if KONECT.match(text):
        return "edgelist", "it has KONECT's header"
    if options.choices.is_edge_list:
        return "edgelist", "the options name the ends"
    if (options.header, options.delimiter, options.comments) != (None, None, None):
        return "adjlist" if name.lower().endswith(".adjlist") else "table", BY_NAME
    if named := detection.named_format(name):
        return named, BY_NAME
    return ("edgelist", "it has SNAP's header") if _SNAP.search(text[:BANNER_BYTES]) else (None, "")


def _text_reading(text: bytes, format: str | None, evidence: str, options: ReadOptions) -> Reading:
    """Chooses among the formats that are rows of cells: by the given one, or else by the shape."""
    if format == "dimacs":
        return as_format(format, evidence, partial(read_dimacs, text, options))
    if format == "sif":
        return as_format(format, evidence, partial(read_sif, text, options.directed))
    if format in (None, "metis", "mtx") and (
        found := _numbers_reading(text, format, evidence, options)
    ):
        return found
    plain = without_dictionaries(text)
    if plain is not text:
        format, evidence = "edgelist", "each line ends with the attributes that NetworkX writes"
    if format == "edgelist":
        options = options._replace(format="edgelist")
    layout = find_layout(plain, options)
    if format in (None, "table") and options.weight is not None and not options.unweighted:
        format, evidence = "edgelist", "the options name a column of weights"
    if format is None or format == "table":
        format, evidence = shape_of(text, layout)
    readers = {
        "matrix": partial(read_matrix, text, layout, options),
        "adjlist": partial(read_adjacency_list, text, layout, options),
        "edge-index": partial(read_edge_index, text, layout, options.directed),
        "sif": partial(read_sif, text, options.directed),
    }
    if format in readers:
        return as_format(format, evidence, Reading(layout.findings[:1], readers[format]))
    return as_format("edgelist", evidence, edge_list_reading(plain, layout, options))


def _numbers_reading(
    text: bytes, format: str | None, evidence: str, options: ReadOptions
) -> Reading | None:
    """METIS or Matrix Market; or None, if no format is given and it is neither."""
    # Some matrices part their numbers by commas. In a METIS file a comma is no separator.
    commas = format == "mtx" and re.search(rb"^\d+, ?\d+,", text[:BANNER_BYTES], re.MULTILINE)
    tokens = tokenise(text, "," if commas else " ", narrow=format != "mtx")
    tokens = tokens if format == "mtx" else metis.without_padding(tokens)
    if format is None:
        evidence = "its first line counts what follows"
        format = "mtx" if len(tokens.values) and looks_like_matrix(tokens) else None
    if format is None and not metis.keeps_its_promise(tokens):
        if counted := counted_format(tokens, is_hypergraph=False):
            _check_is_no_edge_list(tokens, counted, (3, 4))
            return hypergraphs.counted_reading(tokens, counted, evidence)
        if not metis.is_too_uneven_for_a_table(tokens) or _is_some_table(text, options):
            return None
        evidence = "its rows are too uneven for a table"
    elif format is None and not metis.cannot_be_pairs(tokens):
        _check_is_no_edge_list(tokens, "metis", (2,))
    reader, title = (
        (read_matrix_market, "Matrix Market") if format == "mtx" else (metis.read_metis, "METIS")
    )

    def read() -> GraphData:
        try:
            return reader(tokens, options)
        except InputError as error:
            if evidence in (BY_OPTION, BY_MARK):
                raise
            hint = "--format names another format, as in --format edgelist"
            hint += "" if format else f", and --hypergraph {AS_NETS.effect}"
            raise InputError(f"{error} (read as {title}; {hint})") from error

    return as_format(format or "metis", evidence, read)


def _check_is_no_edge_list(tokens: Tokens, format: str, widths: tuple[int, ...]) -> None:
    """A header that fits proves little where all rows below it are as long as an edge."""
    lengths = np.diff(tokens.offsets[metis.first_numeric_row(tokens) + 1 :])
    if len(found := np.flatnonzero(np.bincount(lengths)[1:]) + 1) == 1 and found[0] in widths:
        raise two_readings(
            f"the first line counts the rows below it, which all have {found[0]} numbers",
            Meaning({"format": format}, "reads them in that format"),
            Meaning({"format": "edgelist", "header": True}, "reads each as an edge"),
        )


def _is_some_table(text: bytes, options: ReadOptions) -> bool:
    try:
        layout = find_layout(text, options)
        return bool(layout.sizes) or shape_of(text, layout)[0] != "edgelist"
    except InputError:
        return False
