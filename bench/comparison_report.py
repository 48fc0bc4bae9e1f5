"""The tables and the chart of bench.compare."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from bench.peers import PEERS, version_of
from bench.records import TIMED_PEERS, Records, ratio
from bench.tables import Tables, table

_BEST = "best peer"
_BEST_OF_TWO = "best METIS with two constraints"
_BEST_OF_ONE = "best peer with one constraint"
_GROUPS = {
    _BEST: list(PEERS),
    _BEST_OF_TWO: ["metis-cut-2", "metis-vol-2"],
    _BEST_OF_ONE: [peer for peer in PEERS if not peer.endswith("-2")],
}
_PRESETS = ("fast", "default", "strong")
_LABEL_PLACES = {
    "kaminpar": ((0, 7), "center"),
    "metis-cut": ((7, -3), "left"),
    "fast": ((7, -1), "left"),
}
_EXCHANGE, _EXCHANGE_2 = "default:exchange", "default:exchange-2"
_PEER_NAMES = {
    "mtkahypar": "Mt-KaHyPar",
    "kahip-ecosocial": "KaHIP `ecosocial`",
    "kaminpar": "KaMinPar",
    "metis-cut": "METIS, cut",
    "metis-vol": "METIS, volume",
    "metis-cut-2": "METIS, cut, two constraints",
    "metis-vol-2": "METIS, volume, two constraints",
}
# A row is (title, figure, ours, theirs).
_TABLES = {
    "headline": [
        *((f"MCV of `{preset}`", "mcv", preset, _BEST) for preset in reversed(_PRESETS)),
        ("Exchange, with `--objective exchange`", "exchange", _EXCHANGE, _BEST),
        ("The same with edges balanced too, over METIS's", "exchange", _EXCHANGE_2, _BEST_OF_TWO),
        ("Time of `fast`, over KaMinPar's", "seconds", "fast", "kaminpar"),
        ("Time of `default`, over KaMinPar's", "seconds", "default", "kaminpar"),
    ],
    "mcv": [
        *((f"`{preset}`", "mcv", preset, _BEST) for preset in reversed(_PRESETS)),
        *((title, "mcv", peer, _BEST) for peer, title in _PEER_NAMES.items()),
    ],
    "mcv over peers with one constraint": [
        ("`default`", "mcv", "default", _BEST_OF_ONE),
        ("`fast`", "mcv", "fast", _BEST_OF_ONE),
        ("`fast`, on its worst graph", "worst mcv", "fast", _BEST_OF_ONE),
    ],
    "exchange": [
        ("Objective `mcv`", "exchange", "default", _BEST),
        ("Objective `exchange`", "exchange", _EXCHANGE, _BEST),
        ("Its worst graph", "worst exchange", _EXCHANGE, _BEST),
        ("With edges balanced too", "exchange", _EXCHANGE_2, _BEST_OF_TWO),
        ("Its worst graph", "worst exchange", _EXCHANGE_2, _BEST_OF_TWO),
    ],
    "what the options cost": [
        ("`--objective exchange`: MCV", "mcv", _EXCHANGE, "default"),
        ("Its largest halo", "halo", _EXCHANGE, "default"),
        ("With edges balanced too: largest halo", "halo", _EXCHANGE_2, "default"),
        ("Its busiest block's edges", "edge_load", _EXCHANGE_2, "default"),
        ("`--rating ex_cond`: MCV", "mcv", "default/ex_cond", "default"),
        ("Its time", "seconds", "default/ex_cond", "default"),
    ],
    "time": [
        *((f"`{preset}` over KaMinPar", "seconds", preset, "kaminpar") for preset in _PRESETS),
        ("`fast` over METIS, cut", "seconds", "fast", "metis-cut"),
        ("`fast`, one thread over two", "seconds", "fast@1", "fast"),
        ("`default`, one thread over two", "seconds", "default@1", "default"),
    ],
    "many blocks": [
        row
        for goal in ("exchange", "cut")
        for preset in ("fast", "default")
        for row in (
            (f"`{goal}`, `{preset}`", goal, f"{preset}:{goal}", _BEST),
            ("Its time", "seconds", f"{preset}:{goal}", "kaminpar"),
        )
    ],
    "paper over KaHIP": [
        ("MCV of `paper` over that of KaHIP `eco`", "mcv", "paper", "kahip-eco"),
        ("Its worst graph", "worst mcv", "paper", "kahip-eco"),
    ],
    "other objectives": [
        ("Total volume over METIS's", "volume", "default:volume", "metis-vol"),
        ("Cut over METIS's", "cut", "default:cut", "metis-cut"),
    ],
}


TITLES = [title for title in _TABLES if title != "many blocks"]  # that one has its own graphs


class Comparison:
    def __init__(self, records: Records, graphs: list[str], ks: list[int]) -> None:
        self._records, self._graphs, self._ks = records, graphs, ks

    def tables(self, titles: Collection[str]) -> Tables:
        """A row or a column is left out if its tools have not run."""
        tables = {}
        for name in titles:
            duels = _TABLES[name]
            ks = [k for k in self._ks if any(self._ratio(k, *duel) for _, *duel in duels)]
            rows = [[title, *(self._ratio(k, *duel) for k in ks)] for title, *duel in duels]
            if measured := [row for row in rows if any(row[1:])]:
                tables[name] = table(["", *(f"k={k:,}" for k in ks)], measured)
        for k in self._ks:
            header = ["graph", _BEST, *(f"{preset} (s)" for preset in _PRESETS)]
            tables[f"MCV at k={k}"] = table(header, (self._row(g, k) for g in self._graphs))
        runs = [run for seeds in self._records.runs.values() for run in seeds.values()]
        ours = [run for run in runs if run.tool not in PEERS]
        broken = sum(not run.balanced for run in ours)
        versions = sorted({str(version_of(run.tool)) for run in runs if run.tool in PEERS})
        tables["limits"] = (
            f"The peers were {', '.join(versions)}. "
            f"Of our {len(ours):,} runs, {broken} ended above a limit."
        )
        return tables

    def draw(self, path: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(4 * len(self._ks), 4.2), dpi=110, layout="constrained")
        panels = figure.subplots(1, len(self._ks), sharey=True, squeeze=False)[0]
        for k, axes in zip(self._ks, panels):
            axes.set(title=f"k = {k}", xscale="log", xlabel="seconds (geometric mean)")
            axes.axhline(1, color="lightgray", zorder=0)
            axes.margins(x=0.25, y=0.12)
            for tool in [*_PRESETS, *TIMED_PEERS]:
                mcv = self._ratio(k, "mcv", tool, _BEST)
                times = [self._mean(graph, k, tool, "seconds") for graph in self._graphs]
                if mcv and all(times):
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
        return self._records.mean(graph, k, tool, figure)

    def _ratio(self, k: int, figure: str, ours: str, theirs: str) -> float | None:
        """The geometric mean over the graphs; or, for "worst FIGURE", the maximum."""
        worst, _, figure = figure.rpartition(" ")
        pairs = [
            (self._mean(g, k, ours, figure), self._mean(g, k, theirs, figure)) for g in self._graphs
        ]
        if ours.endswith("@1"):  # measured on the large graphs only
            pairs = [pair for pair in pairs if pair[0] is not None]
        if not pairs or any(None in pair for pair in pairs):
            return None
        return max(ratio([pair]) for pair in pairs) if worst else ratio(pairs)

    def _row(self, graph: str, k: int) -> list[Any]:
        best = self._mean(graph, k, _BEST, "mcv")
        row = [graph, "" if best is None else round(best)]
        for preset in _PRESETS:
            mcv, seconds = (self._mean(graph, k, preset, figure) for figure in ("mcv", "seconds"))
            row.append(f"{mcv / best:.2f} ({seconds:.2f})" if mcv is not None and best else "")
        return row
