"""The edges of a heterogeneous graph by type, which sampling needs. On the host."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Bundles, Int32s, Int64s, Rows
from gpucoarsen.errors import InputError, first_of

_ALL = 2**31  # as a fanout


class EdgeType(NamedTuple):
    name: tuple[str, str, str]  # the source's node type, the relation, and the target's
    # Positions in the whole graph, with all loops and repeats, since the engines sample those too.
    # Both are empty if this is the graph's only type.
    tails: Int32s
    heads: Int32s

    def reversed(self) -> "EdgeType":
        return EdgeType(self.name[::-1], self.heads, self.tails)


def fanouts_by_type(edge_types: Sequence[EdgeType], given: Any) -> Int64s:
    """A row for each hop and a column for each type, from the checked fanouts of a `Sampling`."""
    columns = [given] * max(len(edge_types), 1)
    if isinstance(given, Mapping):
        if not edge_types:
            raise InputError("fanouts is a dict by edge type, but this graph has no edge types")
        # The fullest name counts, so a type may differ from the others of its relation.
        spellings = [(kind.name, ":".join(kind.name), kind.name[1]) for kind in edge_types]
        known = ", ".join(str(kind.name) for kind in edge_types)
        if strangers := given.keys() - set(chain(*spellings)):
            stranger = strangers.pop()
            raise InputError(f"fanouts names the edge type {stranger!r}, but the graph has {known}")
        if lacking := first_of(names[0] for names in spellings if not given.keys() & set(names)):
            raise InputError(f"fanouts lacks the edge type {lacking}; 0 samples none of its edges")
        columns = [next(given[name] for name in names if name in given) for names in spellings]
    columns = [[_ALL if f < 0 else min(f, _ALL) for f in fanouts] for fanouts in columns]
    return np.array(columns, np.int64).T.copy()


def bundles_of(n: int, edge_types: Sequence[EdgeType], directed: bool) -> Bundles:
    """In an undirected graph, an arc whose reverse no type has gets one of its own type.

    Between two node types, that reverse is the only arc of this type into its head. So it is
    sampled apart, as after PyG's `ToUndirected`.
    """
    tails = np.concatenate([kind.tails for kind in edge_types])
    heads = np.concatenate([kind.heads for kind in edge_types])
    types = np.repeat(np.arange(len(edge_types)), [len(kind.tails) for kind in edge_types])
    if not directed:
        lacks = ~np.isin(_pairs(heads, tails), _pairs(tails, heads))
        tails, heads = np.append(tails, heads[lacks]), np.append(heads, tails[lacks])
        types = np.append(types, types[lacks])
    keys = _pairs(heads, types)
    order = np.lexsort((tails, keys))
    bundles, starts = np.unique(keys[order], return_index=True)
    firsts = np.searchsorted(bundles >> 32, np.arange(n + 1))
    return Bundles(
        firsts, bundles.astype(np.int32), Rows(np.append(starts, len(order)), tails[order])
    )


def _pairs(first: Int32s, second: Int32s | Int64s) -> Int64s:
    return first.astype(np.int64) << 32 | second
