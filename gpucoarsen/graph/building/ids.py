"""From the names that users give their vertices to positions."""

import logging
import unicodedata
from contextlib import closing
from typing import Any

import numpy as np

from gpucoarsen.arrays import LONGEST_MASK, Array, Flags, Int32s, Int64s, Objects, is_on_device
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import beside, integers_of, module_of
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, prefetch
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.workers import Workers

_DENSE_IDS = 8  # ids that span at most this many values per edge are ranked by a table
_log = logging.getLogger("gpucoarsen")


def number_ids(sources: Array, targets: Array) -> tuple[Array, Array, Array]:
    """The ids that occur, and both columns as positions among them.

    Numbers come in ascending order, and anything else in the order of first mention.
    """
    xp, count = module_of(sources), len(sources)
    if sources.dtype.kind not in "iuf" or targets.dtype.kind not in "iuf" or not count:
        numbers: dict[Any, int] = {}
        in_turn = (v for pair in zip(sources.tolist(), targets.tolist()) for v in pair)
        try:
            ranks = np.array([numbers.setdefault(v, len(numbers)) for v in in_turn], np.int32)
        except TypeError as error:
            raise InputError(f"vertex ids must be hashable: {error}") from error
        return checked_ids(list(numbers)), ranks[0::2], ranks[1::2]
    if (
        xp is np
        and not is_on_device(targets)
        and "f" not in sources.dtype.kind + targets.dtype.kind
    ):
        numbered = _number_by_table([sources, targets])
        if numbered:
            return numbered
    mentions = xp.concatenate([sources, beside(sources, targets)])
    if mentions.dtype.kind == "f":
        if bool((mentions != mentions).any()):
            raise InputError("a vertex's id is missing (NaN is not finite); drop such edges")
        mentions = integers_of(mentions, "ids", -(2**53), 2**53).astype("int64")
    if xp is not np and len(mentions) > LONGEST_MASK:  # CuPy's `unique` selects by a mask
        raise InputError(
            "on a GPU, so many edges must have positions as their ends: pass num_vertices"
        )
    ids, ranks = xp.unique(mentions, return_inverse=True)
    return ids, ranks[:count], ranks[count:]


def checked_ids(ids: list[Any]) -> Objects:
    """Distinct ids as an array. None of them may be a marker for a missing value."""
    spellings, doubles = set(), []
    for name in ids:
        if type(name) is int or (isinstance(name, str) and name.isascii()):
            continue
        if isinstance(name, str):
            normal = unicodedata.normalize("NFC", name)
            doubles += [name] * (normal in spellings)
            spellings.add(normal)
        elif name is None or type(name).__name__ == "NAType" or name != name:
            raise InputError(f"a vertex's id is missing ({name!r}); drop such edges, or fill it in")
    for name in doubles[:1]:
        _log.warning(
            "%r comes in two Unicode forms, which are two vertices (%d such names in all)",
            *(name, len(doubles)),
        )
    return np.fromiter(ids, object, len(ids))


def two_sided_ids(left: Array, right: Array) -> Objects:
    """The ids of a bipartite graph, whose two sides may use the same names."""
    names = [f"left:{v}" for v in left.tolist()] + [f"right:{v}" for v in right.tolist()]
    return np.array(names, object)


def _number_by_table(columns: list[Array]) -> tuple[Int64s, Int32s, Int32s] | None:
    with closing(Workers(default_threads())) as workers:
        # No id exceeds the OR of all, which is negative if any is.
        bounds = workers.map(lambda column: int(np.bitwise_or.reduce(column)), columns)
        if min(bounds) < 0 or max(bounds) > min(2 * _DENSE_IDS * len(columns[0]), MAX_VERTICES):
            return None
        occurs = np.zeros(max(bounds) + 1, np.bool_)
        tails, heads = workers.map(lambda column: column.astype(np.int32), columns)
        workers.map(lambda column: _mark(column, occurs), [tails, heads])
        ranks = np.cumsum(occurs, dtype=np.int32)
        workers.map(lambda column: _rank(column, ranks), [tails, heads])
    return np.flatnonzero(occurs), tails, heads


@kernel
def _mark(ids: Int32s, occurs: Flags) -> None:
    """occurs[id] = True for each of the ids."""
    for name in ids:
        if not occurs[name]:  # a write would empty other threads' caches
            occurs[name] = True


@kernel
def _rank(ids: Int32s, ranks: Int32s) -> None:
    """Replaces each id by its position. ranks[id] counts the ids up to and including it."""
    for index in range(len(ids)):
        prefetch(ranks, clamped(ids, index + AHEAD))
        ids[index] = ranks[ids[index]] - 1
