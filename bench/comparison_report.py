"""The tables and the chart of bench.compare."""

from pathlib import Path
from typing import Any

from bench.peers import PEERS
from bench.records import Records, print_table, ratio

_BEST = "best peer"
_BEST_OF_TWO = "best METIS with two constraints"
_GROUPS = {_BEST: list(PEERS), _BEST_OF_TWO: ["metis-cut-2", "metis-vol-2"]}
_PRESETS = ("fast", "default", "strong")
_LABEL_PLACES = {
    "kaminpar": ((0, 7), "center"),
    "kahip-ecosocial": ((0, 7), "center"),
    "metis-cut": ((7, -3), "left"),
    "fast": ((7, -1), "left"),
}
# (figure, ours, theirs)
_DUELS = (
    ("exchange", "default", _BEST),
    ("exchange", "default:exchange", _BEST),
    ("exchange", "default:exchange-2", _BEST_OF_TWO),
    ("mcv", "default:exchange", "default"),
    ("halo", "default", _BEST),
    ("edge_load", "default:exchange", "default:exchange-2"),
    ("seconds", "default:exchange", "default"),
    ("seconds", "default:exchange-2", "default"),
    ("mcv", "paper", "kahip-eco"),
    ("seconds", "paper", "kahip-eco"),
    ("mcv", "default", "metis-vol"),
    ("seconds", "fast", "metis-vol"),
    ("seconds", "fast", "kaminpar"),
    ("seconds", "default", "mtkahypar"),
    ("seconds", "strong", "mtkahypar"),
    ("seconds", "fast@1", "fast"),
    ("seconds", "default@1", "default"),
    ("volume", "default:volume", "metis-vol"),
    ("volume", "default:volume", "mtkahypar"),
    ("cut", "default:cut", "metis-cut"),
)


class Comparison:
    """Times always come from `measured`. The peers' other figures come from `quality`."""

    def __init__(
        self, measured: Records, quality: Records, graphs: list[str], ks: list[int]
    ) -> None:
        self._measured, self._quality, self._graphs, self._ks = measured, quality, graphs, ks

    def print_tables(self) -> None:
        columns = [f"k={k}" for k in self._ks]
        tools = [*_PRESETS, "paper", *PEERS]
        duels = [*(("mcv", tool, _BEST) for tool in tools), *_DUELS]
        rows = [
            [
                f"{figure}: {ours} / {theirs}",
                *(self._ratio(k, figure, ours, theirs) or "" for k in self._ks),
            ]
            for figure, ours, theirs in duels
        ]
        print_table("Suite ratios", ["", *columns], [row for row in rows if any(row[1:])])
        for k in self._ks:
            header = ["graph", _BEST, *(f"{preset} (s)" for preset in _PRESETS)]
            print_table(f"MCV at k={k}", header, (self._row(graph, k) for graph in self._graphs))
        runs = [run for seeds in self._measured.runs.values() for run in seeds.values()]
        print(
            "\nUnbalanced runs:",
            ", ".join(f"{r.tool} {r.graph} k={r.k}" for r in runs if not r.balanced) or "none",
        )

    def draw(self, path: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(4 * len(self._ks), 4.2), dpi=110, layout="constrained")
        panels = figure.subplots(1, len(self._ks), sharey=True, squeeze=False)[0]
        for k, axes in zip(self._ks, panels):
            axes.set(title=f"k = {k}", xscale="log", xlabel="seconds (geometric mean)")
            axes.axhline(1, color="lightgray", zorder=0)
            axes.margins(x=0.25, y=0.12)
            for tool in [*_PRESETS, *PEERS]:
                mcv = self._ratio(k, "mcv", tool, _BEST)
                times = [self._mean(graph, k, tool, "seconds") for graph in self._graphs]
                if mcv and all(times) and tool != "kahip-eco":  # far off the scale, and only at k=2
                    point = ratio((seconds, 1) for seconds in times), mcv
                    colour = "tab:blue" if tool in _PRESETS else "dimgray"
                    axes.scatter(*point, color=colour)
                    shift, side = _LABEL_PLACES.get(tool, ((0, -14), "center"))
                    axes.annotate(
                        tool, point, shift, textcoords="offset points", ha=side, color=colour
                    )
        panels[0].set_ylabel("MCV / best peer's (lower is better)")
        figure.savefig(path)

    def _mean(self, graph: str, k: int, tool: str, figure: str) -> Any:
        """None if it was not measured."""
        if tool in _GROUPS:
            means = (self._mean(graph, k, peer, figure) for peer in _GROUPS[tool])
            return min((mean for mean in means if mean is not None), default=None)
        records = self._quality if tool in PEERS and figure != "seconds" else self._measured
        return records.mean(graph, k, tool, figure)

    def _ratio(self, k: int, figure: str, ours: str, theirs: str) -> float | None:
        pairs = [
            (self._mean(g, k, ours, figure), self._mean(g, k, theirs, figure)) for g in self._graphs
        ]
        if ours.endswith("@1"):  # measured on the large graphs only
            pairs = [pair for pair in pairs if pair[0] is not None]
        return None if not pairs or any(None in pair for pair in pairs) else ratio(pairs)

    def _row(self, graph: str, k: int) -> list[Any]:
        best = self._mean(graph, k, _BEST, "mcv")
        row = [graph, "" if best is None else round(best)]
        for preset in _PRESETS:
            mcv, seconds = (self._mean(graph, k, preset, figure) for figure in ("mcv", "seconds"))
            row.append(f"{mcv / best:.2f} ({seconds:.2f})" if mcv is not None and best else "")
        return row
