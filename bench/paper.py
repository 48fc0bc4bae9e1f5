"""The paper's experiment: the preset `paper` at k=2 and 3% imbalance, one thread per run.

As in the paper, MCV is taken after postprocessing and the cut before it.
"""

import argparse
import functools
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gpucoarsen
from bench.records import RESULTS, Record, Records, graph_files, print_table, ratio
from gpucoarsen.graph.generator import complex_network

_RATINGS = {
    "ex_alg": ("ex_alg", 20),
    "ex_cond 20": ("ex_cond", 20),
    "ex_cond 100": ("ex_cond", 100),
    "ex_cond 200": ("ex_cond", 200),
}
_RAW = " before postprocessing"
# name: (how seeds are summed up, figure, which partition)
_INDICATORS = {
    "minMCV": (min, "mcv", ""),
    "avgMCV": (statistics.fmean, "mcv", ""),
    "minCut": (min, "cut", _RAW),
    "avgCut": (statistics.fmean, "cut", _RAW),
    "avgTime": (statistics.fmean, "seconds", ""),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder of graph files")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--out", type=Path, default=RESULTS / "paper.csv")
    options = parser.parse_args()

    records, files = Records(options.out), graph_files(options.graphs)
    wanted = [
        (name, path, tool, seed)
        for name, path in files.items()
        for seed in range(1, options.seeds + 1)
        for tool in _RATINGS
        if not records.has(name, 2, tool, seed)
    ]
    with ProcessPoolExecutor(options.processes, initializer=_warm_up) as pool:
        for pair in pool.map(_run, wanted):
            for record in pair:
                records.add(record)
    _report(records, list(files))


def _warm_up() -> None:
    for rating in ("ex_alg", "ex_cond"):
        gpucoarsen.partition(complex_network(1000, 4000), 2, preset="paper", rating=rating)


def _run(task: tuple[str, Path, str, int]) -> tuple[Record, Record]:
    """The two halves of the preset, which together give what one call of `partition` gives."""
    name, path, tool, seed = task
    graph, (rating, trees) = _read(path), _RATINGS[tool]
    raw = gpucoarsen.partition(
        graph, 2, 0.03, "cut", "paper", seed, "cpu", 1, rating=rating, trees=trees
    )
    final = gpucoarsen.refine(
        graph, raw.labels, preset="paper", seed=seed, backend="cpu", threads=1
    )
    seconds = raw.timings["total"]
    return (
        Record.of(name, tool + _RAW, seed, raw, seconds),
        Record.of(name, tool, seed, final, seconds + final.timings["postprocessing"]),
    )


@functools.lru_cache(maxsize=1)
def _read(path: Path) -> gpucoarsen.Graph:
    return gpucoarsen.read_graph(path)


def _report(records: Records, graphs: list[str]) -> None:
    def indicator(name: str, graph: str, tool: str) -> float:
        summary, figure, suffix = _INDICATORS[name]
        return float(summary(records.values(graph, 2, tool + suffix, figure)))  # type: ignore[operator]

    def quotient(name: str, tool: str, base: str, among: list[str] = graphs) -> float:
        return ratio((indicator(name, g, tool), indicator(name, g, base)) for g in among)

    print_table(
        "With postprocessing over without",
        ["rating", "minMCV", "avgMCV"],
        (
            [tool, *(quotient(n, tool, tool + _RAW) for n in ("minMCV", "avgMCV"))]
            for tool in _RATINGS
        ),
    )
    print_table(
        "Over ex_alg",
        ["rating", *_INDICATORS],
        (
            [tool, *(quotient(n, tool, "ex_alg") for n in _INDICATORS)]
            for tool in list(_RATINGS)[1:]
        ),
    )
    print_table(
        "ex_cond with 20 trees",
        ["graph", *_INDICATORS, "avgMCV over ex_alg's"],
        (
            [
                graph,
                *(round(indicator(name, graph, "ex_cond 20")) for name in list(_INDICATORS)[:4]),
                indicator("avgTime", graph, "ex_cond 20"),
                quotient("avgMCV", "ex_cond 20", "ex_alg", [graph]),
            ]
            for graph in graphs
        ),
    )


if __name__ == "__main__":
    main()
