"""Hypergraphs beside Mt-KaHyPar, and growth with the pins."""

import argparse
import functools
import multiprocessing
import re
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from bench.generated import generate_hypergraph
from bench.peers import IMBALANCE
from bench.records import graph_files, ratio
from bench.tables import Tables, show, table
from gpucoarsen import Hypergraph, Result, evaluate, partition

_KS, _SEEDS, _THREADS = (2, 8, 32), (1, 2), 2
_STRONG_K = 8
_FIGURES = {"mcv": "busiest block", "volume": "connectivity", "cut": "cut"}  # by objective


class _Run(NamedTuple):
    mcv: float
    volume: float
    cut: float
    seconds: float

    @classmethod
    def of(cls, result: Result, seconds: float) -> "_Run":
        return cls(result.mcv, result.total_volume, result.edge_cut, seconds)


class _Case(NamedTuple):
    """One hypergraph and k. Each tool's runs are by objective, and means over the seeds."""

    ours: dict[str, _Run]
    peer: dict[str, _Run]

    def figures(self, objective: str, figure: str) -> tuple[float, float]:
        best = min(getattr(run, figure) for run in self.peer.values())
        return getattr(self.ours[objective], figure), best

    def times(self, objective: str) -> tuple[float, float]:
        return self.ours[objective].seconds, fmean(run.seconds for run in self.peer.values())


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hypergraphs", type=Path, help="the folder with networks/ and circuits/")
    folder = parser.parse_args(arguments).hypergraphs
    for objective in _FIGURES:  # loads the kernels
        _ours(generate_hypergraph(100_000), 3, 0, objective, "default")
    kinds = {
        kind: {name: Hypergraph(path) for name, path in graph_files(folder / kind).items()}
        for kind in ("networks", "circuits")
    }
    return _default_tables(kinds) | _strong_table(kinds) | _growth_table()


def _default_tables(kinds: dict[str, dict[str, Hypergraph]]) -> Tables:
    cases: dict[tuple[str, int], list[_Case]] = defaultdict(list)
    for kind, hypergraphs in kinds.items():
        for name, hypergraph in hypergraphs.items():
            for k in _KS:
                cases[kind, k].append(_case(name, hypergraph, k, _SEEDS, "default", "DEFAULT"))

    def row(title: str, kind: str, pair: Any, *arguments: str) -> list[Any]:
        ratios = (ratio(pair(case, *arguments) for case in cases[kind, k]) for k in _KS)
        return [f"{kind.title()}, {title}", *ratios]

    figures, costs = [], []
    for kind in kinds:
        figures += [row(title, kind, _Case.figures, o, o) for o, title in _FIGURES.items()]
        costs.append(row("connectivity with `mcv`", kind, _Case.figures, "mcv", "volume"))
        costs += [row(f"time with `{o}`", kind, _Case.times, o) for o in _FIGURES]
    header = ["", *(f"k={k}" for k in _KS)]
    return {"hypergraphs": table(header, figures), "what hypergraphs cost": table(header, costs)}


def _strong_table(kinds: dict[str, dict[str, Hypergraph]]) -> Tables:
    rows = []
    for kind, hypergraphs in kinds.items():
        cases = [
            _case(name, hypergraph, _STRONG_K, _SEEDS[:1], "strong", "QUALITY", ("volume",))
            for name, hypergraph in hypergraphs.items()
        ]
        figures = (ratio(case.figures(o, o) for case in cases) for o in ("mcv", "volume"))
        rows.append([kind.title(), *figures, ratio(case.times("volume") for case in cases)])
    return {"strong hypergraphs": table(["", "Busiest block", "Connectivity", "Its time"], rows)}


def _case(
    name: str,
    hypergraph: Hypergraph,
    k: int,
    seeds: tuple[int, ...],
    preset: str,
    peers_preset: str,
    peers_objectives: tuple[str, ...] = ("volume", "cut"),
) -> _Case:
    def means(tool: Any, objectives: tuple[str, ...], preset: str) -> dict[str, _Run]:
        runs = {o: [tool(hypergraph, k, seed, o, preset) for seed in seeds] for o in objectives}
        return {objective: _Run(*map(fmean, zip(*own))) for objective, own in runs.items()}

    ours = means(_ours, ("mcv", *peers_objectives), preset)
    case = _Case(ours, means(_mtkahypar, peers_objectives, peers_preset))
    shown = (f"{o} {ratio([case.figures(o, o)]):.3f} in {ratio([case.times(o)]):.2f}" for o in ours)
    print(name, f"k={k}", preset, *shown, sep=", ", file=sys.stderr)
    return case


def _ours(hypergraph: Hypergraph, k: int, seed: int, objective: Any, preset: Any) -> _Run:
    start = time.perf_counter()
    result = partition(
        hypergraph,
        k,
        objective=objective,
        preset=preset,
        seed=seed,
        threads=_THREADS,
        backend="cpu",
    )
    return _Run.of(result, time.perf_counter() - start)


def _mtkahypar(hypergraph: Hypergraph, k: int, seed: int, objective: str, preset: str) -> _Run:
    import mtkahypar

    library = _mtkahypar_library()
    context = library.context_from_preset(getattr(mtkahypar.PresetType, preset))
    goal = mtkahypar.Objective.CUT if objective == "cut" else mtkahypar.Objective.KM1
    context.set_partitioning_parameters(k, IMBALANCE, goal)
    context.logging = False
    mtkahypar.set_seed(seed)
    nets = _nets_of(hypergraph)
    loaded = library.create_hypergraph(context, hypergraph.num_vertices, len(nets), nets)
    start = time.perf_counter()
    labels = loaded.partition(context).get_partition()
    seconds = time.perf_counter() - start
    return _Run.of(evaluate(hypergraph, labels, k=k), seconds)


@functools.cache
def _mtkahypar_library() -> Any:
    import mtkahypar

    return mtkahypar.initialize(_THREADS, False)


@functools.lru_cache(1)
def _nets_of(hypergraph: Hypergraph) -> list[list[int]]:
    return list(hypergraph.to_scipy().T.tolil().rows)


def _growth_table() -> Tables:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = [
            pool.submit(_growth_row, pins, has_huge_net).result()
            for has_huge_net in (False, True)
            for pins in (10**6, 10**7)
        ]
    return {"growth with the pins": table(["", "seconds", "µs/pin", "bytes/pin"], rows)}


def _growth_row(pins: int, has_huge_net: bool) -> list[Any]:
    """Runs in a process of its own. The memory is what the call adds to the process's peak."""

    def kibibytes(name: str) -> int:
        return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])

    _ours(generate_hypergraph(100_000), 3, 0, "mcv", "default")
    hypergraph = generate_hypergraph(pins, has_huge_net)
    Path("/proc/self/clear_refs").write_text("5")  # Linux restarts its record of the peak
    before, seconds = kibibytes("VmRSS"), _ours(hypergraph, 8, 1, "mcv", "default").seconds
    added, pins = 1024 * (kibibytes("VmHWM") - before), hypergraph.num_pins
    title = f"{pins:,} pins" + ", with a net of all vertices" * has_huge_net
    return [title, seconds, 1e6 * seconds / pins, added // pins]


if __name__ == "__main__":
    show(run())
