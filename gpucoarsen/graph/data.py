"""What a `Graph` holds. The layers below the public functions work on this."""

import importlib
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from gpucoarsen.arrays import (
    Array,
    Csr,
    Digraph,
    Floats,
    Incidence,
    Int64s,
    Network,
    is_on_device,
    to_host,
)
from gpucoarsen.errors import InputError
from gpucoarsen.graph.building.cleaning import Edges
from gpucoarsen.graph.building.merging import reversed_arcs
from gpucoarsen.graph.building.own_weights import OwnWeights
from gpucoarsen.graph.checks.placement import device_of, placed
from gpucoarsen.graph.checks.values import beside, module_of, unscaled
from gpucoarsen.graph.edge_types import EdgeType
from gpucoarsen.graph.loads import (
    Loads,
    class_loads,
    in_user_units,
    joined,
    single_load,
)
from gpucoarsen.graph.mesh import Mesh

_log = logging.getLogger("gpucoarsen")


@dataclass(frozen=True, eq=False)
class GraphData:
    """A checked and cleaned graph. Its arrays lie on the host or on one GPU, and never change."""

    csr: Csr  # without any direction; its vertex weights are the first of `loads`
    sizes: Int64s
    loads: Loads
    edge_scale: float  # the edge weights are the user's times this
    own_ids: Array | None  # on the host; None where vertices are known by position
    first_number: int = 0  # what messages call the first position: files count from 1
    node_types: tuple[tuple[str, int], ...] = ()  # names and counts, in the vertices' order
    edge_types: tuple[EdgeType, ...] = ()  # if the input had such
    torch_device: str | None = None  # where results go as tensors, if the input was made of them
    arcs: Digraph | None = None  # only if the graph is directed
    # Positions on the host, by a name for messages. Each block should have one of each.
    more_kinds: tuple[tuple[str, Array], ...] = ()
    # In place of `own_ids`, if those lie on a cluster: it fetches them in order, a part at a time.
    fetch_ids: Callable[[], Iterable[Array]] | None = None
    # Only for a hypergraph, which lies on the host and has no edges. Its nets have `edge_scale`.
    nets: Incidence | None = None
    net_ids: Array | None = None  # as `own_ids`
    # False if the vertices are in the order of their first mention, which nobody knows.
    has_own_order: bool = True
    encoding: str | None = None  # of its file. The user's tables of vertices are read in it too
    # The user's weights, where ours do not give them back exactly. Figures come from these.
    own_weights: OwnWeights | None = None
    own_net_weights: Floats | None = None
    # If the vertices are its cells. Within a task, `csr` joins those that share a face, and `arcs`
    # may join those that share a point.
    mesh: Mesh | None = None

    @classmethod
    def of(cls, edges: Edges, ids: Array | None = None) -> "GraphData":
        """With vertex weights and sizes of 1."""
        ones = module_of(edges.offsets).full(len(edges.offsets) - 1, 1, "int64")
        csr, loads = Csr(*edges[:3], ones), single_load(ones, "vertices")
        return cls(
            csr, ones, loads, edges.scale, ids, arcs=edges.arcs, own_weights=edges.own_weights
        )

    @property
    def num_vertices(self) -> int:
        return len(self.sizes)

    @property
    def num_edges(self) -> int:
        arcs = 0 if self.nets else len(self.network.all_arcs.successors.entries)
        return arcs if self.is_directed else arcs // 2

    @property
    def is_directed(self) -> bool:
        return self.arcs is not None and self.mesh is None

    @property
    def counts(self) -> dict[str, int]:
        """Its size, by the names that `--json` has."""
        counts = {"vertices": self.num_vertices, "edges": self.num_edges}
        if self.nets:
            counts |= {"nets": len(self.nets.weights), "pins": len(self.nets.pins.entries)}
        return counts

    @property
    def degrees(self) -> Int64s:
        """The arcs into each vertex, or the nets that it lies in."""
        if self.nets:
            return np.bincount(self.nets.pins.entries, minlength=self.num_vertices)
        offsets = self.network.all_arcs.predecessors.offsets
        return offsets[1:] - offsets[:-1]

    @property
    def network(self) -> Network:
        return Network(self.csr, self.sizes, self.arcs)

    @property
    def has_ids(self) -> bool:
        return self.own_ids is not None or self.fetch_ids is not None

    def by_first_mention(self) -> "GraphData":
        """For a file that does not list its vertices. Those are sorted only if they are numbers."""
        return replace(self, has_own_order=self.own_ids is None or self.own_ids.dtype != object)

    def check_own_order(self) -> None:
        """Before rows without ids are given to the vertices."""
        if not self.has_own_order:
            raise InputError(
                "these rows have no ids, and the graph's named vertices have no order to go by; "
                "give a table with a column id"
            )

    def id_parts(self) -> Iterable[Array]:
        return self.fetch_ids() if self.fetch_ids else [self.ids()]

    def ids(self) -> Array:
        if self.fetch_ids:
            return np.concatenate(list(self.fetch_ids()))
        if self.node_types:
            pairs = ((name, v) for name, count in self.node_types for v in range(count))
            return np.fromiter(pairs, object, self.num_vertices)
        return np.arange(self.num_vertices) if self.own_ids is None else self.own_ids.copy()

    def by_type(self, values: Array) -> dict[str, Array]:
        """The part of a per-vertex array that each node type has."""
        ends = accumulate(count for _, count in self.node_types)
        return {
            name: values[end - count : end] for (name, count), end in zip(self.node_types, ends)
        }

    def kinds(self) -> dict[str, Array]:
        """The sets of vertices of which each block should have one: DGL fails otherwise."""
        types = self.by_type(np.arange(self.num_vertices)) if len(self.node_types) > 1 else {}
        named = {f"node of the type {name!r}": members for name, members in types.items()}
        return named | dict(self.more_kinds)

    def for_user(self, array: Array) -> Any:
        """An array of a result, as a tensor if the graph came as one. PyTorch indexes by int64."""
        if self.torch_device is None:
            return array
        array = to_host(array)
        array = array.astype(np.int64) if array.dtype.kind == "i" else array
        return importlib.import_module("torch").as_tensor(array, device=self.torch_device)

    def name_of(self, v: int) -> str:
        for ids in self.id_parts() if self.has_ids or self.node_types else ():
            if v < len(ids):
                return f"vertex {ids[v : v + 1].tolist()[0]!r}"
            v -= len(ids)
        return f"vertex {v + self.first_number}"

    def vertex_weights(self) -> Array:
        """In the user's units, with a column per constraint."""
        with device_of(self.sizes):
            weights = in_user_units(self.loads.values, self.loads.scales)
            for column, own in self.loads.own:
                weights[:, column] = self.beside(own)
            return weights

    def net_weights(self) -> Array:
        """In the user's units."""
        assert self.nets
        own = self.own_net_weights
        return unscaled(self.nets.weights.copy(), self.edge_scale) if own is None else own.copy()

    def placed(self) -> "GraphData":
        """For use in a public call, which then works where this graph is, or on a copy."""
        if not is_on_device(self.sizes) or is_on_device(placed(self.sizes)):
            return self
        loads = self.loads._replace(values=to_host(self.loads.values))
        csr, sizes, arcs = to_host(self.csr), to_host(self.sizes), to_host(self.arcs)
        return replace(self, csr=csr, sizes=sizes, loads=loads, arcs=arcs)

    def edge_weights(self) -> Array:
        """Per arc, in the user's units, on the host."""
        successors, _, weights, _ = self.network.all_arcs
        if self.own_weights and not self.own_weights.is_signed:
            return self.own_weights.per_arc(to_host(successors))
        weights = to_host(weights) if len(weights) else np.ones(len(successors.entries), np.int64)
        return unscaled(weights, self.edge_scale)

    def matrix(self, values: Array) -> Any:
        """A new SciPy matrix, from a value per arc."""
        from scipy.sparse import csr_array  # slow to import, and most runs never need it

        offsets, heads = to_host(self.network.all_arcs.successors)
        return csr_array((values, heads, offsets), shape=(self.num_vertices,) * 2, copy=True)

    def beside(self, array: Array) -> Array:
        """The array on the host or the device, wherever this graph is."""
        return beside(self.sizes, array)

    def with_types(self, counts: dict[str, int]) -> "GraphData":
        """Each node type becomes a constraint, so that it is spread evenly."""
        graph = replace(self, node_types=tuple(counts.items()))
        if len(counts) == 1:
            return graph
        types = class_loads(np.repeat(np.arange(len(counts)), list(counts.values())), list(counts))
        return graph.with_loads(joined([self.loads, types]))

    def without_edge_weights(self) -> "GraphData":
        if self.nets:
            nets = self.nets._replace(weights=self._ones(len(self.nets.weights)))
            return replace(self, nets=nets, edge_scale=1, own_net_weights=None)
        none = self._ones(0)
        arcs = self.arcs and self.arcs._replace(weights=none)
        csr = self.csr._replace(edge_weights=none)
        return replace(self, csr=csr, arcs=arcs, edge_scale=1, own_weights=None)

    def with_direction(self, directed: bool | None) -> "GraphData":
        """None keeps the graph as it is."""
        if directed and not self.arcs:
            _log.warning("the input is undirected, so each of its edges became two arcs")
            return replace(self, arcs=Digraph.both_ways(self.csr)._replace(undirected=False))
        if directed is False and self.arcs:
            own = self.own_weights and self.own_weights.undirected()
            return replace(self, arcs=None, own_weights=own)
        return self

    def reversed(self) -> "GraphData":
        edge_types = tuple(kind.reversed() for kind in self.edge_types)
        arcs, own = self.arcs and reversed_arcs(self.arcs), self.own_weights
        return replace(self, arcs=arcs, edge_types=edge_types, own_weights=own and own.reversed())

    def check_undirected(self, what: str) -> None:
        if self.arcs:
            raise InputError(
                f"{what} needs an undirected graph: leave out --directed, "
                "or pass Graph(graph, directed=False)"
            )

    def coarsened(self, csr: Csr, loads: Int64s) -> "GraphData":
        """A level of this graph's hierarchy, in the same units."""
        level = replace(
            self,
            csr=csr,
            sizes=self._ones(len(loads)),
            own_ids=None,
            node_types=(),
            edge_types=(),
            more_kinds=(),
            has_own_order=True,
            own_weights=None,
        )
        return level.with_loads(self.loads._replace(values=loads, own=()))

    def with_loads(self, loads: Loads) -> "GraphData":
        if len(loads.names) == 1:
            first, loads = loads.values.reshape(-1), loads._replace(names=("vertices",))
        else:
            first = loads.values[:, 0].copy()
        return replace(self, csr=self.csr._replace(vertex_weights=first), loads=loads)

    def _ones(self, count: int) -> Int64s:
        return module_of(self.sizes).full(count, 1, "int64")
