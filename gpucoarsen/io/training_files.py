"""Reading the training vertices or edges: from a file of their own, or from a chunked dataset."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.training_set import TrainingSet, training_set
from gpucoarsen.io.binary_arrays import load_arrow, load_npy
from gpucoarsen.io.detection import binary_format
from gpucoarsen.io.dgl_folders import chunk_ends
from gpucoarsen.io.json_edges import parse_json
from gpucoarsen.io.partition_files import positions_in
from gpucoarsen.io.reading import content_of, errors_in, load
from gpucoarsen.io.tables.layout import Row, rows_of
from gpucoarsen.io.text import LineError, normalise

_FLAGS = {"0": False, "1": True, "0.0": False, "1.0": True, "false": False, "true": True}
_HEADER = re.compile(r"id|node(_id)?|vertex|source|src|train(_mask)?|mask", re.IGNORECASE)
_MASK_NAME = "train_mask"  # GraphStorm adds the task's name to it where there are several


def read_training_set(path: Path, graph: GraphData) -> TrainingSet:
    """A flag or a vertex on each line, `id,train` rows, pairs of vertices, or a NumPy array."""
    with errors_in(path):
        name, data = load(path)
        if binary_format(name, data) == "npy":
            return training_set(graph, load_npy(data))
        text, n = normalise(data, None).decode(), graph.num_vertices
        delimiter = next((mark for mark in "\t;," if mark in text[:4096].partition("\n")[0]), " ")
        rows, position_of = list(rows_of(text, delimiter)), positions_in(graph)
        names = rows[0].cells if rows else [""]
        header = (
            rows.pop(0).cells
            if _HEADER.fullmatch(names[0]) and position_of(names[0]) is None
            else None
        )
        for row in rows:
            if len(row.cells) != len(names) or len(names) > 2:
                raise LineError(
                    row.line, "expected a flag, a vertex, id,train or an edge in each row"
                )

        def positions(column: int) -> Array:
            found = [position_of(row.cells[column]) for row in rows]
            if None in found:
                line, cells = rows[found.index(None)][:2]
                raise LineError(line, f"the graph has no vertex {cells[column]!r}")
            return np.array(found, np.int64)

        if len(names) == 2 and header and re.search("train|mask", header[1], re.IGNORECASE):
            return TrainingSet.of(n, [positions(0)[_flags(rows)]])
        are_flags = len(rows) > 2 and all(row.cells[-1].lower() in _FLAGS for row in rows)
        if len(names) == 2 and are_flags and not header:
            raise InputError(
                "these rows may be edges or flags; add the header source,target or id,train"
            )
        if len(names) == 2:
            return TrainingSet.of(n, edges=[np.stack([positions(0), positions(1)])])
        if are_flags and len(rows) != n:
            raise InputError(f"{len(rows):,} flags for the graph's {n:,} vertices")
        return TrainingSet.of(n, [np.flatnonzero(_flags(rows)) if are_flags else positions(0)])


def _flags(rows: list[Row]) -> Array:
    for row in rows:
        if row.cells[-1].lower() not in _FLAGS:
            raise LineError(row.line, f"{row.cells[-1]!r} is not 0, 1, true or false")
    return np.array([_FLAGS[row.cells[-1].lower()] for row in rows], bool)


def lists_masks(metadata: Path) -> bool:
    with errors_in(metadata):
        content = parse_json(normalise(load(metadata).data, None))
        return any(
            True for part in ("node_data", "edge_data") for _ in _listed_masks(content, part)
        )


def read_masks(metadata: Path, graph: GraphData) -> TrainingSet:
    """Those that a chunked dataset lists for its nodes and its edges."""
    with errors_in(metadata):
        content, folder = parse_json(normalise(load(metadata).data, None)), metadata.parent
        n = graph.num_vertices
        ranges, vertices, edges = graph.by_type(np.arange(n)), [], []
        try:
            for kind, files in _listed_masks(content, "node_data"):
                vertices.append(ranges[kind][_mask(folder, files, len(ranges[kind]))])
            for kind, files in _listed_masks(content, "edge_data"):
                (source, _, target), chunks = kind.split(":"), content["edges"][kind]
                parts = (
                    chunk_ends(content_of(folder / name), chunks["format"])
                    for name in chunks["data"]
                )
                sources, targets = np.concatenate(list(map(np.stack, parts)), axis=1)
                chosen = _mask(folder, files, len(sources))
                edges.append(
                    np.stack([ranges[source][sources[chosen]], ranges[target][targets[chosen]]])
                )
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"cannot read the training masks that it lists ({error!r})") from error
        return TrainingSet.of(n, vertices, edges)


def _listed_masks(content: Any, part: str) -> Iterator[tuple[str, Any]]:
    """Each one's type of node or edge, and its entry with the format and the files."""
    try:
        for kind, features in (content.get(part) or {}).items():
            yield from (
                (kind, files) for name, files in features.items() if name.startswith(_MASK_NAME)
            )
    except AttributeError as error:
        raise InputError(f"{part} must list the features of each type") from error


def _mask(folder: Path, files: Any, length: int) -> Array:
    parts, format = [], files["format"]["name"]
    for name in files["data"]:
        content = content_of(folder / name)
        with errors_in(name):
            if format == "parquet":
                parts.append(np.asarray(load_arrow(content).columns[0]))
            elif format == "numpy":
                parts.append(load_npy(content).reshape(-1))
            else:
                parts.append(_flags(list(rows_of(normalise(content, None).decode(), " "))))
    mask = np.concatenate(parts) != 0
    if len(mask) != length:
        raise InputError(f"the mask in {files['data'][0]} has {len(mask):,} flags, not {length:,}")
    return mask
