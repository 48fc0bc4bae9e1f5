"""Which files a pattern or a folder stands for."""

import glob
import os
import re
from itertools import takewhile
from pathlib import Path

from gpucoarsen.errors import InputError

_VERSIONED_TABLES = {
    "a Delta": "_delta_log",
    "an Iceberg": "metadata/*.metadata.json",
    "a Hudi": ".hoodie",
}
# As Spark, Dask, Arrow and DuckDB name them.
_PART = re.compile(r"(part[-.]|data_)\d.*\.parquet")


def _has_wildcard(name: str) -> bool:
    return any(character in name for character in "*?[")


def is_pattern(path: Path) -> bool:
    return _has_wildcard(str(path)) and not os.path.exists(path)


def folder_of(pattern: Path) -> Path:
    """The part before the first wildcard."""
    parts = Path(os.path.expanduser(pattern)).parts
    return Path(*takewhile(lambda part: not _has_wildcard(part), parts))


def files_of(path: Path) -> list[Path]:
    """Spark and others leave markers and abandoned parts, under names that begin with _ or a dot.

    Only a pattern that spells such a beginning finds those.
    """
    if is_pattern(path):
        folder, pattern = folder_of(path), Path(os.path.expanduser(path))
        found = list(map(Path, glob.glob(str(pattern), recursive=True)))
        marks = {"_", "."} - {part[0] for part in pattern.relative_to(folder).parts}
    elif path.is_dir():
        folder, found, marks = path, _files_below(path), {"_", "."}
    else:
        return [path]

    def is_hidden(file: Path) -> bool:
        return any(part[0] in marks for part in file.relative_to(folder).parts)

    files = sorted(file for file in found if not file.is_dir() and not is_hidden(file))
    for parent in {own for file in files for own in file.absolute().parents}:
        _refuse_versioned(parent)
    # Two links to one file must not count its rows twice.
    return list({file.resolve(): file for file in files}.values())


def _files_below(folder: Path) -> list[Path]:
    """Also those of linked folders, each of which is entered once."""
    found, entered = [], set()

    def refuse(error: OSError) -> None:
        if Path(error.filename).name[:1] not in "_.":
            raise InputError(f"{error.filename}: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in entered:
            folders.clear()
            continue
        entered.add(real)
        # A hidden folder must not take the place of a link to it.
        folders[:] = sorted(name for name in folders if name[0] not in "_.")
        found += [Path(parent, name) for name in names]
    return found


def _refuse_versioned(folder: Path) -> None:
    for name, mark in _VERSIONED_TABLES.items():
        if any(folder.glob(mark)):
            raise InputError(
                f"{folder} is {name} table, whose folder also holds rows that were deleted. "
                "Export it as plain Parquet, or pass the table that its own library reads"
            )


def table_around(path: Path) -> Path:
    """The folder of the whole table, if this is one of its parts or subfolders. Or else itself."""
    path = path.resolve()
    has_marks = any((path.parent / name).exists() for name in ("_SUCCESS", "_metadata"))
    if has_marks or (path.is_file() and _PART.fullmatch(path.name)):
        path = path.parent
    while "=" in path.parent.name or ("=" in path.name and path.is_dir()):
        path = path.parent
    return path
