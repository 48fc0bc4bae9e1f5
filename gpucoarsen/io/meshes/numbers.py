"""The numbers of one section of a mesh file, as text or binary. No count is trusted."""

from typing import NoReturn

import numpy as np

from gpucoarsen.arrays import Array, Floats, Int64s, Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.mesh import ragged
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import tokenise

Field = tuple[str, int]  # a NumPy type, such as "i4", and how many of it
_LARGEST = 2**62
_DENSE = 8  # tags up to so many times their number are looked up in a table


class Numbers:
    """They are taken in turn. Whole ones come as int64, and the others as float64."""

    def __init__(
        self, data: bytes, section: str, byte_order: str = "", separator: str = " "
    ) -> None:
        """`byte_order` is "<" or ">" for binary data."""
        self._data, self._section, self._byte_order, self._at = data, section, byte_order, 0
        self._tokens = None if byte_order else tokenise(data, separator)

    def columns(self, count: int, *fields: Field) -> list[Array]:
        """For each field, a row for each of `count` records."""
        sizes = [width * (1 if self._tokens else int(kind[1])) for kind, width in fields]
        first, self._at = self._at, self._at + count * sum(sizes)
        if count < 0 or min(sizes) < 0 or self._at > self._length:
            self.refuse("there are fewer numbers than announced")
        if not self._tokens:
            record = np.dtype([("", self._byte_order + kind, (width,)) for kind, width in fields])
            records = np.frombuffer(self._data, record, count, first)
            return [
                records[name].astype(_wide(records[name].dtype.kind)) for name in record.names or ()
            ]
        if len(fields) == 1:
            return [self.at(slice(first, self._at), fields[0][0]).reshape(count, sizes[0])]
        places = np.split(
            np.arange(first, self._at).reshape(count, sum(sizes)), np.cumsum(sizes), 1
        )
        return [
            self.at(own.reshape(-1), kind).reshape(own.shape)
            for own, (kind, _) in zip(places, fields)
        ]

    def take(self, kind: str, count: int) -> Array:
        return self.columns(count, (kind, 1))[0].reshape(-1)

    def integers(self, kind: str, count: int = 1) -> list[int]:
        return self.take(kind, count).tolist()

    def count(self, kind: str) -> int:
        return self.integers(kind)[0]

    def points(self, starts: Int64s, dimension: int) -> Floats:
        """For text: so many coordinates from each of those places on."""
        return self.at((starts[:, None] + np.arange(dimension)).reshape(-1), "f8").reshape(
            -1, dimension
        )

    def finish(self) -> None:
        left = self._length - self._at if self._tokens else len(self._data[self._at :].strip())
        if left:
            self.refuse("there are more numbers than announced")

    def lines(self, count: int | None = None) -> tuple[Int64s, Int64s]:
        """For text: where each line that is left starts, and its length. There are `count`."""
        assert self._tokens
        starts, lengths = self._tokens.offsets[:-1], np.diff(self._tokens.offsets)
        is_left = (lengths > 0) & (starts >= self._at)
        if count is not None and (found := int(is_left.sum())) != count:
            self.refuse(f"there are {found:,} lines, but it announces {count:,}")
        self._at = self._length
        return starts[is_left], lengths[is_left]

    def rows(self, starts: Int64s, lengths: Int64s, kind: str) -> Rows:
        """For text: so many numbers from each of those places on."""
        offsets, places = ragged(np.arange(self._length), starts, lengths)
        return Rows(offsets, self.at(places, kind))

    def at(self, places: Array | slice, kind: str) -> Array:
        assert self._tokens
        try:
            if kind[0] == "f":
                return self._tokens.numbers(places, "the value").astype(np.float64, copy=False)
            return self._tokens.integers(places, "the value", -_LARGEST, _LARGEST)
        except LineError as error:
            self.refuse(f"on its line {error.line:,}, {error.cause}")

    def refuse(self, cause: str) -> NoReturn:
        raise damaged(f"in {self._section}, {cause}")

    @property
    def _length(self) -> int:
        return len(self._tokens.values if self._tokens else self._data)


def damaged(cause: str) -> InputError:
    return InputError(f"the mesh is damaged or truncated: {cause}")


def positions_of(wanted: Array, tags: Int64s, what: str) -> Array:
    """Where each wanted tag lies among `tags`. High tags take no more memory than low ones."""
    order = np.argsort(tags, kind="stable")
    known = np.append(tags[order], _LARGEST + 1)
    if (is_twice := known[1:] == known[:-1]).any():
        raise InputError(f"the {what} {known[is_twice.argmax()]} is defined twice")
    if len(tags) and 0 <= known[0] <= known[-2] < _DENSE * len(tags):
        table = np.full(known[-2] + 1, len(tags))
        table[known[:-1]] = np.arange(len(tags))
        places = table.take(wanted, mode="clip")
    else:
        places = np.searchsorted(known[:-1], wanted)
    if (is_missing := known[places] != wanted).any():
        missing = wanted[is_missing][0]
        raise InputError(f"the {what} {missing} is used, but not defined; is the file truncated?")
    return order[places]


def _wide(kind: str) -> type:
    return np.float64 if kind == "f" else np.int64
