"""Which files a pattern or a folder stands for."""

import glob
import os
from pathlib import Path


def has_wildcard(name: str) -> bool:
    return any(character in name for character in "*?[")


def is_pattern(path: Path) -> bool:
    return has_wildcard(str(path)) and not os.path.exists(path)


def files_of(path: Path) -> list[Path]:
    """Spark and others leave markers among the parts, whose names begin with _ or a dot."""
    if is_pattern(path):
        found = [Path(name) for name in glob.glob(os.path.expanduser(path), recursive=True)]
    elif path.is_dir():
        found = [file for file in path.rglob("*") if "/." not in f"/{file.relative_to(path)}"]
    else:
        return [path]
    return sorted(file for file in found if not file.is_dir() and not file.name.startswith("_"))
