"""Output files. Each appears whole or not at all."""

import csv
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData

STANDARD_OUTPUT = Path("-")
TEXT_MARK = "'"
_LINES = 2**16  # written at a time
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT_IN_A_SHEET = re.compile(
    rf"[-=+@'\t\r].*|(?![1-9]\d{{0,10}}$|0$)[$(.]?\d[-+\d.,:/ e%)]*( ?[ap]m)?"
    rf"|{_MONTH}[-/ ]?\d+|\d+[-/ ]?{_MONTH}[-/ \d]*|true|false",
    re.IGNORECASE | re.DOTALL,
)


def check_writable(path: Path) -> None:
    """Fails now, before any work, if `replacing` would fail later."""
    if path == STANDARD_OUTPUT:
        return
    with _explained(path):
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(0, "it is read-only")
        if not _is_stream(path):
            draft = _draft_of(path)
            draft.touch(exist_ok=False)
            draft.unlink()


@contextmanager
def replacing(path: Path, encoding: str | None = "utf-8") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` once it is complete. No encoding means binary."""
    if path == STANDARD_OUTPUT:
        yield sys.stdout
        return
    mode, newline = ("w", "") if encoding else ("wb", None)
    with _explained(path):
        if _is_stream(path):
            with open(path, mode, encoding=encoding, newline=newline) as stream:
                yield stream
            return
        draft = _draft_of(path)
        try:
            with open(draft, mode, encoding=encoding, newline=newline) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)


def write_labels(path: Path, graph: GraphData, labels: Array, column: str = "block") -> None:
    """One number per line, as gpmetis writes; or CSV with the ids, if the graph has its own."""
    if graph.own_ids is None:
        write_numbers(path, to_host(labels))
        return
    ids, numbers = graph.own_ids.tolist(), to_host(labels).tolist()
    if graph.own_ids.dtype == object:
        ids = [TEXT_MARK + v if _NOT_TEXT_IN_A_SHEET.fullmatch(v) else v for v in map(str, ids)]
    # Without a byte-order mark, Excel takes UTF-8 for its local code page.
    plain = graph.own_ids.dtype != object or all(v.isascii() for v in ids)
    with replacing(path, "utf-8" if plain else "utf-8-sig") as stream:
        csv.writer(stream, lineterminator="\n").writerows([("id", column), *zip(ids, numbers)])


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


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error


def _is_stream(path: Path) -> bool:
    """Such as /dev/null or a pipe, which must be written to and not replaced."""
    return path.exists() and not path.is_file()


def _draft_of(path: Path) -> Path:
    return path.resolve().with_name(f".gpucoarsen-{secrets.token_hex(6)}.tmp")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
