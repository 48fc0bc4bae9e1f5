"""Our presets beside the peers: MCV, halo, exchange, volume, cut and time.

A tool is a peer's name, a preset, preset:objective, or preset@1 for one thread on the large graphs.
A name that ends in -2 balances both vertices and edges.
Runs that --out already holds are not repeated, so delete it after a change of code or machine.
"""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.comparison_report import Comparison
from bench.peers import PEERS
from bench.records import RESULTS, Record, Records, graph_files
from gpucoarsen.graph.generator import complex_network

TOOLS = ["fast", "fast@1", "default", "default@1", "strong", "paper"]
TOOLS += ["default:exchange", "default:exchange-2", "default:volume", "default:cut", *PEERS]
_LARGE_EDGES = 500_000
_BISECTION_ONLY = ("paper", "kahip-eco")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder of graph files")
    parser.add_argument("--tools", nargs="*", default=TOOLS)
    parser.add_argument("-k", nargs="+", type=int, default=[2, 8, 32])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--out", type=Path, default=RESULTS / "compare.csv")
    parser.add_argument(
        "--recorded", nargs="+", type=Path, help="take the peers' quality from such files"
    )
    parser.add_argument("--chart", type=Path, help="draw MCV against time")
    options = parser.parse_args()

    records, files = Records(options.out), graph_files(options.graphs)
    _warm_up(options.tools)
    for name, path in files.items():
        _measure(name, path, records, options)
    quality = Records(*options.recorded) if options.recorded else records
    comparison = Comparison(records, quality, list(files), options.k)
    comparison.print_tables()
    if options.chart:
        comparison.draw(options.chart)


def _warm_up(tools: list[str]) -> None:
    """Loading compiled code is start-up time, which bench.startup measures."""
    graph = complex_network(6000, 20_000)
    for tool in ["default", *tools]:
        _prepare(tool, graph, 3, 1, 2)()


def _measure(name: str, path: Path, records: Records, options: argparse.Namespace) -> None:
    wanted = [
        (k, tool, seed)
        for k in options.k
        for seed in range(1, 1 + max(options.seeds, options.peer_seeds))
        for tool in options.tools
        if seed <= (options.peer_seeds if tool in PEERS else options.seeds)
        if (k == 2 or tool not in _BISECTION_ONLY) and not records.has(name, k, tool, seed)
    ]
    if not wanted:
        return
    graph = gpucoarsen.read_graph(path)
    for k, tool, seed in wanted:
        if tool.endswith("@1") and graph.num_edges <= _LARGE_EDGES:
            continue
        call = _prepare(tool, graph, k, seed, options.threads)
        start = time.perf_counter()
        labels = call()
        seconds = time.perf_counter() - start
        result = gpucoarsen.evaluate(
            graph, np.asarray(labels), k=k, backend="cpu", balance=_balance(tool)
        )
        records.add(Record.of(name, tool, seed, result, seconds))
        print(
            f"{name} k={k} {tool} seed {seed}: exchange {result.exchange}, {seconds:.2f} s",
            file=sys.stderr,
        )


def _balance(tool: str) -> list[str]:
    return ["vertices", "edges"] if tool.endswith("-2") else ["vertices"]


def _prepare(
    tool: str, graph: gpucoarsen.Graph, k: int, seed: int, threads: int
) -> Callable[[], Any]:
    if tool in PEERS:
        return PEERS[tool](graph, k, seed, threads)
    if tool.endswith("@1"):
        return _prepare(tool.removesuffix("@1"), graph, k, seed, 1)
    preset, _, objective = tool.removesuffix("-2").partition(":")
    return lambda: (
        gpucoarsen.partition(
            graph, k, 0.03, objective or "mcv", preset, seed, "cpu", threads, balance=_balance(tool)
        ).labels
    )


if __name__ == "__main__":
    main()
