"""From what users give as training vertices or edges to positions in their graph."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Flags, Int64s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import as_array, integers_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import Loads, single_load
from gpucoarsen.graph.vertex_data.order import in_order


class TrainingSet(NamedTuple):
    """On the host."""

    vertices: Flags  # per vertex
    edges: Int64s  # per vertex: the training edges into it

    @classmethod
    def of(
        cls, n: int, vertices: Iterable[Array] = (), edges: Iterable[Array] = ()
    ) -> "TrainingSet":
        """From arrays of positions, and arrays with the edges' sources and targets as two rows."""
        found = cls(np.zeros(n, bool), np.zeros(n, np.int64))
        for positions in vertices:
            found.vertices[positions] = True
        for ends in edges:
            found.vertices[ends] = True
            np.add.at(found.edges, ends[1], 1)
        if not found.vertices.any():
            raise InputError("there are no training vertices")
        return found

    def loads(self) -> list[Loads]:
        vertices = single_load(self.vertices.astype(np.int64), "training vertices")
        return [
            vertices,
            *([single_load(self.edges, "training edges")] if self.edges.any() else []),
        ]


def training_set(graph: GraphData, train: Any) -> TrainingSet:
    n = graph.num_vertices
    if isinstance(train, TrainingSet):
        return train
    if isinstance(train, Mapping) and graph.node_types:
        return _by_type(graph, train)
    if isinstance(train, Mapping) or (hasattr(type(train), "reindex") and _are_flags(train, n)):
        train = np.asarray(in_order(graph, train, "train", missing=0))
        return TrainingSet.of(n, [np.flatnonzero(integers_of(train, "train", 0, 2))])
    if isinstance(train, set | frozenset | list | tuple) and graph.own_ids is not None:
        numbers = _numbers_of(graph)  # ids may be tuples, which NumPy would take for edges
        if all(isinstance(name, tuple) and name in numbers for name in train):
            return TrainingSet.of(n, [np.array([numbers[name] for name in train], int)])
    values = _array_of(train, "train")
    if values.ndim == 2:
        return TrainingSet.of(n, edges=[_positions(graph, _as_edge_index(train, values))])
    if _is_mask(values, n, "train"):
        return TrainingSet.of(n, [np.flatnonzero(values)])
    return TrainingSet.of(n, [_positions(graph, values)])


def _by_type(graph: GraphData, train: Mapping[Any, Any]) -> TrainingSet:
    ranges, vertices, edges = graph.by_type(np.arange(graph.num_vertices)), [], []

    def positions(kind: Any, values: Array, name: str) -> Int64s:
        if kind not in ranges:
            raise InputError(f"train names the node type {kind!r}, which the graph does not have")
        return ranges[kind][integers_of(values, name, 0, len(ranges[kind])).astype(np.int64)]

    for kind, given in train.items():
        name = f"train[{kind!r}]"
        values = _array_of(given, name)
        if isinstance(kind, tuple):
            sources, targets = _as_edge_index(given, values)
            edges.append(
                np.stack([positions(kind[0], sources, name), positions(kind[-1], targets, name)])
            )
        elif kind in ranges and _is_mask(values, len(ranges[kind]), name):
            vertices.append(ranges[kind][values != 0])
        else:
            vertices.append(positions(kind, values, name))
    return TrainingSet.of(graph.num_vertices, vertices, edges)


def _array_of(given: Any, name: str) -> Array:
    values = to_host(as_array(list(given) if isinstance(given, set | frozenset) else given, name))
    if values.ndim not in (1, 2) or (values.ndim == 2 and values.dtype == bool):
        raise InputError(
            f"{name} must be one mask, a list of vertices or a list of edges; "
            f"it has the shape {values.shape}"
        )
    if values.dtype.kind == "U" and isinstance(given, list | tuple):
        return np.array(given, object)  # numbers among the names stay numbers
    return values


def _are_flags(values: Any, n: int) -> bool:
    values = np.asarray(values)
    if values.dtype.kind not in "iuf" or values.shape != (n,):
        return values.dtype == bool
    return bool(((values == 0) | (values == 1)).all())


def _is_mask(values: Array, n: int, name: str) -> bool:
    if not _are_flags(values, n):
        return False
    if len(values) != n:
        raise InputError(f"{name} is a mask of length {len(values):,}, but must have {n:,}")
    if values.dtype != bool and len(set(values[:3].tolist())) == n:
        raise InputError(f"{name} may be a mask or a list of vertices; give a mask of bools")
    return True


def _as_edge_index(given: Any, values: Array) -> Array:
    """As in `Graph.from_edges`, a list of tuples is pairs, and two rows are an `edge_index`."""
    if values.ndim != 2 or 2 not in values.shape:
        raise InputError(f"training edges must have the shape (2, m) or (m, 2), not {values.shape}")
    are_pairs = isinstance(given, list | tuple) and isinstance(given[0], tuple)
    return values.T if len(values) != 2 or (are_pairs and values.shape[1] == 2) else values


def _positions(graph: GraphData, values: Array) -> Int64s:
    """Numbers are positions, unless the graph has numbers among its own ids."""
    n, flat = graph.num_vertices, values.reshape(-1)
    numbers = {} if graph.own_ids is None else _numbers_of(graph)
    are_numbers = flat.dtype.kind in "iuf"
    if not numbers or (are_numbers and not any(isinstance(name, int | float) for name in numbers)):
        return integers_of(flat, "train", 0, n).astype(np.int64).reshape(values.shape)
    try:
        positions = np.array([numbers[name] for name in flat.tolist()], np.int64)
    except KeyError as error:
        raise InputError(f"train names the vertex {error}, which the graph does not have") from None
    if are_numbers and (positions != flat).any() and flat.min() >= 0 and flat.max() < n:
        logging.getLogger("gpucoarsen").warning(
            "the numbers in train were taken as the graph's ids; a mask goes by position"
        )
    return positions.reshape(values.shape)


def _numbers_of(graph: GraphData) -> dict[Any, int]:
    return {name: position for position, name in enumerate(graph.ids().tolist())}
