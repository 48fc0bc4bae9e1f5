"""Connected blocks, few neighbours and floors, beside gpmetis with -contig and -minconn."""

import argparse
import logging
import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bench.peers import gpmetis_with
from bench.records import graph_files
from bench.tables import Tables, show, table
from gpucoarsen import BalanceError, Graph, Result, evaluate, partition, read_graph

_MESHES = "4elt", "wave", "road-NY"
_NETWORKS = "PGPgiantcompo", "astro-ph", "cit-HepPh", "dblp-2010"
_SEEDS = 1, 2
# By the row's title: for each run, our figure over its yardstick, and our time over a plain run's.
Ratios = dict[str, list[tuple[float, float]]]


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="the folder with networks/ and other/")
    folder = parser.parse_args(arguments).graphs
    files = graph_files(folder / "other") | graph_files(folder / "networks")
    logging.getLogger("gpucoarsen").setLevel(logging.ERROR)
    _ours(read_graph(files["4elt"]), 8, 0, connected=True, message_cost=1)  # loads the kernels

    ratios: Ratios = defaultdict(list)
    for name in (*_MESHES, *_NETWORKS):
        graph = read_graph(files[name])
        for seed in _SEEDS:
            for k in (8, 128):
                _connected(name, graph, k, seed, ratios)
            for k in (32, 256):
                _messages(graph, k, seed, ratios)
    rows = []
    for title, pairs in sorted(ratios.items(), key=lambda item: item[0].split(", k=")[0]):
        figures, times = zip(*pairs)
        rows.append([title, *(f(own) for own in (figures, times) for f in (geometric_mean, max))])
    return {"shapes": table(["", "Mean", "Worst run", "Time", "Slowest run"], rows)}


def _ours(graph: Graph, k: int, seed: int, **options: Any) -> Result:
    return partition(graph, k, objective="exchange", seed=seed, backend="cpu", **options)


def _time(result: Result, plain: Result) -> float:
    return result.timings["total"] / plain.timings["total"]


def _connected(name: str, graph: Graph, k: int, seed: int, ratios: Ratios) -> None:
    plain, floored = _ours(graph, k, seed), _ours(graph, k, seed, underload=0.03)
    pair = floored.exchange / plain.exchange, _time(floored, plain)
    ratios[f"`underload=0.03`, over our plain run, k={k}"].append(pair)
    metis = evaluate(graph, gpmetis_with(graph, k, seed, "-contig"), k=k)
    try:
        ours = _ours(graph, k, seed, connected=True)
    except BalanceError as error:
        fullest = metis.block_weights.max()
        print(f"{name}, k={k}: {error}. METIS's fullest block has {fullest}", file=sys.stderr)
        return
    kind = "meshes and roads" if name in _MESHES else "networks"
    pair = ours.exchange / metis.exchange, _time(ours, plain)
    ratios[f"`connected` on {kind}, over `-contig`, k={k}"].append(pair)


def _messages(graph: Graph, k: int, seed: int, ratios: Ratios) -> None:
    plain = _ours(graph, k, seed)
    peers = [evaluate(graph, gpmetis_with(graph, k, seed, *f), k=k) for f in ([], ["-minconn"])]
    for cost in (100, 1000):
        ours, best = _ours(graph, k, seed, message_cost=cost), min(_cost(p, cost) for p in peers)
        pair = _cost(ours, cost) / best, _time(ours, plain)
        ratios[f"`message_cost={cost}`, over the better gpmetis, k={k}"].append(pair)


def _cost(result: Result, message_cost: int) -> int:
    """The most that a block sends or receives, with so many rows for each message."""
    traffic = result.traffic()
    traffic = traffic + message_cost * (traffic > 0)
    return int(max(traffic.sum(axis=0).max(), traffic.sum(axis=1).max()))


if __name__ == "__main__":
    show(run())
