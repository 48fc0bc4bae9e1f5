"""The pieces of all files of a pattern or a folder, whatever their formats."""

import logging
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from gpucoarsen.dask.reading.arcs import Span
from gpucoarsen.dask.reading.binary import array_pieces, parquet_pieces
from gpucoarsen.dask.reading.piece import ColumnChoice, EdgeFile, Piece
from gpucoarsen.dask.reading.text import HEAD_BYTES, NOT_EDGES, text_pieces
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.io import detection, dgl_folders
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.patterns import files_of, is_pattern
from gpucoarsen.io.reading import errors_in, load
from gpucoarsen.io.text import normalise
from gpucoarsen.io.unpacking import head_of

_FORMATS = None, "edgelist", "csv", "tsv", "parquet", "npy", "edge-index", "dgl"
_log = logging.getLogger("gpucoarsen")


class Pieces(NamedTuple):
    pieces: list[Piece]
    node_types: dict[str, int]  # their counts; empty unless the files are DGL's
    edge_counts: dict[str, int]  # of each type, as far as DGL's metadata has them


def pieces_of(path: Path, options: ReadOptions, most_vertices: int) -> Pieces:
    if options.format not in _FORMATS:
        raise InputError(f"--format {options.format} will not do: {NOT_EDGES}")
    if options.bipartite or options.constraint is not None or str(path) == "-":
        raise InputError("--bipartite, --constraint and standard input do not work with shards")
    if metadata := dgl_folders.metadata_in(path):
        return _dgl_pieces(metadata)
    paths, spans = files_of(path), (Span(most_vertices),) * 2
    if not paths:
        raise InputError(
            f"{path}: no file matches this"
            if is_pattern(path)
            else f"{path}: the folder has no files"
        )
    files, choice = (EdgeFile(path.absolute(), options, spans) for path in paths), ColumnChoice()
    pieces = [piece for file in files for piece in _cut(file, choice)]
    if empty := sorted({path.absolute() for path in paths} - {piece.path for piece in pieces}):
        _log.warning("%d of %d files have no edges, such as %s", len(empty), len(paths), empty[0])
    return Pieces(pieces, {}, {})


def _dgl_pieces(metadata: Path) -> Pieces:
    with errors_in(metadata):
        types, chunks, edge_counts = dgl_folders.list_chunks(normalise(load(metadata).data, None))
        counts = {
            kind: whole_number(n, f"the number of {kind!r} nodes", 0) for kind, n in types.items()
        }
        spans = dict(
            zip(counts, map(Span, counts.values(), accumulate(counts.values(), initial=0)))
        )
        if lacking := {kind for chunk in chunks for kind in chunk.edge_type[::2]} - spans.keys():
            kind = min(lacking)
            raise InputError(f"some edges have the node type {kind!r}, but no nodes do")
    pieces = list[Piece]()
    for (source, relation, target), format, name in chunks:
        delimiter = str(format.get("delimiter") or " ")[0]
        options = ReadOptions("edgelist", 1, 2, "none", header=False, delimiter=delimiter)
        file = EdgeFile(
            (metadata.parent / name).absolute(), options, (spans[source], spans[target])
        )
        kind = f"{source}:{relation}:{target}"
        pieces += [piece._replace(edge_type=kind) for piece in _cut(file, ColumnChoice())]
    return Pieces(pieces, counts, edge_counts)


def _cut(file: EdgeFile, choice: ColumnChoice) -> Iterable[Piece]:
    with errors_in(file.path):
        head, compressed = head_of(file.path, HEAD_BYTES)
        format = detection.binary_format(file.path.name, head)
        if format == "npy":
            return list(array_pieces(file))
        if format and (compressed or not head.startswith(b"PAR1")):
            raise InputError(f"this is an archive or Feather, but {NOT_EDGES}")
        if format or file.path.suffix.lower() == ".parquet":
            return list(parquet_pieces(file, choice))
        return text_pieces(file, head, compressed, choice)
