"""Pictures of a partition and of a hierarchy. Matplotlib is loaded only to draw them."""

import importlib.util
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucoarsen.api.figures import Figures
from gpucoarsen.api.mesh_plot import FlatCells, draw_cells
from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.errors import InputError, printable
from gpucoarsen.io.writing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CELLS = 256  # along a side of the traffic matrix; more blocks are pooled
_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_plottable(path: Path | None) -> None:
    if path and path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"a plot's name must end in {', '.join(_SUFFIXES)}; {path} does not")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError(
            "a plot needs Matplotlib; in gpucoarsen's folder, run: pip install '.[plot]'"
        )


def saved(figure: "Figure", path: Path | None) -> "Figure":
    if path:
        with replacing(path, encoding=None) as stream:
            figure.savefig(stream, format=path.suffix[1:].lower())
    return figure


def draw_partition(
    result: Figures, traffic: Array, pooled: int, flat: FlatCells | None
) -> "Figure":
    """The blocks' volumes, halos and loads. Each cell of `traffic` stands for `pooled` blocks."""
    from matplotlib.ticker import MaxNLocator

    k, figure = result.k, _new_figure(17 if flat else 11, 6.5)
    figure.suptitle(
        f"{k:,} blocks: exchange {result.exchange:,}, MCV {result.mcv:,}, "
        f"total volume {result.total_volume:,}" + " (estimated rows per epoch)" * result.estimated
    )
    left = ["mesh"] if flat else []
    axes = figure.subplot_mosaic([[*left, name, "traffic"] for name in ("volume", "halo", "load")])
    if flat:
        draw_cells(axes.pop("mesh"), flat, k)
    loads, load_title = result.block_weights, "Weight"
    if len(result.constraints) > 1:
        means = result.block_loads.mean(axis=0)
        loads = (result.block_loads / np.where(means, means, 1)).max(axis=1)
        load_title = f"Load over the mean, in the fullest of {len(means)} constraints"
    for name, title, values, top, colour in (
        ("volume", "Volume (sent)", result.block_volumes, result.exchange, "tab:blue"),
        ("halo", "Halo (received)", result.block_halos, result.exchange, "tab:orange"),
        ("load", load_title, loads, loads.max(), "tab:gray"),
    ):
        if k <= MOST_CELLS // 4:
            axes[name].bar(range(k), values, color=colour)
        else:
            axes[name].stairs(values, np.arange(k + 1) - 0.5, fill=True, color=colour)
        axes[name].axhline(values.mean(), color="black", linestyle=":", label="mean")
        axes[name].set(title=title, ylim=(0, 1.25 * top or 1))
        axes[name].legend(loc="upper right", frameon=False, borderpad=0)
    axes["load"].set_xlabel("block")

    side = len(traffic) * pooled - 0.5
    image = axes["traffic"].imshow(traffic, cmap="Blues", vmin=0, extent=(-0.5, side, side, -0.5))
    axes["traffic"].set(title="Traffic", xlabel="to block", ylabel="from block")
    figure.colorbar(image, label="volume")
    for axis in (*(panel.xaxis for panel in axes.values()), axes["traffic"].yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return figure


def draw_comparison(rows: list[dict[str, Any]], unit: str) -> "Figure":
    """A panel for each figure, with a bar for each partition. The last row is the hash."""
    panels = {
        "exchange": f"Busiest block\n({unit} that it sends or receives)",
        "total_volume": f"All traffic\n({unit} that all blocks send)",
        "worst_imbalance": "Fullest block\n(load above its fair share)",
        "differing": "Vertices in another block\n(than in the first partition)",
    }
    figure = _new_figure(13, 1.9 + 0.5 * len(rows))
    figure.suptitle("Each step waits for its busiest block. Shorter bars are better.")
    colours = ["tab:blue"] * (len(rows) - 1) + ["tab:gray"]
    axes = figure.subplots(1, len(panels), sharey=True)
    for panel, (name, title) in zip(axes, panels.items()):
        values, is_share = [row[name] for row in rows], name in ("worst_imbalance", "differing")
        bars = panel.barh(range(len(rows)), values, color=colours)
        panel.bar_label(bars, [f"{v:.1%}" if is_share else f"{v:,.10g}" for v in values], padding=3)
        panel.set_title(title, fontsize="medium", loc="left")
        panel.set(xticks=[], xlim=(0, 1.3 * max(*values, 0.1 * is_share) or 1))
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    # Matplotlib would take the text between two dollar signs for a formula.
    names = [f"{printable(row['name'])[-40:]}\n{row['k']:,} blocks" for row in rows]
    axes[0].set_yticks(range(len(rows)), names, parse_math=False)
    axes[0].invert_yaxis()
    return figure


def draw_levels(sizes: dict[str, list[float]], cluster_sizes: Int64s) -> "Figure":
    """Each of `sizes` has a number for each level. The clusters are those of the coarsest."""
    from matplotlib.ticker import MaxNLocator

    figure = _new_figure(10, 4)
    levels, clusters = figure.subplots(1, 2)
    for name, values in sizes.items():
        levels.plot(values, marker="o", label=name)
    levels.set(title="Size of each level", xlabel="level", yscale="symlog")
    levels.xaxis.set_major_locator(MaxNLocator(integer=True))
    levels.legend(frameon=False)
    clusters.stairs(np.sort(cluster_sizes)[::-1], fill=True)
    clusters.set(title="Input vertices in each cluster", xlabel="coarsest clusters, largest first")
    return figure


def _new_figure(width: float, height: float) -> "Figure":
    """A figure that pyplot does not manage, so it needs no display and is never left open."""
    from matplotlib.figure import Figure

    class ShownInNotebooks(Figure):
        def _repr_png_(self) -> bytes:
            self.savefig(image := io.BytesIO(), format="png")
            return image.getvalue()

    return ShownInNotebooks(figsize=(width, height), dpi=120, layout="constrained")
