"""Output folders. All their files appear, or the folder stays as it was."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gpucoarsen.errors import InputError
from gpucoarsen.io.writing import check_writable, draft_of, explained


def check_folder(folder: Path, name: str) -> None:
    """Fails now if that file cannot be written. It leaves no new folder behind."""
    with ExitStack() as undoing:
        _make(folder, undoing)
        check_writable(folder / name)


def write_folder(folder: Path, files: Mapping[str, Callable[[Path], None]]) -> None:
    """Each file has a name, and a function that writes it. Any other files in the folder stay.

    Readers must need the last file. Its old version goes first and its new one comes last, so even
    a killed process leaves nothing that passes for whole.
    """
    with ExitStack() as undoing:
        _make(folder, undoing)
        with _hidden_folder(folder) as hidden:
            for name, write in files.items():
                try:
                    write(hidden / "new" / name)
                except InputError as error:  # its message names the draft
                    raise InputError(
                        str(error).replace(str(hidden / "new"), str(folder))
                    ) from error
            with explained(folder):
                _swap(folder, hidden, list(files))
        undoing.pop_all()


def _swap(folder: Path, hidden: Path, names: list[str]) -> None:
    with ExitStack() as undoing:

        def move(source: Path, target: Path) -> None:
            # Noted first, since Ctrl-C may come between the two.
            undoing.callback(
                lambda: target.exists() and not source.exists() and target.replace(source)
            )
            source.replace(target)

        for name in (name for name in reversed(names) if (folder / name).exists()):
            check_writable(folder / name)
            shutil.copymode(folder / name, hidden / "new" / name)
            move(folder / name, hidden / "old" / name)
        for name in names:
            move(hidden / "new" / name, folder / name)
        undoing.pop_all()


@contextmanager
def _hidden_folder(folder: Path) -> Iterator[Path]:
    hidden = draft_of(folder / "folder")
    try:
        with explained(folder):
            for name in ("new", "old"):
                (hidden / name).mkdir(parents=True)
        yield hidden
    finally:
        shutil.rmtree(hidden, ignore_errors=True)


def _make(folder: Path, undoing: ExitStack) -> None:
    for path in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
        undoing.callback(_remove_if_empty, path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):  # another run may have begun to use it
        folder.rmdir()
