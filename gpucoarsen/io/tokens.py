"""Splitting text into lines of numbers, in compiled code. All formats but quoted CSV use it."""

import re
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Bytes, Flags, Floats, Int64s
from gpucoarsen.io.text import LineError
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import eight_bytes, int64, trailing_zeros
from gpucoarsen.jit.packing import Packer
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.workers import Workers

# What a token is. PADDED is a whole number spelled like 007 or +7, which as an id is text.
INTEGER, PADDED, REAL, TEXT = range(4)
_NEWLINE, _SPACE, _HASH, _PERCENT, _PLUS, _MINUS, _POINT, _ZERO = b"\n #%+-.0"
_MOST_DIGITS = 18
_PIECE_BYTES = 2**21
_EACH_BYTE = 0x0101010101010101
_POWERS = np.array([float(f"1e{exponent}") for exponent in range(310)])


class Tokens(NamedTuple):
    """A row per line, except for comments: lines that start with % or #."""

    offsets: Int64s  # row i holds the tokens offsets[i] to offsets[i + 1] - 1
    values: Array  # int64, where a REAL's are the bits of its float64; or int32, see `tokenise`
    kinds: Bytes
    text: bytes
    separator: str

    def line(self, row: int) -> tuple[int, list[str]]:
        """A row's line number and words. Slow: for headers and messages."""
        rows = -1
        for number, found in enumerate(re.finditer(rb"^.*", self.text, re.MULTILINE), 1):
            words = re.findall(rb"[^\0- ]+", found[0].replace(self.separator.encode(), b" "))
            rows += not (words and words[0].startswith((b"%", b"#")))
            if rows == row:
                return number, [word.decode(errors="replace") for word in words]
        return number, []

    def error_at(self, token: int, cause: str) -> LineError:
        """`cause` has a {} for the token."""
        row = int(np.searchsorted(self.offsets, token, side="right")) - 1
        number, words = self.line(row)
        word = "".join(words[token - self.offsets[row] :][:1])
        return LineError(number, cause.replace("{}", repr(word[:40])))

    def integers(self, where: Array | slice, what: str, low: int, high: int) -> Int64s:
        return self.whole_numbers(where, what, low, high).astype(np.int64, copy=False)

    def whole_numbers(self, where: Array | slice, what: str, low: int, high: int) -> Array:
        """In any type that holds them, so that no copy is needed."""
        values = self._finite(where, what)
        if len(values) and (values.dtype.kind == "f" or values.min() < low or values.max() > high):
            self._refuse(where, values != np.rint(values), what + " {} is not a whole number")
            outside = (values < low) | (values > high)
            self._refuse(where, outside, what + f" {{}} is out of range ({low} to {high})")
        return values

    def numbers(self, where: Array | slice, what: str) -> Array:
        """Finite numbers: int64 if all are whole, or else float64."""
        values = self._finite(where, what)
        return values.astype(np.int64) if values.dtype == np.int32 else values

    def _finite(self, where: Array | slice, what: str) -> Array:
        values, kinds = self.values[where], self.kinds[where]
        if kinds.max(initial=INTEGER) < REAL:
            return values
        values = np.where(kinds == REAL, values.view(np.float64), values)
        wrong = (kinds == TEXT) | ~np.isfinite(values)
        self._refuse(where, wrong, what + " {} is not a finite number")
        return values

    def _refuse(self, where: Array | slice, wrong: Flags, cause: str) -> None:
        if wrong.any():
            raise self.error_at(int(np.arange(len(self.values))[where][wrong.argmax()]), cause)


class _TooWide(Exception):
    """A token is no whole number of 32 bits."""


def tokenise(text: bytes, separator: str = " ", start: int = 0, narrow: bool = False) -> Tokens:
    """Tokens end at white space and at `separator`. Line numbers hold only if `start` is 0.

    With `narrow`, the values take half the memory if all are whole numbers of 32 bits.
    """
    if narrow:
        with suppress(_TooWide):
            return _tokenised(text, separator, start, np.int32)
    return _tokenised(text, separator, start, np.int64)


def _tokenised(text: bytes, separator: str, start: int, width: type) -> Tokens:
    characters = np.frombuffer(text, np.uint8)
    with closing(Workers(default_threads())) as workers:
        length = len(text) - start
        parts = max(workers.share(length // 8), length // _PIECE_BYTES)
        cuts = [start + length * part // parts for part in range(1, parts)]
        bounds = [start, *(text.find(b"\n", cut) + 1 or len(text) for cut in cuts), len(text)]
        packer = Packer(parts, length // 2 + 1, width, np.uint8)

        def scan(number: int) -> Int64s:
            ends, values, kinds = _tokens_in(
                characters[bounds[number] : bounds[number + 1]], separator
            )
            if width is np.int32 and (kinds.max(initial=0) >= REAL or (values >> 31).any()):
                raise _TooWide
            packer.add(number, values.astype(width, copy=False), kinds, ends=ends)
            return ends

        offsets = np.concatenate([[0], *workers.map(scan, range(parts))])
    values, kinds = packer.packed()
    return Tokens(offsets, values, kinds, text, separator)


def _tokens_in(piece: Bytes, separator: str) -> tuple[Int64s, Int64s, Bytes]:
    """Where each row ends, and the tokens' values and kinds."""
    ends = np.empty(np.count_nonzero(piece == _NEWLINE) + 1, np.int64)
    most = len(piece) // 2 + 1
    values, kinds = np.empty(most, np.int64), np.empty(most, np.uint8)
    rows, count = _scan(piece, ord(separator), ends, values, kinds)
    values, kinds = values[:count], kinds[:count]
    if kinds.max(initial=INTEGER) == TEXT:
        _parse_text(piece, ord(separator), values, values.view(np.float64), kinds)
    return ends[:rows], values, kinds


@kernel
def _scan(
    text: Bytes, separator: int, ends: Int64s, values: Int64s, kinds: Bytes
) -> tuple[int, int]:
    """Anything but a short run of digits is left as TEXT, with its place for a value."""
    at = rows = count = row_start = int64(0)
    while at < len(text):
        character = text[at]
        if _ZERO < character <= _ZERO + 9 and at + 8 < len(text):  # the usual token, at one go
            values[count], digits = _leading_digits(eight_bytes(text, at))
            after = text[at + digits]
            if (after <= _SPACE) | (after == separator):
                kinds[count] = INTEGER
                at, count = at + digits + 1, count + 1
                if after == _NEWLINE:
                    ends[rows] = row_start = count
                    rows += 1
                continue
        if character == _NEWLINE:
            ends[rows] = row_start = count
            rows += 1
            at += 1
        elif character <= _SPACE or character == separator:
            at += 1
        elif count == row_start and (character == _HASH or character == _PERCENT):  # noqa: SIM109
            while at < len(text) and text[at] != _NEWLINE:
                at += 1
            at += 1
        else:
            first, value = at, 0
            while at < len(text) and np.uint8(text[at] - _ZERO) < 10:
                value = 10 * value + (text[at] - _ZERO)
                at += 1
            values[count] = value
            kinds[count] = PADDED if character == _ZERO and at > first + 1 else INTEGER
            if at - first > _MOST_DIGITS or not _ends_token(text, at, separator):
                while not _ends_token(text, at, separator):
                    at += 1
                values[count], kinds[count] = first, TEXT
            count += 1
    if count > row_start:
        ends[rows] = count
        rows += 1
    return rows, count


@helper
def _leading_digits(word: int) -> tuple[int, int]:
    """The value and the number of the digits that eight characters start with. No branches."""
    word ^= _ZERO * _EACH_BYTE
    others = ((word + (128 - 10) * _EACH_BYTE) | word) >> 7 & _EACH_BYTE
    count = trailing_zeros(others) >> 3
    word = word << (32 - 4 * count) << (32 - 4 * count)
    word = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFF
    return (10_000 * word + (word >> 32)) & 0xFFFFFFFF, count


@helper
def _ends_token(text: Bytes, at: int, separator: int) -> bool:
    return at == len(text) or text[at] <= _SPACE or text[at] == separator


@kernel
def _parse_text(text: Bytes, separator: int, values: Int64s, reals: Floats, kinds: Bytes) -> None:
    """Tries each token of the kind TEXT as a number. Its entry in `values` is where it begins."""
    for slot in range(len(kinds)):
        if kinds[slot] == TEXT:
            first = end = values[slot]
            while not _ends_token(text, end, separator):
                end += 1
            kinds[slot] = _parse(text[first:end], values, reals, slot)


@helper
def _parse(word: Bytes, values: Int64s, reals: Floats, slot: int) -> int:
    """Reals are right to their last digit or two."""
    signed = word[0] == _MINUS or word[0] == _PLUS
    at, mantissa, exponent, digits, point = int(signed), 0, 0, 0, False
    while at < len(word) and (
        np.uint8(word[at] - _ZERO) < 10 or (word[at] == _POINT and not point)
    ):
        if word[at] == _POINT:
            point = True
        elif mantissa < 10 ** (_MOST_DIGITS - 1):
            mantissa, exponent = 10 * mantissa + (word[at] - _ZERO), exponent - point
        else:
            exponent += not point
        digits += word[at] != _POINT
        at += 1
    mantissa = -mantissa if word[0] == _MINUS else mantissa
    if digits and at == len(word) and exponent == 0 and not point:
        values[slot] = mantissa
        return INTEGER if word[0] == _MINUS and word[1] != _ZERO else PADDED
    if at + 1 < len(word) and word[at] | _SPACE in (ord("e"), ord("d")):
        negative = word[at + 1] == _MINUS
        at += 1 + ((negative or word[at + 1] == _PLUS) and at + 2 < len(word))
        power = 0
        while at < len(word) and np.uint8(word[at] - _ZERO) < 10:
            power = min(10 * power + (word[at] - _ZERO), 10**6)
            at += 1
        exponent += -power if negative else power
    scale = _POWERS[min(abs(exponent), len(_POWERS) - 1)]
    reals[slot] = mantissa / scale if exponent < 0 or mantissa == 0 else mantissa * scale
    return REAL if digits and at == len(word) else TEXT
