"""Reading the training vertices or edges: from a file of their own, or from a chunked dataset."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Flags
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.names import SOURCE, TARGET, index_of, usual_ends
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.training_set import TrainingSet, training_set
from gpucoarsen.io.binary_loading import load_arrow, load_npy
from gpucoarsen.io.detection import binary_format
from gpucoarsen.io.dgl_folders import chunk_ends
from gpucoarsen.io.json.parsing import parse_json
from gpucoarsen.io.reading import content_of, errors_in, load
from gpucoarsen.io.tables.cells import whole_number_in
from gpucoarsen.io.tables.vertex_table import VertexTable, table_in
from gpucoarsen.io.text import LineError, normalise

_FLAG_NAMES = [re.compile(r".*(train|mask).*", re.IGNORECASE)]
_END_NAMES = [SOURCE, TARGET]
_MASK_NAME = "train_mask"  # GraphStorm adds the task's name to it where there are several


def read_training_set(path: Path, graph: GraphData) -> TrainingSet:
    """A flag or a vertex on each line, `id,train` rows, pairs of vertices, or a NumPy array."""
    with errors_in(path):
        name, data = load(path)
        if binary_format(name, data) == "npy":
            given = load_npy(data)
            if given.dtype.kind not in "US":  # flags or positions
                graph.check_own_order()
            return training_set(graph, given)
        data, n = table_in(data, graph.encoding), graph.num_vertices
        table = VertexTable(data, graph, _FLAG_NAMES + _END_NAMES)
        if not table.columns:
            return TrainingSet.of(graph)
        flag_column = index_of(_FLAG_NAMES[0], table.names)
        last = table.cells(-1)
        are_flags = len(last) > 2 and all(_flag(cell) is not None for cell in set(last))
        if len(table.columns) == 1 and not are_flags:
            return TrainingSet.of(graph, [table.positions(0)])
        if flag_column is not None or len(table.columns) == 1:
            flags = _flags(table.cells(flag_column or 0), table.lines)
            id_column = table.id_column() if len(table.columns) > 1 else None
            if id_column is None:
                graph.check_own_order()
            if id_column is None and len(flags) != n:
                raise InputError(f"{len(flags):,} flags for the graph's {n:,} vertices")
            members = np.arange(n) if id_column is None else table.positions(id_column)
            return TrainingSet.of(graph, [members[flags]])
        ends = usual_ends(table.names)
        if not ends and (are_flags or len(table.columns) > 2):
            raise InputError(
                "these rows may be edges or flags; add the header source,target or id,train"
            )
        edges = np.stack([table.positions(end) for end in (ends[0] if ends else (0, 1))])
        return TrainingSet.of(graph, edges=[("", edges)])


@lru_cache
def _flag(cell: str) -> bool | None:
    word = cell.lower()
    return {"true": True, "false": False, 1: True, 0: False}.get(
        word if word.isalpha() else whole_number_in(cell)
    )


def _flags(cells: Sequence[str], lines: Sequence[int]) -> Flags:
    for cell, line in zip(cells, lines):
        if _flag(cell) is None:
            raise LineError(line, f"{cell!r} is not 0, 1, true or false")
    return np.array(list(map(_flag, cells)), bool)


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
                ends = ranges[source][sources[chosen]], ranges[target][targets[chosen]]
                edges.append((kind, np.stack(ends)))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"cannot read the training masks that it lists ({error!r})") from error
        return TrainingSet.of(graph, vertices, edges)


def _listed_masks(content: Any, part: str) -> Iterator[tuple[str, Any]]:
    """Each one's type of node or edge, and its entry with the format and the files."""
    try:
        for kind, features in (content.get(part) or {}).items():
            yield from (
                (kind, files) for name, files in features.items() if name.startswith(_MASK_NAME)
            )
    except AttributeError as error:
        raise InputError(f"{part} must list the features of each type") from error


def _mask(folder: Path, files: Any, length: int) -> Flags:
    parts, format = [], files["format"]["name"]
    for name in files["data"]:
        content = content_of(folder / name)
        with errors_in(name):
            if format == "parquet":
                parts.append(np.asarray(load_arrow(content).columns[0]))
            elif format == "numpy":
                parts.append(load_npy(content).reshape(-1))
            else:
                cells = normalise(content, None).decode().split()
                parts.append(_flags(cells, range(1, len(cells) + 1)))
    mask = np.concatenate(parts) != 0
    if len(mask) != length:
        raise InputError(f"the mask in {files['data'][0]} has {len(mask):,} flags, not {length:,}")
    return mask
