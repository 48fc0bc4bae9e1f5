"""Hypergraphs as JSON: HIF, XGI's own form, and a plain list or dict of nets."""

import logging
from dataclasses import replace
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.adapters import from_lists, from_object, weights_in, with_weights
from gpucoarsen.io.json.parsing import parse_json_or_python

_log = logging.getLogger("gpucoarsen")
KEYS = "incidences", "edge-dict"  # one of which only a hypergraph's document has


def read_document(text: bytes) -> GraphData:
    document = parse_json_or_python(text)
    if not isinstance(document, dict) or not document.keys() & KEYS:
        return from_object(document)
    name, read = ("HIF", _from_hif) if "incidences" in document else ("XGI", _from_xgi)
    try:
        return read(document)
    except KeyError as error:
        raise InputError(f"an entry of this {name} document lacks the key {error}") from None
    except (AttributeError, TypeError) as error:
        raise InputError(f"this {name} document has an entry of the wrong kind ({error})") from None


def _from_hif(document: dict[str, Any]) -> GraphData:
    nodes, edges = (
        {entry[kind]: _attributes(entry) for entry in document.get(f"{kind}s", [])}
        for kind in ("node", "edge")
    )
    members: dict[Any, list[Any]] = {edge: [] for edge in edges}
    for pin in document["incidences"]:
        members.setdefault(pin["edge"], []).append(pin["node"])
    if any(_attributes(pin).get("weight", 1) != 1 for pin in document["incidences"]):
        _log.warning("the pins' weights were not used; only those of vertices and nets are")
    if document.get("network-type") == "directed":
        _log.warning("the nets' directions were not used")
    return _with_attributes(members, nodes, edges)


def _attributes(entry: dict[str, Any]) -> dict[str, Any]:
    weight = {"weight": entry["weight"]} if "weight" in entry else {}
    return entry.get("attrs", {}) | weight


def _from_xgi(document: dict[str, Any]) -> GraphData:
    """Its keys are always text, even where the same vertices are numbers in the nets."""
    members = {}
    for edge, listed in document["edge-dict"].items():
        if not isinstance(listed, list):
            raise InputError(f"the net {edge!r} is no list of vertices")
        members[edge] = list(map(str, listed))
    return _with_attributes(members, document.get("node-data", {}), document.get("edge-data", {}))


def _with_attributes(
    members: dict[Any, list[Any]], nodes: dict[Any, Any], edges: dict[Any, Any]
) -> GraphData:
    found = from_lists(list(members.values()), list(nodes))
    of_vertices = weights_in([nodes.get(v, {}) for v in found.ids().tolist()], "vertices")
    of_nets = weights_in([edges.get(edge, {}) for edge in members], "nets")
    return with_weights(replace(found, net_ids=checked_ids(list(members))), of_vertices, of_nets)
