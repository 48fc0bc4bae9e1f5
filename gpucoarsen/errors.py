"""The errors that gpucoarsen raises on purpose."""

from collections.abc import Iterable
from typing import TypeVar

Fault = TypeVar("Fault")

_LONGEST = 1200


def printable(text: str) -> str:
    """For a terminal: without the control codes that a file may hold, and of a readable length."""
    if len(text) > _LONGEST:  # the cause is at the beginning, and the remedy at the end
        text = f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 :]}"
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class InputError(ValueError):
    """A graph, file or option that cannot be used. The message names the cause."""

    def __str__(self) -> str:
        return printable(super().__str__())


class BalanceError(InputError):
    """The vertex weights, or the fixed vertices, allowed no balanced partition."""


class BackendError(RuntimeError):
    """The chosen backend cannot run. The message names the cause and the remedy."""


def first_of(faults: Iterable[Fault]) -> Fault | None:
    """The one that an error names, if there is any."""
    return next(iter(faults), None)
