"""The public function `coarsen`, and the hierarchy that it returns."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, map_arrays, to_host
from gpucoarsen.backends.choice import run_on
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.graph import Graph, as_graph
from gpucoarsen.graph.values import as_array, one_of, unscaled, whole_number
from gpucoarsen.io.writing import check_writable, write_labels, write_metis
from gpucoarsen.multilevel.coarsening.levels import CoarseLevel, coarse_levels
from gpucoarsen.multilevel.coarsening.ratings import with_rating
from gpucoarsen.multilevel.coarsening.weights import weighed
from gpucoarsen.multilevel.presets import PRESETS, Coarsening
from gpucoarsen.multilevel.randomness import derive

_RELAXATION = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Hierarchy:
    """`levels[0]` is the input, and `maps[i][v]` the vertex of level i + 1 that holds v."""

    levels: list[Graph]
    maps: list[Array]
    backend: str

    def restrict(self, values: Any, level: int = -1, *, reduce: str = "sum") -> Array:
        """From a row per input vertex to a row per vertex of `level`: their "sum" or "mean"."""
        coarse_of, count = self._map_to(level)
        values = _rows(values, len(coarse_of))
        if values.dtype.kind not in "biufc":
            raise InputError(f"values must be numbers, not {values.dtype}")
        sums = np.zeros((count, *values.shape[1:]), values[:0].sum().dtype)
        np.add.at(sums, coarse_of, values)
        if one_of(reduce, "reduce", ("sum", "mean")) == "sum":
            return sums
        return (sums.T / np.bincount(coarse_of)).T

    def prolong(self, values: Any, level: int = -1) -> Array:
        """From a row per vertex of `level` to a row per input vertex: that of its cluster."""
        coarse_of, count = self._map_to(level)
        return _rows(values, count)[coarse_of]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write each coarse level i as METIS `level{i}.graph`, its map as `level{i}.map`."""
        folder = prepare_folder(Path(folder))
        for number, coarse_of in enumerate(self.maps, 1):
            write_metis(folder / f"level{number}.graph", self.levels[number])
            write_labels(
                folder / f"level{number}.map", self.levels[number - 1], coarse_of, "cluster"
            )

    def __repr__(self) -> str:
        lines = [f"{'level':>5} {'vertices':>13} {'edges':>15} {'heaviest vertex':>17}"]
        for number, graph in enumerate(self.levels):
            heaviest = unscaled(int(graph._csr.vertex_weights.max()), graph._vertex_scale)
            lines.append(
                f"{number:5} {graph.num_vertices:13,} {graph.num_edges:15,} {heaviest:17,.12g}"
            )
        return "\n".join(lines)

    def _map_to(self, level: int) -> tuple[Array, int]:
        count = len(self.levels)
        level = whole_number(level, "level", -count, count - 1) % count
        coarse_of = np.arange(self.levels[0].num_vertices)
        for step in self.maps[:level]:
            coarse_of = to_host(step)[coarse_of]
        return coarse_of, self.levels[level].num_vertices


def coarsen(
    graph: Any,
    *,
    size: int = 100,
    preset: str = "default",
    rating: str | None = None,
    trees: int = 20,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
) -> Hierarchy:
    """Contract a graph, level by level, to at most `size` vertices.

    Only the preset `paper` may stop short, since its plain matching stalls on stars.

    >>> star = Graph.from_edges([(0, leaf) for leaf in range(1, 1000)])
    >>> coarsen(star, size=20).levels[-1].num_vertices <= 20
    True
    """
    graph, size = as_graph(graph), whole_number(size, "size", 1)
    settings = with_rating(PRESETS[one_of(preset, "preset", PRESETS)].coarsening, rating, trees)
    key = derive(0, whole_number(seed, "seed"))

    def build(chosen: Backend) -> Hierarchy:
        built = list(_down_to(chosen, graph, settings, size, key))
        levels = [map_arrays(graph._beside, level) for level in built]
        graphs = [graph._coarsened(level.graph, level.loads) for level in levels]
        return Hierarchy([graph, *graphs], [level.coarse_of for level in levels], chosen.name)

    return run_on(backend, threads, graph, build)


def prepare_folder(folder: Path) -> Path:
    """A folder that can be written, and holds no levels that new ones would be mixed up with."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    if any(folder.glob("level[0-9]*.graph")):
        raise InputError(f"{folder} already holds a hierarchy; remove it, or name another folder")
    check_writable(folder / "level1.graph")
    return folder


def _down_to(
    backend: Backend, finest: Graph, settings: Coarsening, size: int, key: int
) -> Iterator[CoarseLevel]:
    """Allows heavier clusters whenever the levels stall above `size`."""
    graph, loads, factors = weighed(backend, finest._csr, finest._loads.values, size)
    while True:
        for level in coarse_levels(
            backend, graph, settings, size, key, loads=loads, factors=factors
        ):
            graph, loads = level.graph, level.loads
            yield level
        if len(graph.vertex_weights) <= size or not settings.gather_leftovers:
            return
        heaviest = settings.heaviest * _RELAXATION
        settings = replace(settings, heaviest=heaviest, growth=None, choosy=False)


def _rows(values: Any, count: int) -> Array:
    values = to_host(as_array(values, "values"))
    if values.shape[:1] != (count,):
        raise InputError(f"values must have {count:,} rows, but have shape {values.shape}")
    return values
