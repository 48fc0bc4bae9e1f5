"""Documents that give each vertex with its neighbours, and how to tell them from edges."""

from contextlib import suppress
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.neighbour_lists import is_symmetric
from gpucoarsen.graph.columns.doubt import two_readings
from gpucoarsen.graph.columns.names import usual_ends
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.cells import whole_number_in
from gpucoarsen.io.tables.shapes import AS_EDGES, AS_LISTS, AS_NETS

NO_EDGES = (
    "this JSON is no edge list: expected pairs, or objects with a source and a target, "
    'at the top or under "edges" or "links"; or each vertex with its neighbours. '
    "--hypergraph reads lists of nets"
)
_BY_POSITION = AS_LISTS._replace(effect="reads row v as the neighbours of v")


def neighbours_in(document: Any, options: ReadOptions) -> dict[Any, Any] | None:
    """Each vertex with its neighbours, if the document has that form."""
    is_forced = options.format == "adjlist"
    if isinstance(document, list) and all(isinstance(row, list) for row in document):
        is_uneven = len(set(map(len, document))) > 1 and all(
            type(v) is int and 0 <= v < len(document) for row in document for v in row
        )
        if is_forced or (
            options.format != "edgelist" and len(document) > 3 and is_symmetric(document)
        ):
            if not is_forced and not is_uneven and len(document[0]) in (2, 3):
                raise two_readings("row v may have the neighbours of v", _BY_POSITION, AS_EDGES)
            return dict(enumerate(document))
        if is_uneven:
            raise two_readings(
                "these rows differ in length, so are no edges", _BY_POSITION, AS_NETS
            )
    if not isinstance(document, dict):
        return None
    if "elements" in document:
        raise InputError("Cytoscape's JSON is not supported; export GraphML, SIF or the edge table")
    if {"nodes", "adjacency"} <= document.keys():  # as from NetworkX's adjacency_data
        with suppress(TypeError, KeyError, ValueError):
            pairs = zip(document["nodes"], document["adjacency"], strict=True)
            return {node["id"]: {edge["id"]: edge for edge in edges} for node, edges in pairs}
        raise InputError('"adjacency" must have a list for each of the "nodes", all with an "id"')
    lists = list(document.values())
    if rows_of_columns(document) or not all(isinstance(listed, list | dict) for listed in lists):
        return None
    names = [*document, *(v for listed in lists for v in listed)]
    if not all(type(name) in (int, str) for name in names):
        return None
    # JSON's keys are always text, even where the same vertices are numbers in the lists.
    numbers = {name: whole_number_in(str(name)) for name in names}
    ids = {name: str(name) for name in names} if None in numbers.values() else numbers
    if not is_forced and {ids[v] for v in document}.isdisjoint(ids[v] for v in names[len(lists) :]):
        doubt = "this JSON is no edge list, and none of its keys is listed under another"
        raise two_readings(doubt, AS_LISTS, AS_NETS)
    return {
        ids[u]: {ids[v]: w for v, w in listed.items()}
        if isinstance(listed, dict)
        else [ids[v] for v in listed]
        for u, listed in document.items()
    }


def rows_of_columns(document: dict[Any, Any]) -> list[dict[str, Any]] | None:
    """From a list for each column, as in {"source": [...], "target": [...]}.

    Pandas writes a dict by row in place of each list.
    """
    columns = list(document.values())
    if all(isinstance(c, dict) and c.keys() == columns[0].keys() for c in columns):
        columns = [[c[row] for row in columns[0]] for c in columns]
    is_table = all(isinstance(c, list) and len(c) == len(columns[0]) for c in columns)
    if not is_table or not usual_ends(list(map(str, document))):
        return None
    return [dict(zip(document, row)) for row in zip(*columns)]
