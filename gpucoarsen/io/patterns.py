"""Which files a pattern or a folder stands for."""

import glob
import os
from itertools import takewhile
from pathlib import Path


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
        folder, found, marks = path, list(path.rglob("*")), {"_", "."}
    else:
        return [path]

    def is_hidden(file: Path) -> bool:
        return any(part[0] in marks for part in file.relative_to(folder).parts)

    return sorted(file for file in found if not file.is_dir() and not is_hidden(file))
