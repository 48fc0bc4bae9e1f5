"""Repartitioning: the exchange over a fresh run's, against the share that moved.

The peers are Scotch's repartitioning, from Debian, and a fresh METIS run with its blocks renamed.
"""

import argparse
import logging
import statistics
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from bench.generated import earlier_state
from bench.peers import IMBALANCE, PEERS
from bench.records import graph_files
from bench.tables import Tables, show, table
from gpucoarsen import Graph, Result, evaluate, partition, read_graph, repartition
from gpucoarsen.graph.generator import complex_network

_KS, _SEEDS, _STEPS = (8, 32), (1, 2, 3), 10
_SHARES = 0, 0.01, 0.03, 0.1, 0.2
_SCOTCH_RATIOS = 1, 10, 100, 1000  # its weight of a moved vertex against a cut edge
_METIS = "METIS afresh, its blocks renamed"
_SEARCH: Any = {"objective": "exchange", "backend": "cpu"}


class Outcome(NamedTuple):
    """The first and the last are over those of fresh runs."""

    exchange: float
    moved: float  # the share of the kept vertices
    seconds: float | None


Outcomes = dict[str, list[Outcome]]


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="the folder with growing/, networks/ and other/")
    parser.add_argument("--chart", type=Path, help="draw the exchange against the share moved")
    options = parser.parse_args(arguments)
    logging.getLogger("gpucoarsen").setLevel(logging.ERROR)

    grown: Outcomes = defaultdict(list)
    others: Outcomes = defaultdict(list)
    for path in graph_files(options.graphs / "growing").values():
        edges = np.load(path)["edges"]
        for k in _KS:
            _last_fifth(edges, k, grown)
            others["The second half of the edges, in ten steps of 0.03"].append(_in_steps(edges, k))
    for path in graph_files(options.graphs / "networks").values():
        old = partition(graph := read_graph(path), 8, seed=1, **_SEARCH)
        for k in (10, 7):
            outcome = _outcome(graph, old.labels, k, 0.05, 1, [partition(graph, k, **_SEARCH)])
            others[f"The suite, from 8 blocks to {k}, with 0.05"].append(outcome)
    for name in ("4elt", "wave", "road-NY"):
        _heavier(read_graph(graph_files(options.graphs / "other")[name]), others)
    others["A generated network of ten million edges, with 0.03"] += _large()
    if options.chart:
        _draw(grown, options.chart)
    return {"repartitioning": _table(grown), "other changes": _table(others)}


def _first(edges: Any, count: int) -> Graph:
    return Graph.from_edges(edges[:count], num_vertices=int(edges[:count].max()) + 1)


def _last_fifth(edges: Any, k: int, outcomes: Outcomes) -> None:
    """All tools start from our partition of the earlier graph."""
    earlier, graph = _first(edges, len(edges) * 4 // 5), _first(edges, len(edges))
    olds = [partition(earlier, k, seed=seed, **_SEARCH).labels for seed in _SEEDS]
    repartition(graph, olds[0], **_SEARCH)  # loads the kernels
    fresh = [partition(graph, k, seed=seed, **_SEARCH) for seed in _SEEDS]
    for share in _SHARES:
        runs = [_outcome(graph, old, k, share, seed, fresh) for old, seed in zip(olds, _SEEDS)]
        outcomes[f"`max_moved={share}`"] += runs
    peers = {f"Scotch, `-rr{ratio}`": _scotch(graph, olds[0], k, ratio) for ratio in _SCOTCH_RATIOS}
    peers[_METIS] = _renamed(np.asarray(PEERS["metis-cut"](graph, k, 1, 1)()), olds[0], k)
    for title, labels in peers.items():
        exchange = evaluate(graph, labels, k=k).exchange / np.mean([r.exchange for r in fresh])
        outcomes[title].append(Outcome(exchange, (labels[: len(olds[0])] != olds[0]).mean(), None))


def _in_steps(edges: Any, k: int) -> Outcome:
    """The share moved and the time are those of the last step."""
    counts = np.linspace(len(edges) // 2, len(edges), _STEPS + 1).astype(int)
    labels = partition(_first(edges, counts[0]), k, seed=1, **_SEARCH).labels
    for count in counts[1:-1]:
        labels = repartition(_first(edges, count), labels, seed=1, **_SEARCH).labels
    graph = _first(edges, len(edges))
    fresh = [partition(graph, k, seed=seed, **_SEARCH) for seed in _SEEDS]
    return _outcome(graph, labels, k, 0.03, 1, fresh)


def _heavier(graph: Graph, outcomes: Outcomes) -> None:
    """As when a solver refines one region: a sixteenth of the vertices come to weigh 3."""
    old, region = (partition(graph, k, seed=k, **_SEARCH).labels for k in (32, 16))
    changed = Graph(graph, vertex_weights=np.where(region == 0, 3, 1))
    fresh = [partition(changed, 32, seed=seed, **_SEARCH) for seed in _SEEDS]
    for share in (0, 0.03, 0.1):
        title = f"Meshes and roads at k=32, heavier in one region, with {share}"
        outcomes[title].append(_outcome(changed, old, 32, share, 1, fresh))


def _large() -> list[Outcome]:
    graph = Graph(complex_network(1_000_000, 10_000_000))
    earlier, outcomes = earlier_state(graph), []
    for k in _KS:
        old, fresh = (partition(own, k, **_SEARCH) for own in (earlier, graph))
        outcomes.append(_outcome(graph, old.labels, k, 0.03, 1, [fresh]))
    return outcomes


def _outcome(
    graph: Graph, old: Any, k: int, share: float, seed: int, fresh: list[Result]
) -> Outcome:
    result: Any = repartition(graph, old, k, max_moved=share, seed=seed, **_SEARCH)
    exchange, seconds = np.mean([(own.exchange, own.timings["total"]) for own in fresh], axis=0)
    ratios = result.exchange / exchange, result.timings["total"] / seconds
    return Outcome(ratios[0], result.moved / len(old), ratios[1])


def _scotch(graph: Graph, old: Any, k: int, ratio: float) -> Any:
    matrix = graph.to_scipy()
    rows = (row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1]))
    with tempfile.TemporaryDirectory() as folder:
        source, before, after = (Path(folder, name) for name in ("in.grf", "old.map", "new.map"))
        lines = "\n".join(" ".join(map(str, [len(row), *row])) for row in rows)
        source.write_text(f"0\n{graph.num_vertices} {matrix.nnz}\n0 000\n{lines}\n")
        np.savetxt(before, list(enumerate(old)), "%d", header=str(len(old)), comments="")
        flags = f"-b{IMBALANCE}", "-Cd", f"-ro{before}", f"-rr{ratio}"
        subprocess.run(["scotch_gpart", str(k), source, after, *flags], check=True)
        vertices, blocks = np.loadtxt(after, int, skiprows=1).T
    return blocks[np.argsort(vertices)]


def _renamed(labels: Any, old: Any, k: int) -> Any:
    """With the numbers under which the most vertices stay."""
    overlap = np.bincount(labels[: len(old)] * k + old, minlength=k * k).reshape(k, k)
    return linear_sum_assignment(overlap, maximize=True)[1][labels]


def _mean(outcomes: list[Outcome]) -> Outcome:
    exchanges, moved, seconds = zip(*outcomes)
    time = None if None in seconds else statistics.geometric_mean(seconds)
    return Outcome(statistics.geometric_mean(exchanges), statistics.fmean(moved), time)


def _table(outcomes: Outcomes) -> str:
    means = {title: _mean(own) for title, own in outcomes.items()}
    rows = [
        [title, f"{mean.exchange:.3f}", max(outcomes[title]).exchange, f"{mean.moved:.1%}", mean[2]]
        for title, mean in means.items()
    ]
    return table(["", "Exchange", "Its worst run", "Moved", "Time"], rows)


def _draw(outcomes: Outcomes, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    for start, label in (("`max", "gpucoarsen"), ("Scotch", "Scotch"), ("METIS", _METIS)):
        means = (_mean(own) for title, own in outcomes.items() if title.startswith(start))
        axes.plot(*zip(*sorted((100 * m.moved, m.exchange) for m in means)), "o-", label=label)
    axes.axhline(1, color="lightgray", zorder=0)
    axes.set(xlabel="kept vertices that moved, %", ylabel="exchange / our fresh run's")
    axes.legend()
    figure.savefig(path)


if __name__ == "__main__":
    show(run())
