"""From a text file as people save it to UTF-8 whose lines end in a line feed."""

import re

from gpucoarsen.errors import InputError

_LINE_END = re.compile(rb"\r*\n|\r")
_NAME_IT = "save it as UTF-8, or name its --encoding, such as cp1252 or utf-16"
# For partitions, which we write in UTF-8 whatever the graph's encoding was, and for their like.
ONLY_UTF8 = "save it as UTF-8, since --encoding does not apply to this file"


class LineError(InputError):
    """Bad input on a line of the file being read, whose name the caller adds."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line, self.cause = line, cause


def normalise(data: bytes, encoding: str | None, remedy: str = _NAME_IT) -> bytes:
    if encoding or not data.isascii():  # ASCII is UTF-8 already, and needs no copy
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError as error:
            raise InputError(f"--encoding: there is no text encoding {encoding!r}") from error
        except UnicodeError as error:
            raise InputError(f"this is no text, or {error}; {remedy}") from error
        # Files that were joined have their byte-order marks in the middle.
        data = text.replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n") if b"\r\r\n" not in data else _LINE_END.sub(b"\n", data)
        data = data.replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")  # the end-of-file padding of old Windows tools
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise LineError(line, f"this is binary data, or text that is not UTF-8; {remedy}")
    return data
