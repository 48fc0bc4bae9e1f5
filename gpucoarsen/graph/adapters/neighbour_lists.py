"""Each vertex with its neighbours: a list of lists as pymetis takes, or a dict."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_arcs
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.checks.capacity import check_graph_size
from gpucoarsen.graph.columns.unused import mention_unused, numeric_attributes
from gpucoarsen.graph.data import GraphData


def from_lists(lists: Sequence[Any], weight: str | None, directed: bool) -> GraphData:
    """List v has the positions of v's neighbours."""
    _check_collections(dict(enumerate(lists)))
    if len(set(map(len, lists))) == 1 and len(lists[0]) > 1 and not is_symmetric(lists):
        raise InputError(
            "these rows may be each vertex's neighbours, or edges, or a matrix, or nets; pass "
            "dict(enumerate(rows)), Graph.from_edges(rows), numpy.array(rows) or Hypergraph(rows)"
        )
    tails = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    heads = list(chain.from_iterable(lists))
    try:
        return GraphData.of(from_arcs(len(lists), tails, heads, None, directed, both_ways=True))
    except InputError as error:
        raise InputError(
            f"{error} (each row was read as the positions of a vertex's neighbours; if the rows "
            "are nets, pass Hypergraph(rows))"
        ) from error


def from_dict(lists: Mapping[Any, Any], weight: str | None, directed: bool) -> GraphData:
    """A vertex's neighbours may be a dict too, with a weight or the attributes of each edge."""
    _check_collections(lists)
    check_graph_size(len(lists), 0)
    try:
        ids = list(dict.fromkeys(chain(lists, *lists.values())))
    except TypeError as error:
        raise InputError(f"vertex ids must be hashable: {error}") from error
    if all(isinstance(name, Integral) for name in ids):
        ids = sorted(map(int, ids))
    positions = {name: position for position, name in enumerate(ids)}
    tails = np.repeat([positions[name] for name in lists], list(map(len, lists.values())))
    heads = [positions[name] for listed in lists.values() for name in listed]
    weights = None if weight is None else _weights(lists, weight)
    edges = from_arcs(len(ids), tails, heads, weights, directed, both_ways=True)
    return GraphData.of(edges, None if ids == list(range(len(ids))) else checked_ids(ids))


def is_symmetric(lists: Sequence[Any]) -> bool:
    """Whether these are the neighbours in a simple undirected graph. Edges hardly ever are."""
    arcs = set()
    for u, listed in enumerate(lists):
        for v in listed:
            if (
                not isinstance(v, Integral)
                or not 0 <= int(v) < len(lists)
                or u == v
                or (u, v) in arcs
            ):
                return False
            arcs.add((u, int(v)))
    return all((v, u) in arcs for u, v in arcs)


def _check_collections(lists: Mapping[Any, Any]) -> None:
    for name, listed in lists.items():
        if not isinstance(listed, Collection) or isinstance(listed, str | bytes):
            raise InputError(
                f"the neighbours of the vertex {name!r} must be a list, not {listed!r}"
            )


def _weights(lists: Mapping[Any, Any], name: str) -> list[Any] | None:
    given = [
        listed[v] if isinstance(listed, Mapping) else None
        for listed in lists.values()
        for v in listed
    ]
    if name == "weight":
        mention_unused(numeric_attributes(v for v in given if isinstance(v, Mapping)) - {name})
    given = [value.get(name) if isinstance(value, Mapping) else value for value in given]
    if all(value is None for value in given):
        if given and name != "weight":
            raise InputError(f"weight names the attribute {name!r}, which no edge has")
        return None
    return [1 if value is None else value for value in given]
