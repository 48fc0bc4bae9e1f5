"""The table of what goes together is true: what it offers runs, and the rest is refused."""

import inspect
from dataclasses import fields
from itertools import combinations

import meshio
import networkx as nx
import numpy as np
import pytest

import gpucoarsen
from gpucoarsen import Graph, Hypergraph, InputError, Sampling, partition, repartition
from gpucoarsen.api.offers import OFFERS, Feature, check_offered, refused_with
from gpucoarsen.api.request import Request
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from gpucoarsen.graph.graph import data_of
from gpucoarsen.graph.vertex_data.weights import with_vertex_values
from tests.shards import CLUSTER, sharded

RING = nx.cycle_graph(24)
OPTIONS = {
    Feature.PAPER: {"preset": "paper"},
    Feature.SHARDS: {},
    Feature.HYPERGRAPH: {},
    Feature.MESH: {},
    Feature.GHOSTS: {"ghosts": "faces"},
    Feature.CUT: {"objective": "cut"},
    Feature.PARTIAL_SUMS: {"partial_sums": True},
    Feature.SAMPLING: {"sampling": Sampling(range(0, 24, 3))},
    Feature.EXCHANGE: {"objective": "exchange"},
    Feature.VOLUME: {"objective": "volume"},
    Feature.DIRECTED: {},
    Feature.VERTEX_SIZES: {},
    Feature.FIXED: {"fixed": {0: 1}},
    Feature.CONSTRAINTS: {"balance": ["vertices", "edges"]},
    Feature.MACHINES: {"k": (2, 2)},
    Feature.REPARTITIONING: {"max_moved": 0.1},
    Feature.UNDERLOAD: {"underload": 0.1},
    Feature.CONNECTED: {"connected": True},
    Feature.MESSAGES: {"message_cost": 5},
}
PAIRS = [(a, b) for a, b in combinations(Feature, 2) if not OPTIONS[a].keys() & OPTIONS[b].keys()]


def on_a_hypergraph(features, options):
    """No hypergraph has a direction, sizes or shards, so only the table can refuse those."""
    is_mesh = Feature.HYPERGRAPH not in features
    check_offered({*features, Feature.MESH} if is_mesh else features)
    ring = Hypergraph(meshio.Mesh(np.eye(24, 3), [("line", list(RING.edges))]))
    ring = ring if is_mesh else Hypergraph(list(RING.edges))
    if Feature.REPARTITIONING in features:
        return repartition(ring, [0, 1] * 10, **options)
    return partition(ring, **options)


def run(*features):
    options = {"k": 2, "preset": "fast"}
    for feature in features:
        options |= OPTIONS[feature]
    if {Feature.HYPERGRAPH, Feature.MESH, Feature.GHOSTS} & {*features}:
        return on_a_hypergraph(features, options)
    graph = Graph(RING, directed=Feature.DIRECTED in features)
    data = sharded(graph) if Feature.SHARDS in features else data_of(graph)
    sizes = [2] * 24 if Feature.VERTEX_SIZES in features else None
    if Feature.SHARDS in features:
        request = ShardedRequest(**options)
        return partition_shards(CLUSTER, with_vertex_values(data, sizes=sizes), request)
    if Feature.REPARTITIONING in features:
        return repartition(Graph(graph, vertex_sizes=sizes), [0, 1] * 10, **options)
    return partition(Graph(graph, vertex_sizes=sizes), **options)


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: "+".join(f.name for f in pair))
def test_each_pair_of_features_runs_or_is_refused_by_both_names(pair):
    if Feature.GHOSTS in pair and pair[0] in refused_with(Feature.MESH):  # they need a mesh
        with pytest.raises(InputError, match="cannot be combined"):
            run(*pair)
    elif any(one in OFFERS and other in refused_with(one) for one, other in (pair, pair[::-1])):
        with pytest.raises(InputError, match="cannot be combined") as refusal:
            run(*pair)
        assert all(feature.value in str(refusal.value) for feature in pair)
    else:
        assert run(*pair).balanced


def test_two_rows_agree_about_each_other():
    for one, other in combinations(OFFERS, 2):
        assert (other in refused_with(one)) == (one in refused_with(other))


def test_options_that_clash_are_refused_before_the_graph_is_read():
    with pytest.raises(InputError, match="cannot be combined"):
        partition("no such file", 2, objective="cut", partial_sums=True)


@pytest.mark.parametrize("name", ["partition", "refine", "evaluate"])
def test_a_request_has_the_defaults_of_the_public_functions(name):
    given = inspect.signature(getattr(gpucoarsen, name)).parameters
    for field in (field for field in fields(Request)[1:] if field.name in given):
        assert field.default == given[field.name].default
