"""The command `inspect`: what a file was taken for, and what graph it holds."""

import json
import logging
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import reading_of

_SHOWN_EDGES = 5


def inspected(file: Path, given: dict[str, Any]) -> dict[str, Any]:
    with _taken_notices() as notices:
        reading = reading_of(file, ReadOptions(**given))
        graph = reading.read()
    subjects = {finding.subject for finding in reading.findings}
    options = [word for finding in reading.findings for word in finding.options]
    for name, value in given.items():
        if name not in subjects:
            is_flag = isinstance(value, bool)
            options += [f"--{'no-' * (not value)}{name}"] if is_flag else [f"--{name}", str(value)]
    return {
        "layout": {f.subject: {"value": f.value, "evidence": f.evidence} for f in reading.findings},
        "first_edges": list(reading.first_edges[:_SHOWN_EDGES]) or _first_edges(graph),
        "vertices": graph.num_vertices,
        "edges": graph.num_edges,
        "directed": graph.arcs is not None,
        "ids": _kind_of_ids(graph),
        **_structure(graph),
        "cleaning": [change for notice in notices for change in getattr(notice, "changes", [])],
        "notices": [notice.getMessage() for notice in notices if not hasattr(notice, "changes")],
        "options": options,
    }


def print_inspection(found: dict[str, Any], as_json: bool) -> None:
    degrees, arrow = found["degrees"], " -> " if found["directed"] else " -- "
    edges = [
        arrow.join(map(repr, edge[:2])) + "".join(f", weight {w}" for w in edge[2:])
        for edge in found["first_edges"]
    ]
    rows = {
        **{
            name: [f"{each['value']}  ({each['evidence']})"]
            for name, each in found["layout"].items()
        },
        "first edges": edges,
        "vertices": [f"{found['vertices']:,}, known by {found['ids']}"],
        "arcs" if found["directed"] else "edges": [f"{found['edges']:,}"],
        "components": [
            f"{found['components']:,}; the largest has {found['largest_component']:,} vertices, "
            f"and {found['isolated']:,} vertices have no edge"
        ],
        "degrees": [", ".join(f"{name} {value:,.10g}" for name, value in degrees.items())],
        "cleaning": found["cleaning"] or ["changes nothing"],
        "notices": found["notices"],
        "options": [shlex.join(found["options"])],
    }
    lines = (
        f"{'' if i else name:<12} {line}"
        for name, own in rows.items()
        for i, line in enumerate(own)
    )
    print(json.dumps(found) if as_json else "\n".join(lines))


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


def _kind_of_ids(graph: GraphData) -> str:
    if graph.own_ids is None:
        return "node types and positions" if graph.node_types else "positions"
    return "names" if any(isinstance(name, str) for name in graph.own_ids[:100]) else "numbers"


def _structure(graph: GraphData) -> dict[str, Any]:
    """Directions do not count here."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and most runs never need it

    (offsets, neighbours), n = graph.csr[:2], graph.num_vertices
    pattern = csr_array((np.ones(len(neighbours), np.int8), neighbours, offsets), shape=(n, n))
    count, component_of = csgraph.connected_components(pattern, connection="strong")
    degrees = np.diff(offsets)
    return {
        "components": int(count),
        "largest_component": int(np.bincount(component_of).max()),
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
