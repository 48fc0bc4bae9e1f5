"""Directed graphs, partial sums and sampling: our traffic over the peers', and our time."""

import argparse
import csv
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpucoarsen
from bench.records import graph_files, ratio
from bench.tables import Tables, show, table


class Workload(NamedTuple):
    title: str
    directed: bool
    partial_sums: bool
    sampled: bool = False


WORKLOADS = {
    "directed": Workload("Directed", True, False),
    "sums": Workload("Partial sums", False, True),
    "directed-sums": Workload("Directed, partial sums", True, True),
    "sampling": Workload("Sampling", False, False, sampled=True),
}
# The mean exchange and total volume of each peer, by workload, graph and k.
PeerMeans = dict[tuple[str, str, int], dict[str, dict[str, float]]]
_ROWS = (
    "exchange",
    "exchange on the worst graph",
    "exchange of a partition for undirected halos",
    "total volume",
    "time",
)


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, help="the folder with the suite")
    parser.add_argument("directed", type=Path, help="the folder with the directed networks")
    parser.add_argument("peers", type=Path, help="CSV: workload,graph,k,peer,exchange,total")
    parser.add_argument("-k", type=int, nargs="+", default=[8, 32])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=WORKLOADS)
    options = parser.parse_args(arguments)

    peers, rows = peer_means(options.peers), []
    for name in options.only:
        workload = WORKLOADS[name]
        pairs: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
        folder = options.directed if workload.directed else options.networks
        for graph_name, path in graph_files(folder).items():
            graph = gpucoarsen.read_graph(path, directed=workload.directed)
            for k in options.k:
                theirs = peers[name, graph_name, k].values()
                best, least = (min(peer[f] for peer in theirs) for f in ("exchange", "total"))
                exchange, unaware, total, seconds, plain = _means(graph, k, workload, options.seeds)
                found = (exchange, best), (exchange, best), (unaware, best), (total, least)
                for row, pair in zip(_ROWS, (*found, (seconds, plain))):
                    pairs[row, k].append(pair)
                print(name, graph_name, k, f"{exchange / best:.2f} {seconds / plain:.2f}")
        for row in _ROWS:
            summary = _worst if "worst" in row else ratio
            rows.append([f"{workload.title}: {row}", *(summary(pairs[row, k]) for k in options.k)])
    return {"workloads": table(["", *(f"k={k}" for k in options.k)], rows)}


def recorded_sampling(graph: gpucoarsen.Graph) -> gpucoarsen.Sampling:
    """The job that the peers' record has."""
    return gpucoarsen.Sampling(np.arange(graph.num_vertices) % 10 == 0, (15, 10), batch_size=32)


def peer_means(path: Path) -> PeerMeans:
    runs = defaultdict(list)
    with path.open(newline="") as stream:
        for row in csv.DictReader(stream):
            runs[row["workload"], row["graph"], int(row["k"]), row["peer"]].append(row)
    means: PeerMeans = defaultdict(dict)
    for (workload, graph, k, peer), rows in runs.items():
        means[workload, graph, k][peer] = {
            figure: statistics.fmean(float(row[figure]) for row in rows)
            for figure in ("exchange", "total")
        }
    return means


def _means(graph: gpucoarsen.Graph, k: int, workload: Workload, seeds: int) -> list[float]:
    """Runs for this job take turns with runs for undirected halos."""
    job: dict[str, Any] = {"partial_sums": workload.partial_sums}
    job["sampling"] = recorded_sampling(graph) if workload.sampled else None
    undirected, runs = gpucoarsen.Graph(graph, directed=False), []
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
