"""The refusal of an input that has two readings."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from gpucoarsen.errors import InputError


class Meaning(NamedTuple):
    """One way to read an input."""

    options: Mapping[str, Any]  # those that choose it, as `read_graph` names them
    effect: str  # such as "reads each row as a net"


class TwoReadings(InputError):
    """Its message has the doubt, and then each reading's options, ready to paste."""

    doubt: str
    meanings: tuple[Meaning, ...]


def two_readings(doubt: str, *meanings: Meaning) -> TwoReadings:
    ways = (f"{shlex.join(flags_of(options))} {effect}" for options, effect in meanings)
    error = TwoReadings(f"{doubt}: {'; '.join(ways)}")
    error.doubt, error.meanings = doubt, meanings
    return error


def flags_of(options: Mapping[str, Any]) -> list[str]:
    """The command's words for these options."""
    words = []
    for name, value in options.items():
        is_switch = isinstance(value, bool)
        words += [f"--{'no-' * (not value)}{name}"] if is_switch else [f"--{name}", str(value)]
    return words


@contextmanager
def settled_by(remedy: str) -> Iterator[None]:
    """For input in memory, which the options of files cannot settle."""
    try:
        yield
    except TwoReadings as error:
        raise InputError(f"{error.doubt}; {remedy}") from None
