"""Documents that list edges: as pairs, as objects, or in the node-link form of D3 and NetworkX."""

from typing import Any

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_arcs, from_dense, from_edges, is_adjacency_matrix
from gpucoarsen.graph.adapters.neighbour_lists import from_dict
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.columns.choice import SAMPLE_ROWS, ChosenColumns, choose_columns
from gpucoarsen.graph.columns.names import named_ends, usual_ends
from gpucoarsen.graph.columns.unused import mention_unused, numeric_attributes
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.direction import as_matrix, without_columns
from gpucoarsen.io.json.neighbours import NO_EDGES, neighbours_in, rows_of_columns
from gpucoarsen.io.json.parsing import parse_json_or_python
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.edge_list import graph_from_columns

_EDGE_KEYS = {"edges", "links"}


def read_json(text: bytes, options: ReadOptions) -> GraphData:
    document = parse_json_or_python(text)
    nodes, chosen = None, None
    if isinstance(document, dict) and document.get("directed") is False:
        options = options._replace(directed=False)
    edges = document = _listed(document)
    if isinstance(document, dict):
        document = document | {key: _listed(document[key]) for key in _EDGE_KEYS & document.keys()}
    if lists := neighbours_in(document, options):
        name = None if options.unweighted else str(options.weight or "weight")
        return without_columns(from_dict(lists, name, options.directed), options)
    if isinstance(document, dict):
        edges, nodes = document.get("edges", document.get("links")), document.get("nodes")
        edges = edges or rows_of_columns(document)
    if not isinstance(edges, list) or not edges:
        raise InputError(NO_EDGES)
    if all(isinstance(edge, dict) for edge in edges):
        chosen, columns = _named_columns(edges, options)
    elif all(isinstance(edge, list) for edge in edges) and len(set(map(len, edges))) == 1:
        if nodes is None and (graph := _as_array(edges, options)):
            return without_columns(graph, options)
        if len(edges[0]) not in (2, 3):
            raise InputError(NO_EDGES)
        columns = list(map(list, zip(*edges)))
    else:
        raise InputError(NO_EDGES)
    sources, targets, *weights = columns[: 2 if options.unweighted else 3]
    if not all(type(end) in (int, str) or end is None for end in (*sources, *targets)):
        raise InputError(NO_EDGES)
    attributes = (value for column in weights for value in column if isinstance(value, dict))
    mention_unused(numeric_attributes(attributes) - {"weight"}, "in this format only 'weight' is")
    given = list(map(_weight, weights[0])) if weights else None
    if isinstance(nodes, list) and not options.bipartite:
        graph = _on_nodes(nodes, sources, targets, given, options.directed)
        return graph if chosen else without_columns(graph, options)
    kind = np.int64 if all(type(v) is int and abs(v) < 2**62 for v in sources + targets) else object
    tails, heads = np.array(sources, kind), np.array(targets, kind)
    if chosen:
        chosen.check_one_kind(tails, heads)
    graph = graph_from_columns(tails, heads, given, options)
    return graph if chosen else without_columns(graph, options)


def _listed(value: Any) -> Any:
    """The edges of a dict whose keys only number them. Anything else stays as it is."""
    entries = list(value.values()) if isinstance(value, dict) else []
    if entries and all(
        isinstance(entry, dict) and usual_ends([*map(str, entry)]) for entry in entries
    ):
        return entries
    return value


def _weight(value: Any) -> Any:
    """Also from text, and from the attributes that NetworkX prints with each edge."""
    value = value.get("weight", 1) if isinstance(value, dict) else value
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(
            f"the weight {value!r} is no number; --weight none ignores weights"
        ) from None


def _as_array(rows: list[list[Any]], options: ReadOptions) -> GraphData | None:
    """An edge_index or an adjacency matrix, if the rows are one."""
    if not all(type(x) in (int, float) and abs(x) < 2**62 for row in rows for x in row):
        return None
    array = np.array(rows)
    if len(array) == 2 and array.shape[1] > 3:
        return from_edges(array, None, None, None, options.directed)
    is_square = len(array) == array.shape[1] > 2 and options.format != "edgelist"
    if is_square and (options.format == "matrix" or is_adjacency_matrix(array)):
        weight = None if options.unweighted else "weight"
        return as_matrix(from_dense(array, weight, options.directed), options)
    return None


def _named_columns(
    edges: list[dict[str, Any]], options: ReadOptions
) -> tuple[ChosenColumns, list[list[Any]]]:
    names = list({str(name): None for edge in edges for name in edge})
    if not (named_ends(names) or None not in (options.source, options.target)):
        raise InputError(NO_EDGES)
    rows = [[str(edge.get(name, "")) for name in names] for edge in edges[:SAMPLE_ROWS]]
    found = choose_columns(names, rows, options.choices)
    chosen = found.columns
    if max(column or 0 for column in chosen) >= len(names):
        raise InputError(f"the edges have only the keys {', '.join(names)}")
    columns = [[edge.get(names[end]) for edge in edges] for end in chosen[:2]]
    if chosen.weight is not None:
        columns.append([edge.get(names[chosen.weight], 1) for edge in edges])
    return found, columns


def _on_nodes(
    nodes: list[Any], sources: list[Any], targets: list[Any], weights: Any, directed: bool
) -> GraphData:
    """The ends are the nodes' ids or names, or else their positions."""
    ends = {*sources, *targets}
    for key in ("id", "name", None):
        ids = [
            position if key is None else node.get(key) if isinstance(node, dict) else node
            for position, node in enumerate(nodes)
        ]
        positions = {v: position for position, v in enumerate(ids) if type(v) in (int, str)}
        if len(positions) == len(nodes) and ends <= positions.keys():
            tails, heads = ([positions[v] for v in column] for column in (sources, targets))
            edges = from_arcs(len(ids), tails, heads, weights, directed)
            return GraphData.of(edges, checked_ids(ids))
    raise InputError('some edges in this JSON have ends that are not among its "nodes"')
