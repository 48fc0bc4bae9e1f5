"""A picture of a partition: the blocks' volumes, halos and loads, and the traffic between them."""

import importlib.util
from pathlib import Path

import numpy as np

from gpucoarsen.api.result import Result, traffic_in
from gpucoarsen.errors import InputError
from gpucoarsen.io.writing import replacing

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_CELLS = 256  # along a side of the traffic matrix; more blocks are pooled


def check_plottable(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"a plot's name must end in {', '.join(_SUFFIXES)}; {path} does not")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError(
            "--plot needs Matplotlib; in gpucoarsen's folder, run: pip install '.[plot]'"
        )


def plot_result(path: Path, result: Result) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    k = len(result.block_volumes)
    figure = Figure(figsize=(11, 6.5), dpi=120, layout="constrained")
    figure.suptitle(
        f"{k:,} blocks: exchange {result.exchange:,}, MCV {result.mcv:,}, "
        f"total volume {result.total_volume:,}" + " (estimated rows per epoch)" * result.estimated
    )
    axes = figure.subplot_mosaic([[name, "traffic"] for name in ("volume", "halo", "load")])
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
        if k <= _MOST_CELLS // 4:
            axes[name].bar(range(k), values, color=colour)
        else:
            axes[name].stairs(values, np.arange(k + 1) - 0.5, fill=True, color=colour)
        axes[name].axhline(values.mean(), color="black", linestyle=":", label="mean")
        axes[name].set(title=title, ylim=(0, 1.25 * top or 1))
        axes[name].legend(loc="upper right", frameon=False, borderpad=0)
    axes["load"].set_xlabel("block")

    pooled = -(-k // _MOST_CELLS)
    traffic = traffic_in(result, pooled)
    side = len(traffic) * pooled - 0.5
    image = axes["traffic"].imshow(traffic, cmap="Blues", vmin=0, extent=(-0.5, side, side, -0.5))
    axes["traffic"].set(title="Traffic", xlabel="to block", ylabel="from block")
    figure.colorbar(image, label="volume")
    for axis in (*(panel.xaxis for panel in axes.values()), axes["traffic"].yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    with replacing(path, encoding=None) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower())
