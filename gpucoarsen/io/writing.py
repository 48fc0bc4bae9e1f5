"""Output files. Each appears whole or not at all."""

import csv
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.previous import NONE_ABSENT, Absent
from gpucoarsen.io.id_cells import cells_for, text_of

STANDARD_OUTPUT = Path("-")
_LINES = 2**16  # written at a time
_drafts: ContextVar[list[tuple[Path, Path]] | None] = ContextVar("drafts", default=None)


def check_writable(path: Path) -> None:
    """Fails now, before any work, if `replacing` would fail later."""
    if path == STANDARD_OUTPUT:
        return
    with explained(path):
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(0, "it is read-only")
        if not _is_stream(path):
            draft = draft_of(path)
            draft.touch(exist_ok=False)
            draft.unlink()


@contextmanager
def replacing(path: Path, encoding: str | None = "utf-8") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` once it is complete. No encoding means binary."""
    if path == STANDARD_OUTPUT:
        # Ids must arrive whole, whatever the encoding of the terminal.
        if getattr(sys.stdout, "encoding", None) not in (None, "utf-8") and hasattr(
            sys.stdout, "reconfigure"
        ):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        return
    mode, newline = ("w", "") if encoding else ("wb", None)
    with explained(path):
        if _is_stream(path):
            with open(path, mode, encoding=encoding, newline=newline) as stream:
                yield stream
            return
        draft = draft_of(path)
        with all_or_none() as drafts:
            drafts.append((draft, path))
            with open(draft, mode, encoding=encoding, newline=newline) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)


@contextmanager
def all_or_none() -> Iterator[list[tuple[Path, Path]]]:
    """Within it, `replacing` only writes drafts. They take their places at its end, in order."""
    if (drafts := _drafts.get()) is not None:
        yield drafts
        return
    token = _drafts.set(drafts := [])
    try:
        yield drafts
        for draft, path in drafts:
            with explained(path):
                draft.replace(path.resolve())
    finally:
        _drafts.reset(token)
        for draft, _ in drafts:
            draft.unlink(missing_ok=True)


def write_labels(
    path: Path, graph: GraphData, labels: Array, column: str = "block", absent: Absent = NONE_ABSENT
) -> None:
    """One number per line, as gpmetis writes; or a table with the ids, if the graph has its own."""
    labels = to_host(labels)
    if len(absent.ids):
        graph = replace(graph, own_ids=_joined_ids(graph.ids(), absent.ids), fetch_ids=None)
        labels = np.concatenate([labels, absent.blocks])
    if path.suffix.lower() == ".parquet":
        _write_parquet(path, ((ids, {column: own}) for ids, own in _rows_in_parts(graph, labels)))
    elif not graph.has_ids:
        write_numbers(path, labels)
    else:
        # Without a byte-order mark, Excel takes UTF-8 for its local code page.
        parts = graph.id_parts()
        plain = all(ids.dtype != object or all(text_of(v).isascii() for v in ids) for ids in parts)
        with replacing(path, "utf-8" if plain else "utf-8-sig") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(("id", column))
            for ids, numbers in _rows_in_parts(graph, labels):
                writer.writerows(zip(cells_for(ids, len(ids) == len(labels)), numbers.tolist()))


def _joined_ids(ids: Array, more: Array) -> Array:
    """Numbers stay a column of numbers."""
    fits = ids.dtype.kind in "iu" and all(
        isinstance(v, Integral) and np.iinfo(ids.dtype).min <= int(v) <= np.iinfo(ids.dtype).max
        for v in more.tolist()
    )
    return np.concatenate([ids, more.astype(ids.dtype if fits else object)])


def write_moves(path: Path, graph: GraphData, old_blocks: Array, labels: Array) -> None:
    """CSV or Parquet with a row for each vertex that changed its block, named as in its file."""
    moved = np.flatnonzero((old_blocks >= 0) & (old_blocks != labels))
    ids = graph.ids()[moved] if graph.has_ids else moved + graph.first_number
    columns = {"old_block": old_blocks[moved], "new_block": labels[moved]}
    if path.suffix.lower() == ".parquet":
        _write_parquet(path, [(ids, columns)])
        return
    cells = cells_for(ids, are_all=False)
    with replacing(
        path, "utf-8" if all(text_of(v).isascii() for v in ids) else "utf-8-sig"
    ) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([("id", *columns), *zip(cells, *(c.tolist() for c in columns.values()))])


def _write_parquet(path: Path, parts: Iterable[tuple[Array, dict[str, Array]]]) -> None:
    """Each part has some ids, and their rows of the other columns."""
    import pyarrow as arrow  # slow to import, and most runs never need it
    from pyarrow import parquet

    with replacing(path, None) as stream, ExitStack() as stack:
        writer = None
        for ids, columns in parts:
            try:
                names = _id_column(ids)
            except UnicodeError as error:
                raise InputError(f"Parquet cannot hold one of the ids ({error}); CSV can") from None
            table = arrow.table({"id": names, **columns})
            writer = writer or stack.enter_context(parquet.ParquetWriter(stream, table.schema))
            writer.write_table(table)


def _id_column(ids: Array) -> Any:
    """Bytes stay bytes, so that the table can be joined with the one that they came from."""
    import pyarrow as arrow  # slow to import, and most runs never need it

    if ids.dtype != object:
        return ids
    if len(ids) and all(isinstance(name, bytes) for name in ids):
        return arrow.array(ids, arrow.binary())
    return arrow.array(map(text_of, ids), arrow.string())


def _rows_in_parts(graph: GraphData, labels: Array) -> Iterator[tuple[Array, Array]]:
    done = 0
    for ids in graph.id_parts() if graph.has_ids else [np.arange(len(labels)) + graph.first_number]:
        yield ids, labels[done : done + len(ids)]
        done += len(ids)


def write_numbers(path: Path, numbers: Array) -> None:
    """One on each line. As Python's objects, all at once would take 60 bytes each."""
    with replacing(path) as stream:
        for start in range(0, len(numbers), _LINES):
            stream.write("\n".join(map(str, numbers[start : start + _LINES].tolist())) + "\n")


def write_metis(path: Path, graph: GraphData) -> None:
    csr = to_host(graph.csr)
    entries = np.empty(2 * len(csr.neighbours), object)
    entries[0::2], entries[1::2] = csr.neighbours + 1, graph.edge_weights()
    bounds = (2 * csr.offsets).tolist()
    weights = to_host(graph.vertex_weights())
    constraints = f" {weights.shape[1]}" if weights.shape[1] > 1 else ""
    with replacing(path) as stream:
        stream.write(f"{graph.num_vertices} {graph.num_edges} 11{constraints}\n")
        for v, row in enumerate(weights.tolist()):
            stream.write(" ".join(map(str, [*row, *entries[bounds[v] : bounds[v + 1]]])) + "\n")


def _is_stream(path: Path) -> bool:
    """Such as /dev/null or a pipe, which must be written to and not replaced."""
    return path.exists() and not path.is_file()


def draft_of(path: Path) -> Path:
    return path.resolve().with_name(f".gpucoarsen-{secrets.token_hex(6)}.tmp")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
