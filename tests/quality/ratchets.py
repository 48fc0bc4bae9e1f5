"""Seeded runs on small generated graphs, and their recorded figures.

Most faults in the search leave every result valid, and only make it worse. These runs notice that.
After a change that is meant to alter the labels, `make record-quality` records the figures anew. It
prints what moved, so that a loss is not recorded unseen.
"""

import json
import logging
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import networkx as nx
import numpy as np

from gpucoarsen import Graph, Hypergraph, Sampling, coarsen, partition, refine, repartition
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from tests.graphs import web
from tests.shards import CLUSTER, sharded

RECORD = Path(__file__).with_name("figures.json")
TOLERANCE = 0.02
N = 3600
FIGURES = {"mcv": "mcv", "exchange": "exchange", "volume": "total_volume", "cut": "edge_cut"}
ANNEALING = "fast", "default", "strong"
TRAIN = np.arange(N) % 10 == 0
FIXED = np.where(np.arange(N) % 50, -1, np.arange(N) // 50 % 8)
JOBS = {
    "halos": {},
    "directed": {},
    "sums": {"partial_sums": True},
    "directed sums": {"partial_sums": True},
    "sampling": {"sampling": Sampling(TRAIN, (5, 3), 16)},
}
LAYOUTS = {
    "two blocks": {"k": 2},
    "many blocks": {"k": 70},
    "machines": {"k": (3, 4)},
    "edges too": {"k": 8, "balance": ["vertices", "edges"]},
    "targets": {"k": 4, "targets": [1, 1, 2, 4]},
    "fixed": {"k": 8, "fixed": FIXED},
    "machines, fixed": {"k": (2, 4), "fixed": FIXED},
    "loose": {"k": 3, "imbalance": 0.5},
    "floors": {"k": 16, "underload": 0.02},
    "connected": {"k": 8, "connected": True},
    "messages": {"k": 32, "message_cost": 20},
}


@cache
def graphs(directed=False):
    """A complex network, and a mesh with a few far edges."""
    mesh = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(59, 118))
    ends = np.array([*mesh.edges, *np.random.default_rng(0).integers(N, size=(40, 2))])
    ends = ends[ends[:, 0] != ends[:, 1]]
    network = Graph(web(N, 16_000), directed=directed)
    return network, Graph.from_edges(ends, num_vertices=N, directed=directed)


def figures_of(result, objective):
    levels = [result, result.machines] if result.machines else [result]
    return [getattr(level, FIGURES[objective]) for level in levels]


def searched(method, directed, objective, **options):
    results = (method(graph, objective=objective, seed=1, **options) for graph in graphs(directed))
    return [figure for result in results for figure in figures_of(result, objective)]


def refined(graph, k, **options):
    """From blocks of consecutive vertices."""
    return refine(graph, np.arange(N) * np.prod(k) // N, k=k, **options)


def repartitioned(graph, k, **options):
    """From a partition of the first nine tenths of the vertices into 8 blocks."""
    earlier = graph.to_scipy()[: N * 9 // 10][:, : N * 9 // 10]
    return repartition(graph, partition(earlier, 8, preset="fast").labels, k, **options)


def in_shards(graph, k, **options):
    return partition_shards(CLUSTER, sharded(graph), ShardedRequest(k, **options))


@cache
def hypergraphs():
    """Each vertex with its neighbours, and with only the first three of them."""
    rows = graphs()[0].to_scipy().tolil().rows
    return [Hypergraph([[v, *row[:most]] for v, row in enumerate(rows)]) for most in (None, 3)]


def on_hypergraphs(objective, preset):
    results = (partition(own, 8, 0.03, objective, preset, 1) for own in hypergraphs())
    return [getattr(result, FIGURES[objective]) for result in results]


def large(**options):
    """Large enough for label propagation."""
    return [partition(Graph(web(48_000, 200_000)), 4, seed=1, **options).mcv]


def eigenvalue_errors(**options):
    levels = (coarsen(graph, ratio=0.1, seed=1, **options) for graph in graphs())
    return [round(hierarchy.eigenvalue_error(), 5) for hierarchy in levels]


def lost_variance():
    """The share of the features' variance that lies within the clusters."""
    lost = []
    for graph in graphs():
        kinds, random = partition(graph, 12, preset="fast").labels, np.random.default_rng(0)
        signal = random.normal(size=(12, 24))[kinds]
        noisy = signal + 3 * random.normal(size=signal.shape)
        hierarchy = coarsen(graph, size=60, features=noisy, seed=1)
        clusters = hierarchy.clusters()
        means = np.array([signal[clusters == cluster].mean(axis=0) for cluster in range(60)])
        lost.append(round(float((signal - means[clusters]).var() / signal.var()), 5))
    return lost


def cases() -> dict[str, Callable[[], list[float]]]:
    found = {}

    def add(name, method, objective, directed=False, **options):
        name = f"{name}, {objective}, {options['preset']}"
        found[name] = partial(searched, method, directed, objective, **options)

    for (job, options), preset in product(JOBS.items(), ANNEALING):
        directed = job.startswith("directed")
        for objective in FIGURES if job == "halos" else ("mcv", "exchange", "volume"):
            add(job, partition, objective, directed, k=8, preset=preset, **options)
        add(f"refining {job}", refined, "exchange", directed, k=8, preset=preset, **options)
    links = np.stack([np.arange(0, N - 1, 3), np.arange(1, N, 3)])
    for name, job in {
        "sampling as in DGL": Sampling(TRAIN, (4, 3, 2), 16, like_dgl=True),
        "link prediction": Sampling(links, (5, 3), 16, negatives=1),
    }.items():
        add(name, partition, "exchange", k=8, preset="default", sampling=job)
    for (layout, options), preset in product(LAYOUTS.items(), ANNEALING[:2]):
        add(layout, partition, "exchange", preset=preset, **options)
        add(f"refining {layout}", refined, "exchange", preset=preset, **options)
    for k, preset in product((7, 8, 10), ANNEALING[:2]):
        add(f"repartitioning into {k}", repartitioned, "exchange", k=k, preset=preset)
    for objective, k in product(("mcv", "cut"), (2, 7)):
        add(f"{k} blocks", partition, objective, k=k, preset="paper")
    for preset in ANNEALING:
        add("shards", in_shards, "exchange", k=8, preset=preset)
    for preset in ANNEALING[:2]:
        found[f"large, mcv, {preset}"] = partial(large, preset=preset)
    for objective, preset in product(("mcv", "volume", "cut"), ANNEALING[:2]):
        found[f"hypergraphs, {objective}, {preset}"] = partial(on_hypergraphs, objective, preset)
    for rating in ("spectral", "ex_cond", "ex_alg", "expansion2"):
        found[f"eigenvalue error, {rating}"] = partial(eigenvalue_errors, rating=rating)
    return found | {"lost variance, features": lost_variance}


def record():
    logging.getLogger("gpucoarsen").setLevel(logging.ERROR)
    old = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    new, ratios = {name: run() for name, run in cases().items()}, []
    for name in (name for name in new if len(new[name]) == len(old.get(name, ()))):
        own = np.divide(new[name], old[name])
        ratios += own.tolist()
        if abs(own - 1).max() > TOLERANCE:
            print(f"{name}: {old[name]} -> {new[name]}")
    print(f"new over old, in the geometric mean: {geometric_mean(ratios or [1]):.4f}")
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(own)}" for name, own in new.items())
    RECORD.write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    record()
