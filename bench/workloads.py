"""Directed graphs and partial sums: our traffic over the peers', and our time."""

import argparse
import functools
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpucoarsen
from bench.peers import PEERS
from bench.records import graph_files, ratio
from bench.tables import Tables, show, table


class Workload(NamedTuple):
    title: str
    directed: bool
    partial_sums: bool

    @property
    def job(self) -> dict[str, Any]:
        return {"partial_sums": self.partial_sums}


WORKLOADS = {
    "directed": Workload("Directed", True, False),
    "sums": Workload("Partial sums", False, True),
    "directed-sums": Workload("Directed, partial sums", True, True),
}
_PEER_SEEDS = 1, 2
_COLUMNS = "Exchange", "Its worst graph", "Ours for plain halos", "Total volume", "Time"


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, help="the folder with the suite")
    parser.add_argument("directed", type=Path, help="the folder with the directed networks")
    parser.add_argument("-k", type=int, nargs="+", default=[8, 32])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=WORKLOADS)
    options = parser.parse_args(arguments)

    rows = []
    for name in options.only:
        workload = WORKLOADS[name]
        pairs: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
        folder = options.directed if workload.directed else options.networks
        for graph_name, path in graph_files(folder).items():
            graph = gpucoarsen.read_graph(path, directed=workload.directed)
            for k in options.k:
                best, least = _best_of_peers(graph, path, k, workload)
                exchange, unaware, total, seconds, plain = _means(graph, k, workload, options.seeds)
                found = (exchange, best), (exchange, best), (unaware, best), (total, least)
                for column, pair in zip(_COLUMNS, (*found, (seconds, plain))):
                    pairs[column, k].append(pair)
                print(name, graph_name, k, f"{exchange / best:.2f} {seconds / plain:.2f}")
        for k in options.k:
            cells = [
                (_worst if "worst" in column else ratio)(pairs[column, k]) for column in _COLUMNS
            ]
            rows.append([f"{workload.title}, k={k}", *cells])
    return {"workloads": table(["", *_COLUMNS], rows)}


def _best_of_peers(graph: gpucoarsen.Graph, path: Path, k: int, workload: Workload) -> Any:
    """The lowest mean exchange of any peer, and the lowest mean total volume."""
    means, job = [], workload.job
    for runs in _peer_labels(path, k, workload.directed):
        results = [gpucoarsen.evaluate(graph, labels, k=k, **job) for labels in runs]
        means.append(np.mean([(r.exchange, r.total_volume) for r in results], axis=0))
    return np.min(means, axis=0)


@functools.cache  # the same partitions serve with partial sums and without
def _peer_labels(path: Path, k: int, directed: bool) -> list[list[Any]]:
    """For each peer, the labels of each seed. Only Mt-KaHyPar can use the directions."""
    graph = gpucoarsen.read_graph(path, directed=directed)
    plain = gpucoarsen.Graph(graph, directed=False, weight=None)
    inputs = dict.fromkeys(("metis-cut", "metis-cut-2", "kaminpar"), plain)
    inputs |= {"mtkahypar": graph} if directed else {}
    return [
        [np.asarray(PEERS[peer](given, k, seed, 2)()) for seed in _PEER_SEEDS]
        for peer, given in inputs.items()
    ]


def _means(graph: gpucoarsen.Graph, k: int, workload: Workload, seeds: int) -> list[float]:
    """Runs for this job take turns with runs for undirected halos."""
    job, undirected, runs = workload.job, gpucoarsen.Graph(graph, directed=False), []
    gpucoarsen.partition(graph, k, objective="exchange", preset="fast", **job)  # loads the kernels
    for seed in range(1, seeds + 1):
        plain = gpucoarsen.partition(undirected, k, objective="exchange", seed=seed)
        ours = gpucoarsen.partition(graph, k, objective="exchange", seed=seed, **job)
        unaware = gpucoarsen.evaluate(graph, plain.labels, k=k, **job).exchange
        times = ours.timings["total"], plain.timings["total"]
        runs.append((ours.exchange, unaware, ours.total_volume, *times))
    return [statistics.fmean(column) for column in zip(*runs)]


def _worst(pairs: list[tuple[float, float]]) -> float:
    return max(ours / theirs for ours, theirs in pairs)


if __name__ == "__main__":
    show(run())
