"""Bytes for Arrow's readers."""

from typing import Any


def arrow_input(data: bytes | memoryview) -> Any:
    """A copy in Arrow's own memory.

    Its threads may let go of their input late. If Python owned that and has begun to exit by then,
    the process aborts.
    """
    import pyarrow as arrow  # slow to import, and most runs never need it

    buffer = arrow.allocate_buffer(len(data))
    arrow.FixedSizeBufferWriter(buffer).write(data)
    return arrow.BufferReader(buffer)
