"""From what users give as training vertices or edges to positions in their graph."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int32s, Int64s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import as_array, integers_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import single_load
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.graph.vertex_data.order import in_order
from gpucoarsen.traffic.sampling.examples import Examples


class Group(NamedTuple):
    """The training vertices of one node type, or the training edges of one edge type."""

    kind: str  # that type, for messages
    owners: Int32s  # the vertices, or the edges' targets
    sources: Int32s | None = None  # of the edges


class TrainingSet(NamedTuple):
    """On the host. DGL deals out each group on its own."""

    groups: tuple[Group, ...]

    @classmethod
    def of(
        cls,
        graph: GraphData,
        vertices: Iterable[Array] = (),
        edges: Iterable[tuple[str, Array]] = (),
    ) -> "TrainingSet":
        """From arrays of positions, and from each edge type's name and two rows of ends."""
        is_training = np.zeros(graph.num_vertices, bool)
        for positions in vertices:
            is_training[positions] = True
        everything = np.arange(graph.num_vertices, dtype=np.int32)
        by_type = graph.by_type(everything) or {"": everything}
        groups = [Group(kind, own[is_training[own]]) for kind, own in by_type.items()]
        groups += [Group(kind, *ends[::-1].astype(np.int32)) for kind, ends in edges]
        groups = [group for group in groups if len(group.owners)]
        if not groups:
            raise InputError("there are no training vertices")
        return cls(tuple(groups))

    def __str__(self) -> str:
        counts = Counter[str]()
        for group in self.groups:
            counts["nodes" if group.sources is None else "edges"] += len(group.owners)
        return " and ".join(f"{count:,} training {things}" for things, count in counts.items())

    def wishes(self, n: int) -> list[Wish]:
        """That each block has exactly its share of each group. An edge belongs to its target."""
        found = []
        for kind, owners, sources in self.groups:
            name = "training vertices" if sources is None else "training edges"
            name += f" of {kind}" if kind and len(self.groups) > 1 else ""
            found.append(Wish(single_load(np.bincount(owners, minlength=n), name), is_exact=True))
        return found


def training_set(graph: GraphData, train: Any) -> TrainingSet:
    n = graph.num_vertices
    if isinstance(train, TrainingSet):
        return train
    if isinstance(train, Mapping) and graph.node_types:
        return _by_type(graph, train)
    if isinstance(train, Mapping) or (hasattr(type(train), "reindex") and _are_flags(train, n)):
        train = np.asarray(in_order(graph, train, "train", missing=0))
        return TrainingSet.of(graph, [np.flatnonzero(integers_of(train, "train", 0, 2))])
    if isinstance(train, set | frozenset | list | tuple) and graph.own_ids is not None:
        numbers = _numbers_of(graph)  # ids may be tuples, which NumPy would take for edges
        if all(isinstance(name, tuple) and name in numbers for name in train):
            return TrainingSet.of(graph, [np.array([numbers[name] for name in train], int)])
    values = _array_of(train, "train")
    if values.ndim == 2:
        return TrainingSet.of(graph, edges=[("", _positions(graph, _as_edge_index(train, values)))])
    if _is_mask(values, n, "train"):
        return TrainingSet.of(graph, [np.flatnonzero(values)])
    return TrainingSet.of(graph, [_positions(graph, values)])


def examples_of(graph: GraphData, train: TrainingSet, negatives: int) -> Examples:
    if negatives and all(group.sources is None for group in train.groups):
        raise InputError("negatives are for link prediction, but train has vertices and no edges")
    # An edge's negative samples have the node type of its target.
    bounds = np.cumsum([0, *(dict(graph.node_types).values() or [graph.num_vertices])])
    ranges = np.zeros((len(train.groups), 2), np.int64)
    for number, (_, owners, sources) in enumerate(train.groups):
        low, high = np.searchsorted(bounds, [owners.min(), owners.max()], side="right")
        ranges[number] = 0 if sources is None else (bounds[low - 1], bounds[high] - bounds[low - 1])
    return Examples(
        np.concatenate([group.owners for group in train.groups]),
        np.concatenate([g.owners if g.sources is None else g.sources for g in train.groups]),
        np.cumsum([0, *(len(group.owners) for group in train.groups)]),
        ranges,
        negatives,
    )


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
            ends = positions(kind[0], sources, name), positions(kind[-1], targets, name)
            edges.append((":".join(map(str, kind)), np.stack(ends)))
        elif kind in ranges and _is_mask(values, len(ranges[kind]), name):
            vertices.append(ranges[kind][values != 0])
        else:
            vertices.append(positions(kind, values, name))
    return TrainingSet.of(graph, vertices, edges)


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
    numbers = _numbers_of(graph) if graph.has_ids else {}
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
