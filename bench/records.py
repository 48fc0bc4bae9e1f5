"""Measurements as rows of a CSV file, so that a long run can be stopped and taken up again.

Each row names the code that made it. A row from any other code is never read.
"""

import csv
import functools
import hashlib
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.peers import PEERS, version_of
from bench.tables import ROOT
from gpucoarsen import Result, evaluate
from gpucoarsen.api.result import graph_in
from gpucoarsen.graph.graph import graph_of

RESULTS = ROOT / "bench" / "results"
TIMED_PEERS = "kaminpar", "metis-cut"


class Record(NamedTuple):
    graph: str
    k: int
    tool: str
    seed: int
    mcv: float
    volume: float
    cut: float
    balanced: bool
    seconds: float
    halo: float
    exchange: float
    edge_load: float  # the busiest block's edges over the mean

    @classmethod
    def of(cls, graph: str, tool: str, seed: int, result: Result, seconds: float) -> "Record":
        figures = result.mcv, result.total_volume, result.edge_cut, result.balanced
        k, halo = result.k, int(result.block_halos.max())
        edges = evaluate(
            graph_of(graph_in(result)), result.labels, k=k, balance="edges"
        ).block_weights
        edge_load = round(float(edges.max() / np.maximum(edges.mean(), 1)), 3)
        return cls(
            graph, k, tool, seed, *figures, round(seconds, 4), halo, result.exchange, edge_load
        )

    @classmethod
    def parse(cls, row: dict[str, str]) -> "Record":
        figures: dict[str, Any] = {
            name: float(row[name]) for name in cls._fields[4:] if name != "balanced"
        }
        run = row["graph"], int(row["k"]), row["tool"], int(row["seed"])
        return cls(*run, balanced=row["balanced"] == "True", **figures)


class Records:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: dict[tuple[str, int, str], dict[int, Record]] = defaultdict(dict)
        if path.exists():
            with path.open(newline="") as stream:
                for row in csv.DictReader(stream):
                    if row.get("code") == code_of(row["tool"]):
                        self._keep(Record.parse(row))

    def has(self, graph: str, k: int, tool: str, seed: int | None = None) -> bool:
        seeds = self.runs.get((graph, k, tool), {})
        return bool(seeds) if seed is None else seed in seeds

    def add(self, record: Record) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", newline="") as stream:
            header = [] if stream.tell() else [(*Record._fields, "code")]
            csv.writer(stream).writerows([*header, (*record, code_of(record.tool))])
        self._keep(record)

    def values(self, graph: str, k: int, tool: str, figure: str) -> list[float]:
        return [getattr(record, figure) for record in self.runs[graph, k, tool].values()]

    def mean(self, graph: str, k: int, tool: str, figure: str) -> float | None:
        """Over the seeds. None if it was not measured."""
        mean = statistics.fmean(self.values(graph, k, tool, figure) or [math.nan])
        return None if math.isnan(mean) else mean

    def _keep(self, record: Record) -> None:
        self.runs[record.graph, record.k, record.tool][record.seed] = record


@functools.cache
def code_of(tool: str) -> str:
    """A peer's version, and a hash of our code that bears on the tool's figures.

    A peer that is timed beside us runs again whenever we do.
    """
    files = [ROOT / "bench" / "peers.py"]
    if tool not in PEERS or tool in TIMED_PEERS:
        files += sorted([*ROOT.glob("gpucoarsen/**/*.py"), *ROOT.glob("bench/*.py")])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
    return f"{version_of(tool) if tool in PEERS else 'gpucoarsen'} {digest}"


def graph_files(folder: Path) -> dict[str, Path]:
    """By name, smallest first. A single file stands for a folder that holds only it."""
    paths = (
        [folder] if folder.is_file() else sorted(folder.iterdir(), key=lambda p: p.stat().st_size)
    )
    return {path.name.split(".")[0]: path for path in paths}


def ratio(pairs: Iterable[tuple[float, float]]) -> float:
    """The geometric mean of the quotients."""
    return statistics.geometric_mean(max(a, 1e-9) / max(b, 1e-9) for a, b in pairs)
