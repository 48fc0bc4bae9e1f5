"""The folders in which compiled kernels are kept between runs."""

import functools
import hashlib
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from gpucoarsen\.([\w.]+) import (\w*)", re.MULTILINE)
_DIGEST_LENGTH = 16
_UNUSED_SECONDS = 60 * 24 * 3600
_unwritable: list[str] = []  # why, for each folder that could not be written


@functools.cache
def root() -> Path:
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)).absolute() / "gpucoarsen"


def obstacle() -> str | None:
    """Why newly compiled code will not outlast this process, if it will not."""
    return next(iter(_unwritable), None)


@functools.cache
def folder_for(source: Path, settings: str) -> Path | None:
    """A folder for a module's kernels that can be written, or None if there is none anywhere.

    Numba loads only from a folder that it can write. So a read-only one, as in a container
    image, is copied for the life of this process.
    """
    folder = root() / _digest(source, settings)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        with suppress(OSError):
            os.utime(folder)  # tells `prune` that it is in use
        return folder
    except OSError as error:
        _unwritable.append(error.strerror or str(error))
    try:
        copy = Path(_temporary().name, folder.name)
        copy.mkdir(exist_ok=True)
    except OSError:
        return None
    with suppress(OSError):
        for path in folder.glob("*/*.nb[ic]"):
            (copy / path.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(path, copy / path.parent.name / path.name)
    return copy


def discard(folder: Path, function: str) -> None:
    with suppress(OSError):
        for path in folder.glob(f"*/*.{function}-*"):
            path.unlink(missing_ok=True)


@functools.cache
def prune() -> None:
    """Removes the folders that no run has used for a long time, such as an old release's."""
    with suppress(OSError):
        for folder in root().glob("[0-9a-f]" * _DIGEST_LENGTH):
            if folder.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def _temporary() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="gpucoarsen-", ignore_cleanup_errors=True)


def _digest(source: Path, settings: str) -> str:
    """Of a module and all that it imports, because Numba alone misses an edit to a callee."""
    digest, sources = hashlib.sha256(settings.encode()), [source]
    for path in sources:
        text, imports = _read(path)
        digest.update(text.encode())
        sources.extend(module for module in imports if module not in sources)
    return digest.hexdigest()[:_DIGEST_LENGTH]


@functools.cache
def _read(source: Path) -> tuple[str, list[Path]]:
    text = source.read_text(encoding="utf-8")
    names = (name for a, b in _IMPORT.findall(text) for name in (a, f"{a}.{b}"))
    modules = (_PACKAGE / f"{name.replace('.', '/')}.py" for name in names)
    return text, [module for module in modules if module.exists()]
