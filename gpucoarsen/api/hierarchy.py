"""The public function `coarsen`, and the hierarchy that it returns."""

import importlib
import math
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.hardware import handed_back, run_on
from gpucoarsen.api.options import BackendName, PresetName, Rating, hardware_of, preset_of
from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.arrays import Array, map_arrays, to_host
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.graph.by_vertex import in_order
from gpucoarsen.graph.graph import Graph, data_of, graph_of
from gpucoarsen.graph.types import ArrayInput
from gpucoarsen.graph.values import as_array, integers_of, one_of, whole_number
from gpucoarsen.io.writing import write_hierarchy
from gpucoarsen.multilevel.coarsening.levels import CoarseLevel, levels_down_to
from gpucoarsen.multilevel.presets import HIERARCHY_EFFORT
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
        self, values: ArrayInput, level: int = -1, *, reduce: Literal["sum", "mean", "max"] = "sum"
    ) -> NDArray[np.generic]:
        """Pool a row per input vertex into a row per vertex of a level.

        Parameters
        ----------
        values : array_like
            Numbers, with a row for each vertex of the input. A tensor gives a tensor, and keeps its
            gradient.
        level : int
            An index into `levels`. The default is the coarsest.
        reduce : {"sum", "mean", "max"}
            How the rows of one cluster are pooled.
        """
        coarse_of, count = self._map_to(level)
        rows = _rows(in_order(data_of(self.levels[0]), values, "values"), len(coarse_of))
        one_of(reduce, "reduce", ("sum", "mean", "max"))
        return (_pool_tensor if _is_tensor(rows) else _pool)(rows, coarse_of, count, reduce)

    def prolong(self, values: ArrayInput, level: int = -1) -> NDArray[np.generic]:
        """Give each input vertex the row of its cluster.

        Parameters
        ----------
        values : array_like
            A row for each vertex of the level. A tensor gives a tensor, and keeps its gradient.
        level : int
            An index into `levels`. The default is the coarsest.
        """
        coarse_of, count = self._map_to(level)
        return _rows(values, count)[coarse_of]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write each coarse level i as the METIS file `level{i}.graph`, with `level{i}.map`."""
        write_hierarchy(Path(folder), [data_of(level) for level in self.levels], self._host_maps())

    def __repr__(self) -> str:
        lines = [f"{'level':>5} {'vertices':>13} {'edges':>15} {'heaviest vertex':>17}"]
        for number, graph in enumerate(self.levels):
            heaviest = float(data_of(graph).vertex_weights()[:, 0].max())
            lines.append(
                f"{number:5} {graph.num_vertices:13,} {graph.num_edges:15,} {heaviest:17,.12g}"
            )
        return "\n".join(lines)

    def _host_maps(self) -> list[Array]:
        return [
            step.cpu().numpy() if _is_tensor(step) else to_host(step)
            for step in cast(Any, self.maps)
        ]

    def _map_to(self, level: int) -> tuple[Array, int]:
        count = len(self.levels)
        level = whole_number(level, "level", -count, count - 1) % count
        coarse_of = np.arange(self.levels[0].num_vertices)
        for step in self._host_maps()[:level]:
            coarse_of = step[coarse_of]
        return coarse_of, self.levels[level].num_vertices


def coarsen(
    graph: GraphOrPath,
    *,
    size: int = 100,
    preset: PresetName = "default",
    rating: Rating | None = None,
    trees: int = 20,
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    groups: ArrayInput | None = None,
) -> Hierarchy:
    """Contract a graph, level by level, until it is small.

    Parameters
    ----------
    graph : Graph, path, or anything that `Graph` takes
        The graph to contract.
    size : int
        Stop at the first level with at most so many vertices. Only the preset "paper" may stop
        short of that, because its plain matching stalls on stars.
    preset, rating, trees, seed, backend, threads
        As for `partition`.
    groups : array_like of int, optional
        A number for each vertex, such as PyTorch Geometric's `batch`. Vertices of different groups
        are never merged, so each group keeps at least one vertex, whatever `size` is.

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
    data, size = input_data(graph), whole_number(size, "size", 1)
    data.check_undirected("coarsen")
    # Here the levels are the result, so each keeps all its edges and gets the preset's rating.
    settings = preset_of(preset, rating, trees).coarsening
    settings = replace(settings, sampled_degree=None, rated_degree=math.inf)
    key = derive(0, whole_number(seed, "seed"))

    numbered = None
    if groups is not None:
        given = integers_of(
            in_order(data, groups, "groups"), "groups", -(2**63), 2**63, data.num_vertices
        )
        kinds, numbered = np.unique(to_host(given), return_inverse=True)
        size, numbered = max(size, len(kinds)), numbered.astype(np.int32)

    def build(chosen: Backend) -> tuple[list[CoarseLevel], str]:
        built = levels_down_to(chosen, data.csr, data.loads.values, settings, size, key, numbered)
        hand_back = partial(handed_back, chosen, data.csr)
        return [map_arrays(hand_back, level) for level in built], chosen.name

    levels, name = run_on(hardware_of(backend, threads), data.csr, HIERARCHY_EFFORT, build)
    graphs = [graph_of(data.coarsened(level.graph, level.loads)) for level in levels]
    finest = graph if isinstance(graph, Graph) else graph_of(data)
    return Hierarchy([finest, *graphs], [data.for_user(level.coarse_of) for level in levels], name)


def _is_tensor(values: Any) -> bool:
    return hasattr(values, "scatter_reduce")


def _rows(values: Any, count: int) -> Array:
    rows = values if _is_tensor(values) else to_host(as_array(values, "values"))
    if tuple(rows.shape[:1]) != (count,):
        raise InputError(f"values must have {count:,} rows, but have shape {tuple(rows.shape)}")
    return rows


def _pool(rows: Array, coarse_of: Array, count: int, reduce: str) -> Array:
    if rows.dtype.kind not in "biufc":
        raise InputError(f"values must be numbers, not {rows.dtype}")
    if reduce == "max":
        largest = np.empty((count, *rows.shape[1:]), rows.dtype)
        largest[coarse_of] = rows  # any member will do for a start
        np.maximum.at(largest, coarse_of, rows)
        return largest
    sums = np.zeros((count, *rows.shape[1:]), rows[:0].sum().dtype)
    np.add.at(sums, coarse_of, rows)
    return sums if reduce == "sum" else (sums.T / np.bincount(coarse_of)).T


def _pool_tensor(rows: Any, coarse_of: Array, count: int, reduce: str) -> Any:
    torch, column = importlib.import_module("torch"), (-1, *[1] * (rows.dim() - 1))
    index = torch.as_tensor(coarse_of, dtype=torch.int64, device=rows.device)
    if reduce == "max":
        zeros, spread = rows.new_zeros((count, *rows.shape[1:])), index.view(column).expand_as(rows)
        return zeros.scatter_reduce(0, spread, rows, "amax", include_self=False)
    rows = rows.to(rows[:0].sum().dtype)  # flags and small integers would overflow
    sums = rows.new_zeros((count, *rows.shape[1:])).index_add(0, index, rows)
    return sums if reduce == "sum" else sums / torch.bincount(index).view(column)
