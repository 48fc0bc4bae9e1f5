"""JSON that lists edges: as pairs, as objects, or in the node-link form of D3 and NetworkX."""

import json
from typing import Any

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_arcs, from_dense, from_edges, is_adjacency_matrix
from gpucoarsen.graph.column_names import paired_ends, usual_ends
from gpucoarsen.graph.columns import choose_columns
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.ids import checked_ids
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.edge_list import REMEDIES, graph_from_columns
from gpucoarsen.io.text import LineError

_NO_EDGES = (
    "this JSON is no edge list: expected pairs, or objects with a source and a target, "
    'at the top or under "edges" or "links"'
)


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


def read_json(text: bytes, options: ReadOptions) -> GraphData:
    edges = document = parse_json(text)
    nodes = None
    if isinstance(document, dict):
        edges, nodes = document.get("edges", document.get("links")), document.get("nodes")
        if document.get("directed") is False:
            options = options._replace(directed=False)
    if not isinstance(edges, list) or not edges:
        raise InputError(_NO_EDGES)
    if all(isinstance(edge, dict) for edge in edges):
        columns = _named_columns(edges, options)
    elif all(isinstance(edge, list) for edge in edges) and len(set(map(len, edges))) == 1:
        if nodes is None and (graph := _as_array(edges, options)):
            return graph
        if len(edges[0]) not in (2, 3):
            raise InputError(_NO_EDGES)
        columns = list(map(list, zip(*edges)))
    else:
        raise InputError(_NO_EDGES)
    sources, targets, *weights = columns[: 2 if options.unweighted else 3]
    if not all(type(end) in (int, str) or end is None for end in (*sources, *targets)):
        raise InputError(_NO_EDGES)
    given = weights[0] if weights else None
    if isinstance(nodes, list) and not options.bipartite:
        return _on_nodes(nodes, sources, targets, given, options.directed)
    kind = np.int64 if all(type(v) is int and abs(v) < 2**62 for v in sources + targets) else object
    return graph_from_columns(np.array(sources, kind), np.array(targets, kind), given, options)


def _as_array(rows: list[list[Any]], options: ReadOptions) -> GraphData | None:
    """An edge_index or an adjacency matrix, if the rows are one."""
    if not all(type(x) in (int, float) and abs(x) < 2**62 for row in rows for x in row):
        return None
    array = np.array(rows)
    if len(array) == 2 and array.shape[1] > 3:
        return from_edges(array, None, None, None, options.directed)
    if len(array) == array.shape[1] > 2 and is_adjacency_matrix(array):
        return from_dense(array, None if options.unweighted else "weight", options.directed)
    return None


def _named_columns(edges: list[dict[str, Any]], options: ReadOptions) -> list[list[Any]]:
    names = list({name: None for edge in edges for name in edge})
    if not (
        usual_ends(names) or paired_ends(names) or None not in (options.source, options.target)
    ):
        raise InputError(_NO_EDGES)
    chosen = choose_columns(names, [], options.choices, REMEDIES)
    if max(column or 0 for column in chosen) >= len(names):
        raise InputError(f"the edges have only the keys {', '.join(names)}")
    columns = [[edge.get(names[end]) for edge in edges] for end in chosen[:2]]
    if chosen.weight is not None:
        columns.append([edge.get(names[chosen.weight], 1) for edge in edges])
    return columns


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
