"""From text to lists and dicts."""

import ast
import json
from contextlib import suppress
from typing import Any

from gpucoarsen.io.text import LineError


def parse_json(text: bytes) -> Any:
    """One document, or one on each line."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        try:
            return [json.loads(line) for line in text.split(b"\n") if line.strip()]
        except (ValueError, RecursionError):
            cause = getattr(error, "msg", error)
            raise LineError(
                getattr(error, "lineno", 1), f"this is not valid JSON: {cause}"
            ) from None


def parse_json_or_python(text: bytes) -> Any:
    """Python's literals are only parsed, and never run."""
    try:
        return parse_json(text)
    except LineError:
        lines = [line.strip().rstrip(",") for line in text.decode().split("\n") if line.strip()]
        for source in (text.decode().strip(), f"[{','.join(lines)}]"):
            with suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
                return _as_json(ast.literal_eval(source))
        raise


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, set):
        return _as_json(sorted(value, key=repr))
    return list(map(_as_json, value)) if isinstance(value, list | tuple) else value
