"""Measurements as rows of a CSV file, so that a long run can be stopped and taken up again."""

import csv
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gpucoarsen import Result

RESULTS = Path("bench/results")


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

    @classmethod
    def of(cls, graph: str, tool: str, seed: int, result: Result, seconds: float) -> "Record":
        figures = result.mcv, result.total_volume, result.edge_cut, result.balanced
        return cls(graph, len(result.block_volumes), tool, seed, *figures, round(seconds, 4))


class Records:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: dict[tuple[str, int, str], dict[int, Record]] = defaultdict(dict)
        if path.exists():
            for graph, k, tool, seed, mcv, volume, cut, balanced, seconds in self._rows():
                figures = float(mcv), float(volume), float(cut), balanced == "True", float(seconds)
                self._keep(Record(graph, int(k), tool, int(seed), *figures))

    def has(self, graph: str, k: int, tool: str, seed: int | None = None) -> bool:
        seeds = self.runs.get((graph, k, tool), {})
        return bool(seeds) if seed is None else seed in seeds

    def add(self, record: Record) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", newline="") as stream:
            csv.writer(stream).writerows([record] if stream.tell() else [Record._fields, record])
        self._keep(record)

    def values(self, graph: str, k: int, tool: str, figure: str) -> list[float]:
        return [getattr(record, figure) for record in self.runs[graph, k, tool].values()]

    def mean(self, graph: str, k: int, tool: str, figure: str) -> float:
        return statistics.fmean(self.values(graph, k, tool, figure))

    def _rows(self) -> list[list[str]]:
        with self.path.open(newline="") as stream:
            return list(csv.reader(stream))[1:]

    def _keep(self, record: Record) -> None:
        self.runs[record.graph, record.k, record.tool][record.seed] = record


def graph_files(folder: Path) -> dict[str, Path]:
    """By name, smallest first. A single file stands for a folder that holds only it."""
    paths = (
        [folder] if folder.is_file() else sorted(folder.iterdir(), key=lambda p: p.stat().st_size)
    )
    return {path.name.split(".")[0]: path for path in paths}


def ratio(pairs: Iterable[tuple[float, float]]) -> float:
    """The geometric mean of the quotients."""
    return statistics.geometric_mean(max(a, 1e-9) / max(b, 1e-9) for a, b in pairs)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.3f}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    print(f"\n{title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)
