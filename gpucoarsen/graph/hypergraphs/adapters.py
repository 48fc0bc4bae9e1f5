"""From other libraries' hypergraphs to ours. None of those is imported."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from gpucoarsen.arrays import to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.columns import NamedColumns, loaded_table
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import as_array, integers_of
from gpucoarsen.graph.columns.choice import Choices
from gpucoarsen.graph.columns.doubt import settled_by
from gpucoarsen.graph.columns.names import WEIGHT, pin_columns
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import (
    from_pins,
    from_sizes,
    numbered,
    with_net_weights,
)
from gpucoarsen.graph.hypergraphs.pins import from_table
from gpucoarsen.graph.vertex_data.weights import with_vertex_values

_log = logging.getLogger("gpucoarsen")


def is_hypergraph(data: Any) -> bool:
    """Whether it is a library's object that can be nothing else."""
    kind = type(data)
    if hasattr(kind, "is_node_attr"):
        return kind.__name__ == "HyperGraphData" or (
            "hyperedge_index" in data and "edge_index" not in data
        )
    return bool(library_of(data))


def from_object(data: Any) -> GraphData:
    kind = type(data)
    if adapter := _BY_LIBRARY.get(library_of(data)):
        return adapter(data)
    if hasattr(kind, "is_node_attr"):
        return _from_pyg(data)
    if hasattr(kind, "tocoo"):
        return _from_incidence_matrix(data)
    if isinstance(data, Mapping):
        return _from_dict(data)
    table = loaded_table(data)
    if table is not None or hasattr(kind, "columns"):
        return _from_table(data if table is None else table)
    if isinstance(data, list | tuple):
        return from_lists(data)
    if (
        hasattr(kind, "detach")
        and data.dim() == 2
        and len(data) == 2
        and not data.is_floating_point()
    ):
        return _from_index(data, None)
    raise InputError(
        f"cannot take a {kind.__name__} as a hypergraph: pass a list or dict of nets, a sparse "
        "incidence matrix, a table of vertex and net, a hyperedge_index as a tensor, or an object "
        "of XGI, HyperNetX, PyTorch Geometric or meshio. For a dense array, tolist() makes each "
        "row a net, and scipy.sparse.csr_array makes it an incidence matrix"
    )


def from_lists(nets: Sequence[Any], vertices: Sequence[Any] = ()) -> GraphData:
    """The vertices are `vertices` in their order, and then any others that occur."""
    for number, net in enumerate(nets):
        if not isinstance(net, Collection) or isinstance(net, str | bytes):
            raise InputError(f"each net must list its vertices, but net {number} is {net!r:.40}")
        if isinstance(net, Mapping):
            raise InputError(
                f"net {number} is a record, {net!r:.60}, whose keys need not be vertices; "
                "give each net as a plain list"
            )
    lists = (net.tolist() if hasattr(net, "tolist") else _in_a_fixed_order(net) for net in nets)
    mentions = [*vertices, *chain.from_iterable(lists)]
    are_numbers = not len(vertices) and all(
        isinstance(v, int | np.integer) and abs(int(v)) < 2**63 for v in mentions
    )
    ids, positions = numbered(
        np.fromiter(mentions, np.int64 if are_numbers else object, len(mentions))
    )
    sizes = np.fromiter(map(len, nets), np.int64, len(nets))
    if len(set(sizes)) == 1 and sizes[0] > 2 and set(ids.tolist()) == {0, 1}:
        raise InputError(
            "these rows of 0 and 1 are an incidence matrix, and no lists of vertices; "
            "pass a sparse matrix with a row for each vertex, or save it as Matrix Market"
        )
    return replace(from_sizes(len(ids), sizes, positions[len(vertices) :]), own_ids=ids)


def _from_table(table: Any) -> GraphData:
    with settled_by("call them vertex and net"):
        return from_table(table, Choices())


def weights_in(attributes: Sequence[Mapping[str, Any]], whose: str) -> list[Any] | None:
    """The attribute `weight`, with 1 where that is missing."""
    weights = [own.get("weight") for own in attributes]
    others = {name for own in attributes for name in own if name != "weight"}
    for name in sorted(name for name in map(str, others) if WEIGHT.fullmatch(name)):
        _log.warning("the %s' attribute %r was not used; only 'weight' is", whose, name)
    return [1 if w is None else w for w in weights] if any(w is not None for w in weights) else None


def with_weights(hypergraph: GraphData, of_vertices: Any, of_nets: Any) -> GraphData:
    return with_net_weights(with_vertex_values(hypergraph, of_vertices), of_nets)


def library_of(data: Any) -> str:
    """The library of hypergraphs or meshes that this object is from, if any."""
    packages = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
    return next((package for package in packages if package in (*_BY_LIBRARY, "meshio")), "")


def _in_a_fixed_order(net: Collection[Any]) -> Collection[Any]:
    """A set of texts has another order in each process, and so would the vertices."""
    return sorted(net, key=repr) if isinstance(net, set | frozenset) else net


def _from_dict(data: Mapping[Any, Any]) -> GraphData:
    names = list(data)
    if all(isinstance(name, str) for name in names) and (ends := pin_columns(names)):
        vertices, nets = (list(data[names[end]]) for end in ends)
        if all(isinstance(net, list | tuple | set) for net in nets):
            return from_lists(nets, vertices)
        columns = {name: np.fromiter(own, object) for name, own in data.items()}
        if len({len(column) for column in columns.values()}) > 1:
            raise InputError("the columns of vertices and of nets must have equal numbers of rows")
        return _from_table(NamedColumns(columns))
    return replace(from_lists(list(data.values())), net_ids=checked_ids(list(data)))


def _from_incidence_matrix(matrix: Any) -> GraphData:
    entries = matrix.tocoo()
    values = to_host(entries.data)
    is_pin = values != 0
    if not np.isin(values, (0, 1)).all():
        _log.warning("the matrix's values were not used: each entry but 0 is a pin")
    n, count = matrix.shape
    return from_pins(n, count, to_host(entries.row)[is_pin], to_host(entries.col)[is_pin])


def _from_index(index: Any, n: int | None) -> GraphData:
    vertices, nets = (
        to_host(integers_of(row, "hyperedge_index", 0, MAX_VERTICES))
        for row in as_array(index, "hyperedge_index")
    )
    n, count = n or int(vertices.max(initial=-1)) + 1, int(nets.max(initial=-1)) + 1
    return replace(from_pins(n, count, vertices, nets), torch_device=str(index.device))


def _from_pyg(data: Any) -> GraphData:
    name = "edge_index" if type(data).__name__ == "HyperGraphData" else "hyperedge_index"
    if name not in data:
        raise InputError("this Data has no hyperedge_index")
    is_counted = "x" in data or "num_nodes" in data
    hypergraph = _from_index(data[name], data.num_nodes if is_counted else None)
    weights = next((data[w] for w in ("hyperedge_weight", "edge_weight") if w in data), None)
    if "edge_attr" in data and weights is None:
        _log.warning("edge_attr was not used; net_weights takes a weight for each net")
    return with_net_weights(hypergraph, weights)


def _from_xgi(hypergraph: Any) -> GraphData:
    if not hasattr(hypergraph, "edges"):
        raise InputError(f"cannot take XGI's {type(hypergraph).__name__} as a hypergraph")
    if hasattr(hypergraph.edges, "dimembers"):
        _log.warning("the nets' directions were not used")
    nodes, edges = hypergraph.nodes, hypergraph.edges
    found = replace(from_lists(edges.members(), list(nodes)), net_ids=checked_ids(list(edges)))
    of_vertices = weights_in([nodes[v] for v in nodes], "vertices")
    return with_weights(found, of_vertices, weights_in([edges[e] for e in edges], "nets"))


def _from_hypernetx(hypergraph: Any) -> GraphData:
    members = hypergraph.incidence_dict
    nodes, edges = list(hypergraph.nodes), list(members)
    found = replace(from_lists(list(members.values()), nodes), net_ids=checked_ids(edges))
    if (hypergraph.incidences.dataframe["weight"] != 1).any():
        _log.warning("the pins' weights were not used")
    of_vertices = (
        hypergraph.nodes.dataframe["weight"].reindex(nodes).astype(float).fillna(1).to_numpy()
    )
    of_nets = hypergraph.edges.dataframe["weight"].reindex(edges).astype(float).fillna(1).to_numpy()
    return with_weights(found, of_vertices, of_nets)


_BY_LIBRARY = {"xgi": _from_xgi, "hypernetx": _from_hypernetx}
