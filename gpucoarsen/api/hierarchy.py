"""The public function `coarsen`, and the hierarchy that it returns."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.options import BackendName, PresetName, Rating, hardware_of, preset_of
from gpucoarsen.arrays import Array, map_arrays, to_host
from gpucoarsen.backends.choice import run_on
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.graph import Graph, GraphInput, data_of, graph_of
from gpucoarsen.graph.types import ArrayInput
from gpucoarsen.graph.values import as_array, one_of, whole_number
from gpucoarsen.io.writing import write_hierarchy
from gpucoarsen.multilevel.coarsening.levels import levels_down_to
from gpucoarsen.randomness import derive


@dataclass(frozen=True, eq=False, repr=False)
class Hierarchy:
    """Ever smaller graphs, and the maps between them.

    Attributes
    ----------
    levels : list of Graph
        From the input to the coarsest. Coarse levels have no vertex sizes.
    maps : list of ndarray of int32
        `maps[i][v]` is the vertex of level i + 1 that holds vertex v of level i.
    backend : str
        Where it was built: "cpu" or "cuda:N".
    """

    levels: list[Graph]
    maps: list[NDArray[np.int32]]
    backend: str

    def restrict(
        self, values: ArrayInput, level: int = -1, *, reduce: Literal["sum", "mean"] = "sum"
    ) -> NDArray[np.generic]:
        """Pool a row per input vertex into a row per vertex of a level.

        Parameters
        ----------
        values : array_like
            Numbers, with a row for each vertex of the input.
        level : int
            An index into `levels`. The default is the coarsest.
        reduce : {"sum", "mean"}
            How the rows of one cluster are pooled.
        """
        coarse_of, count = self._map_to(level)
        rows = _rows(values, len(coarse_of))
        if rows.dtype.kind not in "biufc":
            raise InputError(f"values must be numbers, not {rows.dtype}")
        sums = np.zeros((count, *rows.shape[1:]), rows[:0].sum().dtype)
        np.add.at(sums, coarse_of, rows)
        if one_of(reduce, "reduce", ("sum", "mean")) == "sum":
            return sums
        return (sums.T / np.bincount(coarse_of)).T

    def prolong(self, values: ArrayInput, level: int = -1) -> NDArray[np.generic]:
        """Give each input vertex the row of its cluster.

        Parameters
        ----------
        values : array_like
            A row for each vertex of the level.
        level : int
            An index into `levels`. The default is the coarsest.
        """
        coarse_of, count = self._map_to(level)
        return _rows(values, count)[coarse_of]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write each coarse level i as the METIS file `level{i}.graph`, with `level{i}.map`."""
        write_hierarchy(Path(folder), [data_of(level) for level in self.levels], self.maps)

    def __repr__(self) -> str:
        lines = [f"{'level':>5} {'vertices':>13} {'edges':>15} {'heaviest vertex':>17}"]
        for number, graph in enumerate(self.levels):
            heaviest = float(data_of(graph).vertex_weights()[:, 0].max())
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
    graph: GraphInput,
    *,
    size: int = 100,
    preset: PresetName = "default",
    rating: Rating | None = None,
    trees: int = 20,
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
) -> Hierarchy:
    """Contract a graph, level by level, until it is small.

    Parameters
    ----------
    graph : Graph, or anything that `Graph` takes
        The graph to contract.
    size : int
        Stop at the first level with at most so many vertices. Only the preset "paper" may stop
        short of that, because its plain matching stalls on stars.
    preset, rating, trees, seed, backend, threads
        As for `partition`.

    Returns
    -------
    Hierarchy
        All the levels, and the maps between them.

    Examples
    --------
    >>> star = Graph.from_edges([(0, leaf) for leaf in range(1, 1000)])
    >>> coarsen(star, size=20).levels[-1].num_vertices <= 20
    True
    """
    data, size = data_of(graph), whole_number(size, "size", 1)
    settings, key = (
        preset_of(preset, rating, trees).coarsening,
        derive(0, whole_number(seed, "seed")),
    )

    def build(chosen: Backend) -> Hierarchy:
        built = list(levels_down_to(chosen, data.csr, data.loads.values, settings, size, key))
        levels = [map_arrays(data.beside, level) for level in built]
        graphs = [graph_of(data.coarsened(level.graph, level.loads)) for level in levels]
        finest = graph if isinstance(graph, Graph) else graph_of(data)
        return Hierarchy([finest, *graphs], [level.coarse_of for level in levels], chosen.name)

    return run_on(hardware_of(backend, threads), data.csr, build)


def _rows(values: ArrayInput, count: int) -> Array:
    rows = to_host(as_array(values, "values"))
    if rows.shape[:1] != (count,):
        raise InputError(f"values must have {count:,} rows, but have shape {rows.shape}")
    return rows
