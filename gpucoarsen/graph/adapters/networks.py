"""The graphs of NetworkX and igraph."""

import logging
from typing import Any

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_arcs
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.columns.unused import (
    BY_ARGUMENT,
    could_be_a_weight,
    mention_unused,
    numeric_attributes,
)
from gpucoarsen.graph.data import GraphData


def from_networkx(
    graph: Any, weight: str | None, directed: bool, is_chosen: bool = False
) -> GraphData:
    """`is_chosen` says that the caller has accounted for the other attributes."""
    numbers = {node: number for number, node in enumerate(graph)}
    edges = [(u, v, data.get(weight)) for u, v, data in graph.edges(data=True)]
    tails, heads = (np.array([numbers[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    weights = _edge_weights([value for _, _, value in edges], weight)
    if weight == "weight" and not is_chosen:
        mention_unused(numeric_attributes(data for _, _, data in graph.edges(data=True)) - {weight})
    has_arcs = graph.is_directed()
    cleaned = from_arcs(len(numbers), tails, heads, weights, directed and has_arcs, has_arcs)
    return GraphData.of(cleaned, checked_ids(list(numbers)))


def from_igraph(graph: Any, weight: str | None, directed: bool) -> GraphData:
    """The vertices' names are their ids, if each has its own."""
    tails, heads = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2).T
    given = graph.es[weight] if weight in graph.es.attributes() else [None] * len(tails)
    weights = _edge_weights(given, weight)
    others = set(graph.es.attributes()) - {weight} if weight == "weight" else ()
    mention_unused(name for name in others if any(map(could_be_a_weight, graph.es[name])))
    has_arcs = graph.is_directed()
    cleaned = from_arcs(graph.vcount(), tails, heads, weights, directed and has_arcs, has_arcs)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    named = len(set(names) - {None}) == graph.vcount()
    return GraphData.of(cleaned, checked_ids(names) if named else None)


def vertex_attribute(graph: Any, name: str) -> list[Any] | None:
    """With 1 for a vertex that lacks it. None if they all do, or if this is no such graph."""
    if hasattr(type(graph), "get_edgelist"):
        return _filled(graph.vs[name]) if name in graph.vs.attributes() else None
    if hasattr(type(graph), "nbunch_iter"):
        return _filled([value for _, value in graph.nodes(data=name)])
    return None


def mention_unused_vertex_weights(graph: Any) -> None:
    if vertex_attribute(graph, "weight"):
        logging.getLogger("gpucoarsen").warning(
            "the vertices' attribute 'weight' was not used; "
            "Graph(..., vertex_weights='weight') balances it"
        )


def _edge_weights(values: list[Any], name: str | None) -> list[Any] | None:
    weights = _filled([_number_in(value) if isinstance(value, str) else value for value in values])
    if weights is None and values and name not in (None, "weight"):
        raise InputError(f"weight names the attribute {name!r}, which no edge has")
    return weights


def _number_in(text: str) -> float | None:
    """Many files declare all their attributes as text."""
    try:
        return float(text) if text.strip() else None
    except ValueError:
        raise InputError(f"the weight {text!r} is no number; {BY_ARGUMENT}") from None


def _filled(values: list[Any]) -> list[Any] | None:
    if all(value is None for value in values):
        return None
    return [1 if value is None else value for value in values]
