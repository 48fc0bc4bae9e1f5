"""The paper's experiment: the preset `paper` at k=2 and 3% imbalance, one thread per run.

As in the paper, MCV is taken after postprocessing and the cut before it.
"""

import argparse
import functools
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gpucoarsen
from bench.records import RESULTS, Record, Records, graph_files, ratio
from bench.tables import Tables, show, table
from gpucoarsen.api.options import Rating
from gpucoarsen.graph.generator import complex_network

_RAW = " before postprocessing"
# The paper's avgMCV of ex_cond with 20 trees over ex_alg, for the graphs that are the same as ours.
_PUBLISHED = {
    "PGPgiantcompo": 1.004,
    "as-22july06": 0.766,
    "loc-brightkite_edges": 0.714,
    "loc-gowalla_edges": 0.607,
}
# name: (how seeds are summed up, figure, which partition)
_INDICATORS = {
    "minMCV": (min, "mcv", ""),
    "avgMCV": (statistics.fmean, "mcv", ""),
    "minCut": (min, "cut", _RAW),
    "avgCut": (statistics.fmean, "cut", _RAW),
    "avgTime": (statistics.fmean, "seconds", ""),
}


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder of graph files")
    parser.add_argument("--seeds", type=int, default=3, help="the paper has 50")
    parser.add_argument("--trees", type=int, default=20, help="the paper also has 100 and 200")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--out", type=Path, default=RESULTS / "paper.csv")
    options = parser.parse_args(arguments)

    records, files = Records(options.out), graph_files(options.graphs)
    tools = "ex_alg 20", f"ex_cond {options.trees}"
    wanted = [
        (name, path, tool, seed)
        for name, path in files.items()
        for seed in range(1, options.seeds + 1)
        for tool in tools
        if not records.has(name, 2, tool, seed)
    ]
    with ProcessPoolExecutor(options.processes, initializer=_warm_up) as pool:
        for pair in pool.map(_run, wanted):
            for record in pair:
                records.add(record)
    return {
        "paper": _report(records, list(files), tools[1]),
        "the paper's graphs": _by_graph(records, list(files), tools[1]),
    }


def _by_graph(records: Records, graphs: list[str], ex_cond: str) -> str:
    rows = []
    for graph in (graph for graph in _PUBLISHED if graph in graphs):
        ours, ex_alg = (records.values(graph, 2, tool, "mcv") for tool in (ex_cond, "ex_alg 20"))
        quotient = statistics.fmean(ours) / statistics.fmean(ex_alg)
        rows.append([graph, quotient, _PUBLISHED[graph]])
    return table(["avgMCV of `ex_cond` over `ex_alg`", "Ours", "The paper's"], rows)


def _warm_up() -> None:
    for rating in ("ex_alg", "ex_cond"):
        gpucoarsen.partition(complex_network(1000, 4000), 2, preset="paper", rating=rating)


def _run(task: tuple[str, Path, str, int]) -> tuple[Record, Record]:
    """The two halves of the preset, which together give what one call of `partition` gives."""
    name, path, tool, seed = task
    graph, trees = _read(path), int(tool.split()[1])
    rating: Rating = "ex_alg" if tool.startswith("ex_alg") else "ex_cond"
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


def _report(records: Records, graphs: list[str], ex_cond: str) -> str:
    def indicator(name: str, graph: str, tool: str) -> float:
        summary, figure, suffix = _INDICATORS[name]
        return float(summary(records.values(graph, 2, tool + suffix, figure)))  # type: ignore[operator]

    def quotients(tool: str, base: str, names: list[str]) -> list[float | None]:
        return [
            ratio((indicator(name, g, tool), indicator(name, g, base)) for g in graphs)
            if name in names
            else None
            for name in _INDICATORS
        ]

    ex_alg, names = "ex_alg 20", list(_INDICATORS)
    rows = [
        [
            "`ex_alg`, with postprocessing over without",
            *quotients(ex_alg, ex_alg + _RAW, names[:2]),
        ],
        ["`ex_cond` over `ex_alg`", *quotients(ex_cond, ex_alg, names)],
    ]
    return table(["", *names], rows)


if __name__ == "__main__":
    show(run())
