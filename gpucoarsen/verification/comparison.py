"""What a check of one stage is given, and how the reference's values become a backend's arrays."""

from typing import Any, NamedTuple

import numpy as np

from cpu_reference import nets
from cpu_reference.graph import Edge, Graph, edge
from gpucoarsen.arrays import Array, Csr, Digraph, Int32s, Nets, Rows, Sweep
from gpucoarsen.backends.protocol import Backend


class Case(NamedTuple):
    graph: Graph
    digraph: Graph  # on the same vertices
    sizes: list[int]
    key: int
    trees: int
    groups: list[int]
    max_weight: int
    labels: list[int]
    fixed: list[int]
    loads: list[list[int]]  # per vertex: its weight, and its loads in any further constraints
    limits: list[list[int]]
    sweeps: list[Sweep]

    @property
    def floors(self) -> list[list[int]]:
        """In a third of the cases there are none. In the others, many blocks lie below them."""
        tenths = (0, 6, 9)[self.key // 4 % 3]
        return [[limit * tenths // 10 for limit in row] for row in self.limits]


class Comparison(NamedTuple):
    stage: str
    found: Any
    expected: Any

    @property
    def same(self) -> bool:
        return self.difference is None

    @property
    def difference(self) -> str | None:
        """The first index at which a bit differs, with both values."""
        return _first_difference(self.found, self.expected, "result")


class Verdicts:
    """For each stage that was compared, whether it was always the same."""

    def __init__(self) -> None:
        self.same: dict[str, bool] = {}
        self.differences: dict[str, str] = {}  # the first of each stage

    def add(self, comparison: Comparison) -> None:
        stage = comparison.stage
        if stage not in self.differences and (difference := comparison.difference):
            self.differences[stage] = difference
        self.same[stage] = stage not in self.differences


def as_csr(graph: Graph, bare: bool = True) -> Csr:
    """If `bare`, edge weights that are all 1 are left out, as in a graph that a user gives."""
    weights = [weight for row in graph.adjacency for weight in row.values()]
    return Csr(
        np.cumsum([0, *map(len, graph.adjacency)], dtype=np.int64),
        np.array([v for row in graph.adjacency for v in row], np.int32),
        np.array([] if bare and set(weights) == {1} else weights, np.int64),
        np.array(graph.vertex_weights, np.int64),
    )


def as_digraph(graph: Graph) -> Digraph:
    if not graph.directed:
        return Digraph.both_ways(as_csr(graph))
    tails: list[dict[int, int]] = [{} for _ in graph.vertices]
    for u, v in graph.arcs():
        tails[v][u] = 1
    forward, backward = as_csr(graph), as_csr(Graph(tails, graph.vertex_weights))
    return Digraph(Rows(*forward[:2]), Rows(*backward[:2]), forward.edge_weights)


def per_arc(graph: Graph, values: dict[Edge, Any], dtype: Any = np.float64) -> Array:
    return np.array([values[edge(u, v)] for u in graph.vertices for v in graph.adjacency[u]], dtype)


def int32s(values: list[int]) -> Int32s:
    return np.array(values, np.int32)


def as_rows(lists: list[list[int]]) -> Rows:
    return Rows(np.cumsum([0, *map(len, lists)]), int32s([v for own in lists for v in own]))


def _first_difference(found: Any, expected: Any, where: str) -> str | None:
    if isinstance(found, np.ndarray) and isinstance(expected, np.ndarray):
        if (found.dtype, found.ndim) != (expected.dtype, expected.ndim):
            return f"{where} is {found.dtype}{found.shape}, not {expected.dtype}{expected.shape}"
        ours, theirs = (a.reshape(-1).view(f"u{a.itemsize}") for a in (found, expected))
        shared = min(len(ours), len(theirs))
        if len(wrong := np.flatnonzero(ours[:shared] != theirs[:shared])):
            index = ", ".join(map(str, np.unravel_index(wrong[0], found.shape)))
            return f"{where}[{index}] is {found.flat[wrong[0]]}, not {expected.flat[wrong[0]]}"
        return _first_difference(str(found.shape), str(expected.shape), f"the shape of {where}")
    if isinstance(found, tuple | list) and isinstance(expected, tuple | list):
        names = [f".{name}" for name in getattr(found, "_fields", ())]
        for place, (own, other) in enumerate(zip(found, expected)):
            part = names[place] if names else f"[{place}]"
            if difference := _first_difference(own, other, where + part):
                return difference
        return _first_difference(len(found), len(expected), f"the length of {where}")
    is_plain = not isinstance(found, np.ndarray) and not isinstance(expected, np.ndarray)
    return None if is_plain and found == expected else f"{where} is {found}, not {expected}"


def compare_nets(backend: Backend, found: Nets, expected: list[nets.Net], n: int) -> Comparison:
    incident: list[list[int]] = [[] for _ in range(n)]
    for number, net in enumerate(expected):
        for pin in net.pins - {net.owner}:
            incident[pin].append(number)
    listed = [(net.owner, sorted(net.pins - {net.owner}), *net[2:4]) for net in expected]
    return Comparison("nets", _listed(backend.download(found)), (listed, incident))


def _listed(found: Nets) -> tuple[list[Any], list[list[int]]]:
    owners = np.repeat(np.arange(len(found.owned) - 1), np.diff(found.owned)).tolist()
    pins, incident = lists_of(found.pins), lists_of(found.incident)
    weights, inward = found.weights.tolist(), found.inward.tolist() or [0] * len(owners)
    return list(zip(owners, map(sorted, pins), weights, inward, strict=True)), incident


def lists_of(rows: Rows) -> list[list[int]]:
    return [row.tolist() for row in np.split(rows.entries, rows.offsets[1:])[:-1]]
