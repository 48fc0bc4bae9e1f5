"""The lines that have content, but are neither data nor a header. One notice accounts for them."""

import logging
from collections.abc import Collection

_QUOTED = 80  # characters


def announce_skipped(text: bytes, lines: Collection[int]) -> None:
    if lines:
        announce_count(len(set(lines)), quoted_line(text, min(lines)))


def announce_count(count: int, first: str) -> None:
    logging.getLogger("gpucoarsen").warning(
        "skipped %s taken for a title, a comment or a repeated header; the first is %s",
        *("1 line that was" if count == 1 else f"{count:,} lines that were", first),
    )


def quoted_line(text: bytes, line: int) -> str:
    start = start_of_line(text, line)
    content = text[start : start + 4 * _QUOTED].partition(b"\n")[0].decode(errors="ignore")
    return f"line {line}: {content.strip()[:_QUOTED]!r}"


def start_of_line(text: bytes, line: int) -> int:
    start = 0
    for _ in range(line - 1):
        start = text.find(b"\n", start) + 1 or len(text)
    return start
