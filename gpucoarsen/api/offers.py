"""Which options go together. The refusals, and the guide's list of them, come from `OFFERS`."""

from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

from gpucoarsen.errors import InputError, first_of


class Feature(Enum):
    """Something that a request or its graph asks for, by the name that messages give it."""

    PAPER = "the preset paper"
    SHARDS = "a graph in shards"
    HYPERGRAPH = "a hypergraph"
    MESH = "a mesh"
    CUT = "the objective cut"
    PARTIAL_SUMS = "partial sums"
    SAMPLING = "sampling"
    EXCHANGE = "the objective exchange"
    VOLUME = "the objective volume"
    DIRECTED = "directed graphs"
    VERTEX_SIZES = "vertex sizes"
    FIXED = "fixed vertices"
    CONSTRAINTS = "several balance constraints"
    MACHINES = "machines of several devices"
    REPARTITIONING = "repartitioning"
    UNDERLOAD = "an underload"
    CONNECTED = "connected blocks"
    MESSAGES = "a message cost"
    GHOSTS = "ghost cells"


class Offer(NamedTuple):
    features: set[Feature]
    reason: str  # why there are no others


_OBJECTIVES = {Feature.EXCHANGE, Feature.VOLUME}
_BALANCE = {Feature.FIXED, Feature.CONSTRAINTS, Feature.UNDERLOAD}
_IN_MEMORY = {Feature.MACHINES, Feature.REPARTITIONING, Feature.CONNECTED}

# The presets, objectives, models and backends that are not listed here offer everything. A new
# feature is refused beside these until it is added to their rows, so it cannot be ignored.
OFFERS = {
    Feature.PAPER: Offer(
        {Feature.CUT, Feature.VERTEX_SIZES},
        "it is the published method alone; take another preset",
    ),
    Feature.SHARDS: Offer(
        {*_OBJECTIVES, *_BALANCE, Feature.DIRECTED},
        "that needs the whole graph in memory",
    ),
    Feature.HYPERGRAPH: Offer(
        {*_OBJECTIVES, *_BALANCE, Feature.CUT, Feature.MACHINES, Feature.REPARTITIONING},
        "that is about the edges of a graph, and a hypergraph has nets in their place",
    ),
    Feature.MESH: Offer(
        {*_OBJECTIVES, *_BALANCE, Feature.CUT, *_IN_MEMORY, Feature.MESSAGES, Feature.GHOSTS},
        "its blocks share points or ghost cells, and nothing else",
    ),
    Feature.CUT: Offer(
        {
            *_OBJECTIVES,
            *_BALANCE,
            Feature.HYPERGRAPH,
            Feature.MESH,
            Feature.GHOSTS,
            Feature.PAPER,
            Feature.VERTEX_SIZES,
            *_IN_MEMORY,
        },
        "it counts undirected edges, whatever the job sends; choose mcv, exchange or volume",
    ),
    Feature.PARTIAL_SUMS: Offer(
        {*_OBJECTIVES, *_BALANCE, Feature.DIRECTED, *_IN_MEMORY, Feature.MESSAGES},
        "it counts whole rows and sums, which are all of one size",
    ),
    Feature.SAMPLING: Offer(
        {*_OBJECTIVES, *_BALANCE, Feature.DIRECTED, *_IN_MEMORY},
        "it counts single rows of one size, which each batch fetches anew",
    ),
}

# How to be rid of a feature that came with the graph.
_REMEDIES = {
    Feature.DIRECTED: "For an undirected graph, leave out --directed, "
    "or pass Graph(graph, directed=False)",
    Feature.VERTEX_SIZES: "Graph(graph, vertex_sizes=[1] * graph.num_vertices) drops the sizes",
}


def refused_with(feature: Feature) -> list[Feature]:
    return [other for other in Feature if other not in {feature, *OFFERS[feature].features}]


def check_offered(asked: Collection[Feature]) -> None:
    for feature in (feature for feature in OFFERS if feature in asked):
        if other := first_of(other for other in refused_with(feature) if other in asked):
            remedy = f". {_REMEDIES[other]}" if other in _REMEDIES else ""
            raise InputError(
                f"{feature.value} cannot be combined with {other.value}: "
                f"{OFFERS[feature].reason}{remedy}"
            )
