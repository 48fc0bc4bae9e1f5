"""Graphs in 8 shards, with an eighth of their edges on the client, against `fast` in memory.

Labels do not depend on the cluster, and Dask's overhead would make this take hours. So the shards
are in this process. Seed 1 of `fast` also runs on Dask, and must give the same labels there.
"""

import argparse
import statistics
import sys
from itertools import product
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np

import gpucoarsen
from bench.generated import edge_table
from bench.records import graph_files, ratio
from bench.sharded_scale import loopback_cluster
from bench.tables import Tables, show, table
from gpucoarsen.dask.backend.cluster import InProcess
from gpucoarsen.dask.reading.arcs import Arcs
from gpucoarsen.dask.reading.cleaning import sharded_edges, survey
from gpucoarsen.dask.running import ShardedRequest, default_central_edges, partition_shards
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.generator import complex_network

_KS, _MANY, _SEEDS, _SHARDS = (2, 8, 32), (64, 256, 1024), (1, 2, 3), 8
_FIGURES = ("mcv", "mcv"), ("mcv", "exchange"), ("exchange", "exchange")  # by objective


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder of graphs, or one file")
    suite = parser.parse_args(arguments).graphs
    ratios: dict[Any, list[tuple[float, float]]] = {}
    with loopback_cluster(2):
        for name, path in graph_files(suite).items():
            graph = gpucoarsen.read_graph(path)
            for k, objective in product(_KS, ("mcv", "exchange")):
                for key, pair in _compared(graph, k, objective).items():
                    ratios.setdefault(key, []).append(pair)
            print(name, file=sys.stderr)
    rows = []
    for preset, (objective, figure) in product(("fast", "default"), _FIGURES):
        title = f"`{preset}`, objective `{objective}`: {figure.replace('mcv', 'MCV')}"
        each = [ratios[preset, objective, figure, k] for k in _KS]
        worst = max(ours / theirs for pairs in each for ours, theirs in pairs)
        rows.append([title, *map(ratio, each), worst])
    return {
        "quality in shards": table(["", *(f"k={k}" for k in _KS), "worst graph"], rows),
        "many blocks in shards": _many_blocks(suite),
    }


def _many_blocks(suite: Path) -> str:
    """With the default share for the client. A graph that fits there whole does not count."""
    pairs: dict[int, list[tuple[float, float]]] = {k: [] for k in _MANY}
    graphs = [gpucoarsen.read_graph(path) for path in graph_files(suite).values()]
    options: dict[str, Any] = {"preset": "fast", "seed": 1, "backend": "cpu"}
    for graph, k in product([*graphs, complex_network(10**6, 10**7)], _MANY):
        if default_central_edges(graph.num_vertices, graph.num_edges, k) < graph.num_edges:
            ours = partition_shards(InProcess(), _in_shards(graph), ShardedRequest(k, **options))
            pairs[k].append((ours.mcv, gpucoarsen.partition(graph, k, **options).mcv))
    rows = [
        [f"k={k:,}", len(own), ratio(own), max(a / b for a, b in own)] for k, own in pairs.items()
    ]
    return table(["", "graphs", "MCV", "worst graph"], rows)


def _in_shards(graph: gpucoarsen.Graph) -> GraphData:
    edges = edge_table(graph)
    arcs = Arcs(edges["source"].to_numpy(np.int32), edges["target"].to_numpy(np.int32), None)
    return GraphData.of(
        sharded_edges(InProcess(), [arcs], [survey(arcs)], graph.num_vertices, _SHARDS)
    )


def _compared(graph: gpucoarsen.Graph, k: int, objective: Any) -> dict[Any, tuple[float, float]]:
    edges, cluster, shards = edge_table(graph), InProcess(), _in_shards(graph)
    options: dict[str, Any] = {"objective": objective, "backend": "cpu"}
    in_memory = [gpucoarsen.partition(graph, k, preset="fast", seed=s, **options) for s in _SEEDS]
    options["central_edges"], found = graph.num_edges // 8, {}
    presets: tuple[Any, ...] = "fast", "default"
    for preset in presets:
        settings = (ShardedRequest(k, preset=preset, seed=seed, **options) for seed in _SEEDS)
        results = [partition_shards(cluster, shards, each) for each in settings]
        if preset == "fast" and (k > 2 or objective == "mcv"):
            frame = dd.from_pandas(edges, npartitions=3)
            on_dask = gpucoarsen.dask.partition(
                frame, k, preset=preset, seed=_SEEDS[0], shards=_SHARDS, **options
            )
            if not np.array_equal(on_dask.labels, results[0].labels):
                raise RuntimeError("Dask gave other labels")
        for figure in ("mcv", "exchange"):
            ours, theirs = (
                statistics.fmean(getattr(r, figure) for r in side) for side in (results, in_memory)
            )
            found[preset, objective, figure, k] = ours, theirs
    return found


if __name__ == "__main__":
    show(run())
