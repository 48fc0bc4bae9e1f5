"""Turns a full or closed standard output into an error of one line."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from gpucoarsen.errors import InputError


@contextmanager
def checked_output() -> Iterator[None]:
    stream: Any = _Checked(sys.stdout)
    with redirect_stdout(stream):
        try:
            yield
        finally:
            stream.flush()


class _Checked:
    def __init__(self, stream: Any) -> None:
        self._stream = stream  # None if the process was started without one
        self._failure: InputError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if self._stream is None:
            raise InputError("cannot write standard output: it is closed")
        with self._explained():
            try:
                return int(self._stream.write(text))
            except UnicodeEncodeError:  # a report can do without some characters
                escaped = text.encode(self._stream.encoding, "backslashreplace")
                return int(self._stream.write(escaped.decode(self._stream.encoding)))

    def flush(self) -> None:
        if self._stream is not None:
            with self._explained():
                self._stream.flush()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        if self._failure:  # Typer probes the stream, and swallows the first error
            raise self._failure
        try:
            yield
        except OSError as error:
            # Python flushes once more as it exits, which must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            self._failure = InputError(f"cannot write standard output: {error.strerror}")
            raise self._failure from error
