"""Our presets beside the peers: MCV, halo, exchange, volume, cut and time.

A tool is a peer's name, or PRESET[:OBJECTIVE][/RATING][-2][@1]. With -2 it balances both vertices
and edges. With @1 it runs on one thread, and only on the large graphs. Runs that --out already
holds are not repeated, unless their code has changed. Delete it after a change of machine.
"""

import argparse
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.comparison_report import TITLES, Comparison
from bench.peers import IMBALANCE, PEERS
from bench.records import RESULTS, Record, Records, graph_files
from bench.tables import Tables, show
from gpucoarsen.graph.generator import complex_network

_TOOLS = ["fast", "kaminpar", "default", "default:exchange", "default:exchange-2"]
_TOOLS += ["default/ex_cond", "fast@1", "default@1", "strong", "paper", "metis-cut"]
_FIRST_SEED_ONLY = ("strong", "fast@1", "default@1")
_MANY_BLOCKS = {
    "many blocks": "astro-ph email-Enron cit-HepPh loc-brightkite_edges dblp-2010 soc-Slashdot0902 "
    "road-NY wave",
    "many blocks on meshes and roads": "4elt road-NY wave",
}
_LARGE_EDGES = 500_000
_BISECTION_ONLY = ("paper", "kahip-eco")


def run(arguments: list[str] | None = None, titles: Collection[str] = TITLES) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path, help="graph files, or folders of them")
    parser.add_argument("--tools", nargs="*", help="by default, all that the docs report")
    parser.add_argument("-k", nargs="+", type=int, default=[2, 8, 32])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--out", type=Path, default=RESULTS / "compare.csv")
    parser.add_argument("--chart", type=Path, help="draw MCV against time")
    options = parser.parse_args(arguments)
    if options.tools is None:
        options.tools = list(dict.fromkeys([*_TOOLS, *PEERS]))

    records = Records(options.out)
    files = {name: path for given in options.graphs for name, path in graph_files(given).items()}
    _warm_up(options.tools)
    for name, path in files.items():
        _measure(name, path, records, options)
    comparison = Comparison(records, list(files), options.k)
    if options.chart:
        comparison.draw(options.chart)
    return comparison.tables(titles)


def _warm_up(tools: list[str]) -> None:
    """Loading compiled code is start-up time, which bench.startup measures."""
    graph = complex_network(6000, 20_000)
    for tool in ["default", *tools]:
        _prepare(tool, graph, 3, 1, 2)()


def many_blocks(graphs: Path) -> Tables:
    """Our objectives `exchange` and `cut` at up to 1,024 blocks. `graphs` holds the folders."""
    tools = [f"{preset}:{goal}" for goal in ("exchange", "cut") for preset in ("fast", "default")]
    options = ["--tools", "kaminpar", *tools, "metis-cut", "-k", "8", "128", "1024"]
    options += ["--out", str(RESULTS / "many-blocks.csv")]
    tables = {}
    for title, names in _MANY_BLOCKS.items():
        files = [str(next(graphs.glob(f"*/{name}.graph*"))) for name in names.split()]
        tables[title] = run([*files, *options], ["many blocks"])["many blocks"]
    return tables


def _measure(name: str, path: Path, records: Records, options: argparse.Namespace) -> None:
    """The tools take turns, so that a change in the machine's speed touches them all."""

    def is_wanted(k: int, tool: str, seed: int) -> bool:
        if seed > 1 and tool in _FIRST_SEED_ONLY:
            return False
        return (k == 2 or tool not in _BISECTION_ONLY) and not records.has(name, k, tool, seed)

    seeds = range(1, options.seeds + 1)
    runs = [(k, tool, seed) for k in options.k for seed in seeds for tool in options.tools]
    wanted = [run for run in runs if is_wanted(*run)]
    if not wanted:
        return
    graph = gpucoarsen.read_graph(path)
    for k, tool, seed in wanted:
        if tool.endswith("@1") and graph.num_edges <= _LARGE_EDGES:
            continue
        call = _prepare(tool, graph, k, seed, options.threads)
        start = time.perf_counter()
        labels = np.asarray(call())
        seconds = time.perf_counter() - start
        result = gpucoarsen.evaluate(graph, labels, k=k, backend="cpu", balance=_balance(tool))
        records.add(Record.of(name, tool, seed, result, seconds))
        print(f"{name} {tool} seed {seed}: {result}, {seconds:.2f} s", file=sys.stderr)


def _balance(tool: str) -> Any:
    return ["vertices", "edges"] if tool.removesuffix("@1").endswith("-2") else "vertices"


def _prepare(
    tool: str, graph: gpucoarsen.Graph, k: int, seed: int, threads: int
) -> Callable[[], Any]:
    if tool in PEERS:
        return PEERS[tool](graph, k, seed, threads)
    name, _, rating = tool.removesuffix("@1").removesuffix("-2").partition("/")
    preset, _, objective = name.partition(":")
    options: dict[str, Any] = {
        "objective": objective or "mcv",
        "preset": preset,
        "rating": rating or None,
        "balance": _balance(tool),
        "threads": 1 if tool.endswith("@1") else threads,
    }
    return lambda: (
        gpucoarsen.partition(graph, k, IMBALANCE, seed=seed, backend="cpu", **options).labels
    )


if __name__ == "__main__":
    show(run())
