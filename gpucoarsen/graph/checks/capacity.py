"""Refusing at once what this machine cannot hold."""

import functools
import os
from contextlib import suppress
from itertools import product

from gpucoarsen.errors import InputError
from gpucoarsen.jit.processors import control_groups

MAX_VERTICES = 2**31 - 1
# Less than any run needs, so that nothing feasible is refused.
BYTES_PER_VERTEX = 64
BYTES_PER_EDGE = 16
BYTES_PER_TEXT_BYTE = 2


@functools.cache
def memory_bytes() -> int:
    """The machine's memory, or the lowest limit of our control group and those above it."""
    limits = [_physical_bytes()]
    for folder, name in product(control_groups("memory"), ("memory.max", "memory.limit_in_bytes")):
        with suppress(OSError, ValueError):  # with no limit, the file has "max"
            limits.append(int((folder / name).read_text()))
    return min(limits)


def _physical_bytes() -> int:
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    import psutil  # installed only on Windows

    return int(psutil.virtual_memory().total)


def _allowance() -> int:
    """What `ulimit -v` or `ulimit -d` lets this process take."""
    try:
        import resource
    except ImportError:  # on Windows
        return 2**63
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=2**63)


def check_graph_size(vertices: int, edges: int) -> None:
    if vertices < 1:
        raise InputError("the graph has no vertices")
    if vertices > MAX_VERTICES:
        raise InputError(f"{vertices:,} vertices are more than the limit of {MAX_VERTICES:,}")
    needed = vertices * BYTES_PER_VERTEX + edges * BYTES_PER_EDGE
    check_memory(needed, f"a graph of {vertices:,} vertices and {edges:,} edges")


def check_memory(needed: int, what: str) -> None:
    limit, whose = min((memory_bytes(), "this machine has"), (_allowance(), "ulimit allows"))
    if needed > limit:
        raise InputError(
            f"{what} needs at least {needed / 2**30:,.1f} GiB of memory, "
            f"and {whose} {limit / 2**30:,.1f} GiB"
        )
