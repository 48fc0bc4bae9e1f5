"""DGL's chunked graphs, and the assignment folders that its dispatch_data.py reads."""

import json
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int32s, to_host
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.adapters.arrays import Relation, from_relations
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.binary_loading import load_arrow, load_npy
from gpucoarsen.io.detection import marked_format
from gpucoarsen.io.folders import check_folder, write_folder
from gpucoarsen.io.json.parsing import parse_json
from gpucoarsen.io.text import normalise
from gpucoarsen.io.tokens import tokenise
from gpucoarsen.io.unpacking import head_of
from gpucoarsen.io.writing import replacing, write_numbers

# DGL's name for the metadata, and the one that GraphStorm's preprocessing ends with.
_METADATA = "metadata.json", "updated_row_counts_metadata.json"
_ASSIGNMENT = "partition_meta.json"


class Chunk(NamedTuple):
    """A file of edges between two types of node."""

    edge_type: tuple[str, str, str]
    format: dict[str, Any]
    name: str


def metadata_in(folder: Path) -> Path | None:
    """The file with a usual name, or else the one that describes chunks. `folder` may be that."""
    if os.path.isfile(folder) and (folder.name in _METADATA or _describes_chunks(folder)):
        return folder
    for name in _METADATA:
        if os.path.isfile(folder / name):
            return folder / name
    files = sorted(folder.glob("*.json")) if os.path.isdir(folder) else []
    found = [path for path in files if _describes_chunks(path)]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1].name} both describe chunks; name one of them")
    return found[0] if found else None


def _describes_chunks(path: Path) -> bool:
    if path.suffix != ".json" or not os.path.isfile(path):
        return False
    with suppress(OSError):
        return marked_format(normalise(head_of(path, 2**20)[0], None)) == "dgl"
    return False


def list_chunks(text: bytes) -> tuple[dict[str, Any], list[Chunk], dict[str, int]]:
    """From the metadata: the nodes of each type, the files, and the edges of each type."""
    metadata = parse_json(text)
    try:
        counts = metadata.get("num_nodes_per_type") or map(sum, metadata["num_nodes_per_chunk"])
        types = dict(zip(metadata["node_type"], counts, strict=True))
        edges = metadata.get("num_edges_per_type") or map(
            sum, metadata.get("num_edges_per_chunk", [])
        )
        chunks, edge_counts = [], dict(zip(metadata["edge_type"], map(int, edges)))
        for kind in metadata["edge_type"]:
            (source, relation, target), files = kind.split(":"), metadata["edges"][kind]
            chunks += [
                Chunk((source, relation, target), dict(files["format"]), str(name))
                for name in files["data"]
            ]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"not the metadata of a chunked DGL graph ({error!r})") from error
    return types, chunks, edge_counts


def check_edge_counts(promised: Mapping[str, int], found: Iterable[tuple[str, int]]) -> None:
    """`found` has the type of each chunk, and its number of edges."""
    counts = Counter[str]()
    for kind, count in found:
        counts[kind] += count
    for kind, count in promised.items():
        if counts[kind] != count:
            raise InputError(
                f"the metadata has {count:,} edges of the type {kind}, but its chunks have "
                f"{counts[kind]:,}; is one of them truncated?"
            )


def files_in(metadata: Path) -> list[Path]:
    """It, and each file that it lists."""

    def listed(value: Any) -> Iterator[str]:
        if isinstance(value, dict):
            names = value.get("data")
            yield from map(str, names) if isinstance(names, list) else ()
            yield from chain.from_iterable(map(listed, value.values()))

    with suppress(OSError, InputError):  # reading it will name the cause
        content = parse_json(normalise(metadata.read_bytes(), None))
        return [metadata, *(metadata.parent / name for name in listed(content))]
    return [metadata]


def read_chunks(text: bytes, load: Callable[[str], bytes], directed: bool) -> GraphData:
    """`text` is the metadata, and `load` gives the content of a file that it names."""
    (types, chunks, edge_counts), relations = list_chunks(text), []
    for edge_type, format, name in chunks:
        content = load(name)
        try:
            relations.append(Relation(edge_type, chunk_ends(content, format)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    check_edge_counts(edge_counts, ((":".join(r.name), len(r.ends[0])) for r in relations))
    return from_relations(types, relations, directed)


def chunk_ends(content: bytes, format: dict[str, Any]) -> tuple[Array, Array]:
    if format.get("name") == "parquet":
        pairs = np.column_stack([np.asarray(column) for column in load_arrow(content).columns])
    elif format.get("name") == "numpy":
        pairs = load_npy(content)
    else:
        tokens = tokenise(normalise(content, None), str(format.get("delimiter") or " ")[0])
        lengths = np.diff(tokens.offsets)
        if (wrong := first_of(tokens.offsets[:-1][(lengths != 0) & (lengths != 2)])) is not None:
            raise tokens.error_at(wrong, "expected a source and a target")
        pairs = tokens.integers(slice(None), "the node", 0, 2**62).reshape(-1, 2)
    if pairs.shape[1:] != (2,):
        raise InputError(f"expected a source and a target in each row, not the shape {pairs.shape}")
    return pairs[:, 0], pairs[:, 1]


def assignment_files(folder: Path, graph: GraphData, node_type: str) -> list[Path]:
    types = dict(graph.node_types) or [node_type]
    return [folder / _ASSIGNMENT, *(folder / f"{name}.txt" for name in types)]


def prepare_assignment(folder: Path) -> None:
    check_folder(folder, _ASSIGNMENT)


def warn_of_missing_kinds(graph: GraphData, labels: Int32s, k: int) -> None:
    for name, members in graph.kinds().items():
        if lacking := k - len(np.unique(to_host(labels)[members])):
            cause = f", since only {len(members)} could have one" if len(members) < k else ""
            logging.getLogger("gpucoarsen").warning(
                "%d of the %d parts have no %s%s. DGL's partition_graph fails on such a part",
                *(lacking, k, name, cause),
            )


def write_assignment(
    folder: Path, graph: GraphData, labels: Int32s, k: int, node_type: str
) -> None:
    """`node_type` names the vertices of a graph that has no types."""
    labels = to_host(labels)
    warn_of_missing_kinds(graph, labels, k)
    if graph.has_ids:
        order = {name: v for v, name in enumerate(graph.ids().tolist())}
        if order.keys() != set(range(len(labels))):
            raise InputError("DGL needs vertices that are numbered from 0, without gaps")
        labels = labels[[order[name] for name in range(len(labels))]]
    by_type = graph.by_type(labels) or {node_type: labels}
    for name in by_type:
        if not name or Path(name).name != name:
            raise InputError(f"the node type {name!r} cannot be the name of a file")
    files = {f"{name}.txt": partial(write_numbers, numbers=own) for name, own in by_type.items()}
    write_folder(folder, {**files, _ASSIGNMENT: partial(_write_metadata, k)})


def _write_metadata(k: int, path: Path) -> None:
    with replacing(path) as stream:
        # DGL's loader refuses any name but metis and random.
        json.dump({"version": "1.0.0", "num_parts": k, "algo_name": "metis"}, stream)
