"""Sampled mini-batches on the suite, as DistDGL deals them: our rows over METIS's, and caches."""

import argparse
import statistics
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bench.peers import gpmetis
from bench.records import graph_files, ratio
from bench.tables import Tables, show, table
from gpucoarsen import Graph, Result, Sampling, evaluate, partition, read_graph

_FANOUTS, _BATCH_SIZE = (15, 10), 128
# Each has k, and for link prediction the negative samples of an edge.
_JOBS = {
    "Every tenth vertex, k=8": (8, None),
    "Every tenth vertex, k=32": (32, None),
    "Every tenth arc, k=8": (8, 0),
    "Every tenth arc with one negative sample, k=8": (8, 1),
}
_COLUMNS = "Exchange", "Ours for plain halos", "Total volume", "Time"
_CACHE_SHARE, _CACHE_EPOCHS = 20, 2


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, help="the folder with the suite")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)

    pairs, misses = defaultdict[str, list[Any]](list), []
    for name, path in graph_files(options.networks).items():
        graph = read_graph(path)
        if not pairs:  # loads the kernels
            for negatives in (None, 1):
                partition(graph, 8, objective="exchange", sampling=_job_on(graph, negatives)[0])
        for title, (k, negatives) in _JOBS.items():
            job, load = _job_on(graph, negatives)
            search: Any = {"objective": "exchange", "seed": options.seed}
            ours, plain = partition(graph, k, sampling=job, **search), partition(graph, k, **search)
            unaware, metis = (
                evaluate(graph, labels, k=k, sampling=job)
                for labels in (plain.labels, gpmetis("cut", graph, k, options.seed, 1, load)())
            )
            pairs[title].append(
                [
                    (ours.exchange, metis.exchange),
                    (unaware.exchange, metis.exchange),
                    (ours.total_volume, metis.total_volume),
                    (ours.timings["total"], plain.timings["total"]),
                ]
            )
            print(name, title, *(f"{a / b:.2f}" for a, b in pairs[title][-1]), flush=True)
            if (k, negatives) == (8, None):
                misses.append(_cache_misses(graph, ours, load))
    rows = [
        [title, *map(ratio, zip(*own)), _worst([figures[0] for figures in own])]
        for title, own in pairs.items()
    ]
    # Where a cache holds all that is fetched, a geometric mean would be 0.
    mean = statistics.fmean(ours / theirs for ours, theirs in misses)
    caches = [["`hot_rows`, over a cache by degree", mean, _worst(misses)]]
    return {
        "sampling": table(["", *_COLUMNS, "Exchange on the worst graph"], rows),
        "caches": table(["Rows let through", "arithmetic mean", "worst graph"], caches),
    }


def _job_on(graph: Graph, negatives: int | None) -> tuple[Sampling, Any]:
    """With how much of the training set each vertex owns."""
    n = graph.num_vertices
    if negatives is None:
        train = load = np.arange(n) % 10 == 0
    else:
        train = np.array(graph.to_scipy().nonzero())[:, ::10]
        load = np.bincount(train[1], minlength=n)
    return Sampling(train, _FANOUTS, _BATCH_SIZE, negatives=negatives or 0, like_dgl=True), load


def _cache_misses(graph: Graph, result: Result, train: Any) -> tuple[int, int]:
    """Of all blocks: with `hot_rows` in each cache, and with the foreign rows of highest degree."""
    matrix, labels, misses = graph.to_scipy(), result.labels, np.zeros(2, int)
    by_degree = np.argsort(-np.diff(matrix.indptr), kind="stable")
    room = graph.num_vertices // _CACHE_SHARE
    for block in range(result.k):
        fetches = np.zeros(graph.num_vertices, int)
        for met in _batches(matrix, np.flatnonzero(train & (labels == block))):
            fetches[met[labels[met] != block]] += 1
        caches = result.hot_rows(block, room), by_degree[labels[by_degree] != block][:room]
        misses += [fetches.sum() - fetches[cached].sum() for cached in caches]
    return misses[0], misses[1]


def _batches(matrix: Any, seeds: Any) -> Iterator[Any]:
    """What each batch meets. This sampler shares no code with the one that chose the rows."""
    random = np.random.default_rng(0)
    for order in (random.permutation(seeds) for _ in range(_CACHE_EPOCHS)):
        for first in range(0, len(order), _BATCH_SIZE):
            met = order[first : first + _BATCH_SIZE]
            for fanout in _FANOUTS:
                rows = matrix[met]
                row_of = np.repeat(np.arange(len(met)), np.diff(rows.indptr))
                shuffled = rows.indices[np.argsort(row_of + random.random(len(row_of)))]
                is_picked = np.arange(len(row_of)) - rows.indptr[row_of] < fanout
                met = np.union1d(met, shuffled[is_picked])
            yield met


def _worst(pairs: list[tuple[Any, Any]]) -> float:
    return max(ours / theirs for ours, theirs in pairs)


if __name__ == "__main__":
    show(run())
