"""Where outputs go by default, and where they must not go."""

import os
from pathlib import Path
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.vertex_data.labels import layout_of
from gpucoarsen.io import dgl_folders
from gpucoarsen.io.patterns import files_of, folder_of, is_pattern, table_around
from gpucoarsen.io.writing import STANDARD_OUTPUT


class Inputs:
    """The files that a command reads. They are known by what they are, and not by their names."""

    def __init__(self, paths: list[Path | None]) -> None:
        self._files, self._tables = set[Any](), list[Path]()
        for path in filter(None, paths):
            if metadata := dgl_folders.metadata_in(path):
                self.add(*dgl_folders.files_in(metadata))
                continue
            self.add(*(files := [file for file in files_of(path) if file.is_file()]))
            if path.is_dir():  # a later run would take any new file there for a part
                self._tables += {path.resolve(), *(file.parent.resolve() for file in files)}

    def add(self, *paths: Path | None) -> None:
        self._files.update(map(_identity, filter(None, paths)))

    def check_spared(self, output: Path) -> None:
        if _identity(output) in self._files:
            raise InputError(f"{output} is already an input or output; name another file")
        for table in self._tables if output != STANDARD_OUTPUT else []:
            if output.resolve().is_relative_to(table):
                raise InputError(f"{output} would lie within the table {table}; put it outside")


def _identity(path: Path) -> Any:
    try:
        found = path.stat()
    except OSError:
        return path.resolve()
    return found.st_dev, found.st_ino


def default_output(file: Path, k: Any) -> Path:
    """As gpmetis names it."""
    return named_after(file, f"part.{'x'.join(map(str, layout_of(k)))}", like=file)


def named_after(path: Path, suffix: str, like: Path) -> Path:
    """Beside the file, or beside the whole table that it is part of. Parquet gives Parquet."""
    suffix += ".parquet" * (_is_parquet(path) or _is_parquet(like))
    if str(path) == "-":
        return Path(f"stdin.{suffix}")
    stem = folder_of(path) if is_pattern(path) else path
    table = table_around(stem)
    if table != stem.resolve() or stem.name in ("", ".."):
        stem = table if stem.is_absolute() else Path(os.path.relpath(table.parent), table.name)
    return Path(f"{stem}.{suffix}")


def _is_parquet(path: Path) -> bool:
    """A pipe can be read only once, so it does not count."""
    files = [] if dgl_folders.metadata_in(path) else files_of(path)[:1]
    if not files or not files[0].is_file() or not os.access(files[0], os.R_OK):
        return False
    with files[0].open("rb") as stream:
        return stream.read(4) == b"PAR1"
