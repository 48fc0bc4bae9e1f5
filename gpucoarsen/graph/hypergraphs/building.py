"""From any list of pins to a clean hypergraph. On the host."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Incidence, Rows, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.building.cleaning import Edges, report
from gpucoarsen.graph.building.ids import number_ids
from gpucoarsen.graph.checks.capacity import MAX_VERTICES, check_graph_size, check_memory
from gpucoarsen.graph.checks.values import (
    count_rounded,
    integers_of,
    mention_rounded,
    numbers_of,
    refuse,
    scale_of,
    times,
    unrounded,
)
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.weights import with_vertex_values
from gpucoarsen.jit.rows import NO_VALUES, offsets_of

_BYTES_PER_NET, _BYTES_PER_PIN = 24, 16  # less than any run needs


def check_hypergraph_size(vertices: int, nets: int, pins: int) -> None:
    check_graph_size(vertices, 0)
    # While the search's nets and guide are built, each net and each pin stands for a vertex.
    for count, things in (vertices + nets, "vertices and nets"), (pins, "pins"):
        if count > MAX_VERTICES:
            raise InputError(f"{count:,} {things} are more than the limit of {MAX_VERTICES:,}")
    needed = nets * _BYTES_PER_NET + pins * _BYTES_PER_PIN
    check_memory(needed, f"a hypergraph of {nets:,} nets and {pins:,} pins")


def from_pins(n: int, count: int, vertices: Any, nets: Any) -> GraphData:
    """Of `n` vertices and `count` nets, from the positions of each pin's vertex and net."""
    check_hypergraph_size(n, count, len(vertices))
    vertices = to_host(integers_of(vertices, "the pins' vertices", 0, n)).astype(np.int64)
    nets = to_host(integers_of(nets, "the pins' nets", 0, count, len(vertices))).astype(np.int64)
    pairs = np.sort(nets << 32 | vertices)
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    report([f"collapsed {len(nets) - len(pairs):,} repeated pins"] * (len(pairs) < len(nets)))
    pins = Rows(offsets_of(np.bincount(pairs >> 32, minlength=count)), pairs.astype(np.int32))
    return from_clean_nets(n, pins)


def from_clean_nets(n: int, pins: Rows) -> GraphData:
    """Each row ascends, and has no repeats."""
    count = len(pins.offsets) - 1
    no_edges = Edges(np.zeros(n + 1, np.int64), np.empty(0, np.int32), NO_VALUES, 1)
    return replace(GraphData.of(no_edges), nets=Incidence(pins, np.ones(count, np.int64)))


def from_sizes(n: int, sizes: Array, vertices: Array) -> GraphData:
    """From each net's size, and the positions of all nets' vertices in turn."""
    return from_pins(n, len(sizes), vertices, np.repeat(np.arange(len(sizes)), sizes))


def numbered(mentions: Array) -> tuple[Array, Array]:
    """The ids that occur, in the order of a graph's, and each mention's position among them."""
    return number_ids(mentions, mentions)[:2]


def incidence_of(hypergraph: GraphData) -> Incidence:
    assert hypergraph.nets
    return hypergraph.nets


def with_net_weights(hypergraph: GraphData, weights: Any) -> GraphData:
    """Checks them. None keeps those that it has."""
    if weights is None:
        return hypergraph
    pins = incidence_of(hypergraph).pins
    weights = to_host(numbers_of(weights, "net_weights", len(pins.offsets) - 1))
    refuse(weights < 0, weights, "net_weights", "but a weight must not be negative")
    # The figures may count a net once for each of its pins, so the scale leaves room for that.
    per_pin = np.repeat(weights, np.maximum(np.diff(pins.offsets), 1))
    largest = float(weights.max(initial=0))
    scale = scale_of(len(per_pin), largest, lambda ask: [ask(per_pin)])
    mention_rounded(count_rounded(scale, weights), largest)
    whole = times(weights, scale)
    own = unrounded(weights, whole, scale)
    return replace(hypergraph, nets=Incidence(pins, whole), edge_scale=scale, own_net_weights=own)


def transposed(hypergraph: GraphData) -> GraphData:
    """Its vertices are the nets, and its nets the vertices. Ids and weights go along."""
    (offsets, vertices), weights = incidence_of(hypergraph)
    if len(hypergraph.loads.names) > 1:
        raise InputError("a net has one weight, so vertices that have several cannot become nets")
    nets = np.repeat(np.arange(len(weights)), np.diff(offsets))
    turned = from_pins(len(weights), hypergraph.num_vertices, nets, vertices)
    turned = replace(turned, own_ids=hypergraph.net_ids, net_ids=hypergraph.own_ids)
    turned = with_vertex_values(turned, hypergraph.net_weights())
    return with_net_weights(turned, hypergraph.vertex_weights()[:, 0])
