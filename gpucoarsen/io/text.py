"""From a text file as people save it to UTF-8 whose lines end in a line feed."""

import codecs
import logging
import re

from gpucoarsen.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8, as Windows-1252. Files that were joined or edited may mix the two.
_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_SAMPLE = 4096
_LINE_END = re.compile(rb"\r*\n|\r")


class LineError(InputError):
    """Bad input on a line of the file being read, whose name the caller adds."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line, self.cause = line, cause


def normalise(data: bytes, encoding: str | None) -> bytes:
    if encoding or not data.isascii() or b"\0" in data[:_SAMPLE]:
        data = _decode(data, encoding).replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n") if b"\r\r\n" not in data else _LINE_END.sub(b"\n", data)
        data = data.replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")  # the end-of-file padding of old Windows tools
    if b"\0" in data:
        raise LineError(data.count(b"\n", 0, data.index(b"\0")) + 1, "binary data, not text")
    return data


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        if encoding:
            return data.decode(encoding)
        try:
            return data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(_WINDOWS)
    except LookupError as error:
        raise InputError(f"there is no text encoding called {encoding!r}") from error
    except UnicodeError as error:
        raise InputError(f"cannot read the text ({error}); name its --encoding") from error
    if "\0" not in text:
        logging.getLogger("gpucoarsen").warning(
            "the file is not UTF-8, so it was read as Windows-1252; --encoding names another"
        )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of every digit and separator.
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    if 4 * odd.count(0) > len(odd) > 20 * even.count(0):
        return "utf-16-le"
    if 4 * even.count(0) > len(even) > 20 * odd.count(0):
        return "utf-16-be"
    return None
