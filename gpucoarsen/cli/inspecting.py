"""The command `inspect`: what a file was taken for, and what graph it holds."""

import io
import json
import logging
import shlex
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.errors import InputError, printable
from gpucoarsen.graph.columns.doubt import TwoReadings, flags_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import incidence_of
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import File, errors_in, load, reading_of

_SHOWN_EDGES, _SHOWN_PINS = 5, 8


def inspected(file: Path, given: dict[str, Any]) -> dict[str, Any]:
    """For a file that has several readings, it has the doubt, and what each of them gives."""
    # A stream can be read only once.
    with errors_in(file):
        data = None if file.is_file() or file.is_dir() else load(file).data

    def report(options: dict[str, Any]) -> dict[str, Any]:
        return _report(file if data is None else io.BytesIO(data), options)

    try:
        return report(given)
    except TwoReadings as error:
        doubt, meanings = error.doubt, error.meanings
    readings = []
    for options, effect in meanings:
        try:
            found = report(given | dict(options))
        except InputError as error:
            found = {"error": str(error)}
        readings.append({"effect": effect, **found, "options": flags_of(given | dict(options))})
    return {"doubt": doubt, "readings": readings}


def _report(file: File, given: dict[str, Any]) -> dict[str, Any]:
    with _taken_notices() as notices:
        reading = reading_of(file, ReadOptions(**given))
        graph = reading.read()
    subjects = {finding.subject for finding in reading.findings if finding.options}
    options = [word for finding in reading.findings for word in finding.options]
    options += flags_of({name: value for name, value in given.items() if name not in subjects})
    return {
        "layout": {f.subject: {"value": f.value, "evidence": f.evidence} for f in reading.findings},
        **({"first_nets": _first_nets(graph)} if graph.nets else {}),
        "first_edges": list(reading.first_edges[:_SHOWN_EDGES]) or _first_edges(graph),
        **graph.counts,
        "directed": graph.arcs is not None,
        "ids": _kind_of_ids(graph),
        **_structure(graph),
        "cleaning": [change for notice in notices for change in getattr(notice, "changes", [])],
        "notices": [notice.getMessage() for notice in notices if not hasattr(notice, "changes")],
        "options": options,
    }


def print_inspection(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(found))
    elif "doubt" not in found:
        print(_described(found))
    else:
        print(f"The file needs an option, since {printable(found['doubt'])}.")
        for reading in found["readings"]:
            print("\n" + printable(f"{shlex.join(reading['options'])} {reading['effect']}:"))
            print(textwrap.indent(reading.get("error") or _described(reading), "  "))


def _described(found: dict[str, Any]) -> str:
    degrees, arrow = found["degrees"], " -> " if found["directed"] else " -- "
    edges = [
        arrow.join(map(repr, edge[:2])) + "".join(f", weight {w}" for w in edge[2:])
        for edge in found["first_edges"]
    ]
    size = {"arcs" if found["directed"] else "edges": [f"{found['edges']:,}"]}
    if "nets" in found:
        size = {
            "nets": [
                "{nets:,}, with {pins:,} pins; the largest has {largest_net:,}".format(**found)
            ]
        }
    rows = {
        **{
            name: [f"{each['value']}  ({each['evidence']})"]
            for name, each in found["layout"].items()
        },
        "first edges": edges,
        "first nets": [", ".join(map(repr, net)) for net in found.get("first_nets", [])],
        "vertices": [f"{found['vertices']:,}, known by {found['ids']}"],
        **size,
        "components": [
            f"{found['components']:,}; the largest has {found['largest_component']:,} vertices, "
            f"and {found['isolated']:,} vertices have no {'net' if 'nets' in found else 'edge'}"
        ],
        "degrees": [", ".join(f"{name} {value:,.10g}" for name, value in degrees.items())],
        "cleaning": found["cleaning"] or ["changes nothing"],
        "notices": found["notices"],
        "options": [shlex.join(found["options"])],
    }
    lines = (
        f"{'' if i else name:<12} {printable(line)}"
        for name, own in rows.items()
        for i, line in enumerate(own)
    )
    return "\n".join(lines)


def _first_edges(graph: GraphData) -> list[list[str]]:
    (offsets, heads), _, weights, undirected = graph.network.all_arcs
    arcs = np.arange(min(len(heads), _SHOWN_EDGES**2))
    tails = offsets.searchsorted(arcs, "right") - 1
    arcs = arcs[tails < heads[arcs]] if undirected else arcs
    ids = graph.ids() if graph.has_ids or graph.node_types else graph.ids() + graph.first_number
    values = graph.edge_weights() if len(weights) else None
    return [
        [
            str(ids[tails[arc]]),
            str(ids[heads[arc]]),
            *([] if values is None else [str(values[arc])]),
        ]
        for arc in arcs[:_SHOWN_EDGES]
    ]


def _first_nets(hypergraph: GraphData) -> list[list[str]]:
    """The first few pins of each."""
    offsets, pins = incidence_of(hypergraph).pins
    ids = hypergraph.ids() if hypergraph.has_ids else hypergraph.ids() + hypergraph.first_number
    bounds = pairwise(offsets[: _SHOWN_EDGES + 1])
    return [list(map(str, ids[pins[start:end][:_SHOWN_PINS]])) for start, end in bounds]


def _kind_of_ids(graph: GraphData) -> str:
    if graph.own_ids is None:
        return "node types and positions" if graph.node_types else "positions"
    return "names" if any(isinstance(name, str) for name in graph.own_ids[:100]) else "numbers"


def _structure(graph: GraphData) -> dict[str, Any]:
    """Directions do not count here."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and most runs never need it

    (offsets, neighbours), n = graph.csr[:2], graph.num_vertices
    degrees, more = np.diff(offsets), {}
    if graph.nets:  # each net becomes a further vertex, with an arc to each of its pins
        (offsets, neighbours), degrees = graph.nets.pins, graph.degrees
        offsets = np.append(np.zeros(n, np.int64), offsets)
        more = {"largest_net": int(np.diff(offsets).max())}
    shape = (len(offsets) - 1,) * 2
    pattern = csr_array((np.ones(len(neighbours), np.int8), neighbours, offsets), shape=shape)
    _, component_of = csgraph.connected_components(pattern, connection="weak" if more else "strong")
    sizes = np.bincount(component_of[:n])
    return {
        **more,
        "components": int(np.count_nonzero(sizes)),
        "largest_component": int(sizes.max()),
        "isolated": int((degrees == 0).sum()),
        "degrees": {
            "min": int(degrees.min()),
            "median": float(np.median(degrees)),
            "mean": round(float(degrees.mean()), 2),
            "max": int(degrees.max()),
        },
    }


@contextmanager
def _taken_notices() -> Iterator[list[logging.LogRecord]]:
    """They go into the report, and not to standard error. The one on compiling stays there."""
    records: list[logging.LogRecord] = []

    def take(record: logging.LogRecord) -> bool:
        if record.module != "compiler":
            records.append(record)
        return record.module == "compiler"

    logger = logging.getLogger("gpucoarsen")
    logger.addFilter(take)
    try:
        yield records
    finally:
        logger.removeFilter(take)
