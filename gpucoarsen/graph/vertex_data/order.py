"""Puts what users give for each vertex into the vertices' order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpucoarsen.arrays import to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import as_array
from gpucoarsen.graph.data import GraphData


def in_order(graph: GraphData, values: Any, name: str, missing: int | None = None) -> Any:
    """From a mapping by id or by node type, or a pandas object. Anything else is in order already.

    With `missing`, some vertices may be left out, and get that value.
    """
    if isinstance(values, Mapping):
        by_type = graph.node_types and all(isinstance(key, str) for key in values)
        return (_by_type if by_type else _by_id)(graph, values, name, missing)
    if hasattr(type(values), "reindex"):
        return _by_index(graph, values, name, missing)
    return values


def _by_id(graph: GraphData, values: Mapping[Any, Any], name: str, missing: int | None) -> Any:
    ids = graph.ids().tolist()
    if strangers := values.keys() - set(ids):
        stranger = strangers.pop()
        raise InputError(f"{name} names the vertex {stranger!r}, which the graph does not have")
    if missing is None and len(values) < len(ids):
        raise InputError(f"{name} lacks the vertex {next(v for v in ids if v not in values)!r}")
    return [values.get(v, missing) for v in ids]


def _by_type(graph: GraphData, values: Mapping[Any, Any], name: str, missing: int | None) -> Any:
    counts, parts = dict(graph.node_types), []
    if strangers := values.keys() - counts.keys():
        stranger = strangers.pop()
        raise InputError(f"{name} names the node type {stranger!r}, which the graph does not have")
    for kind, count in counts.items():
        if kind not in values and missing is None:
            raise InputError(f"{name} lacks the node type {kind!r}")
        part = to_host(as_array(values.get(kind, np.full(count, missing)), name))
        if part.shape != (count,):
            raise InputError(f"{name}[{kind!r}] must have length {count:,}, not shape {part.shape}")
        parts.append(part)
    return np.concatenate(parts)


def _by_index(graph: GraphData, values: Any, name: str, missing: int | None) -> Any:
    """By the index, unless that only counts the rows and does not hold the graph's ids."""
    index, ids = values.index, graph.ids()
    known = index.isin(ids)
    holds_all = index[known].nunique() == len(ids)
    if holds_all or (known.all() and missing is not None):
        if twice := index[index.duplicated()].tolist():
            raise InputError(f"{name} has the vertex {twice[0]!r} twice in its index")
        places = index.get_indexer(ids)
        rows = values.to_numpy()
        if not holds_all:  # the place of a vertex that is left out is -1
            rows = np.concatenate([rows, np.full((1, *rows.shape[1:]), missing)])
        return rows[places]
    counts_rows = index.tolist() == list(range(len(index)))
    if counts_rows and (len(values) == len(ids) or not known.any()):
        return values.to_numpy()
    if not known.all():
        raise InputError(
            f"the index of {name} has {index[~known].tolist()[0]!r}, which is no vertex of the "
            "graph; to_numpy() gives values that go by position"
        )
    lacking = next(v for v in ids.tolist() if v not in index)
    raise InputError(f"{name} lacks the vertex {lacking!r} in its index")
