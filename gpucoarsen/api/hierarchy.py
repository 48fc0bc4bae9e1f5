"""The public class `Hierarchy`."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import NDArray

from gpucoarsen.api.hardware import Hardware, run_on
from gpucoarsen.api.plot import check_plottable, draw_levels, saved
from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.api.tables import Table
from gpucoarsen.arrays import Array, Floats, Int32s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import as_array, one_of, whole_number
from gpucoarsen.graph.forms import Form, form_of
from gpucoarsen.graph.forms.pooling import pool_array, pool_tensor
from gpucoarsen.graph.graph import Graph, data_of, graph_of
from gpucoarsen.graph.vertex_data.order import in_order
from gpucoarsen.io.hierarchy_folders import read_hierarchy, write_hierarchy
from gpucoarsen.multilevel.presets import PASS_GPU_WORK

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array

_WIDTHS = 5, 13, 15, 17  # of the columns in text
_WEIGHTLESS_MASS = 1e-6  # of a vertex of weight 0, over the mean weight; the solvers need some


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
        Where it was built: "cpu" or "cuda:N"; or "file", if it was loaded.
    """

    levels: list[Graph]
    maps: list[NDArray[np.int32]]
    backend: str
    _form: Form | None = field(default=None, kw_only=True)
    _lacks_input: bool = field(default=False, kw_only=True)
    _input_eigenvalues: dict[int, Array] = field(default_factory=dict, init=False)  # by their count

    @classmethod
    def load(cls, folder: str | os.PathLike[str], graph: GraphOrPath | None = None) -> Hierarchy:
        """Read what `save` or the command wrote, in any release.

        Parameters
        ----------
        folder : str or path
            It has the coarse levels and the maps, but not the input graph.
        graph : Graph, path, or anything that `Graph` takes, optional
            The input graph. Without it, `levels[0]` has the input's vertices and no edges, and
            `eigenvalue_error` is refused.
        """
        finest = None if graph is None else input_data(graph)
        if finest:
            finest.check_undirected("a hierarchy")
        levels, maps = read_hierarchy(Path(folder), finest)
        graphs, maps = list(map(graph_of, levels)), list(map(levels[0].for_user, maps))
        return cls(graphs, maps, "file", _form=form_of(graph), _lacks_input=finest is None)

    def clusters(self, level: int = -1) -> NDArray[np.int32]:
        """The vertex of a level that holds each input vertex. The default is the coarsest level."""
        return data_of(self.levels[0]).for_user(self._map_to(level)[0].astype(np.int32))

    def cluster_matrix(self, level: int = -1) -> csr_array:
        """The same as a sparse matrix P: each input vertex's row has a 1 in its cluster's column.

        `P.T @ A @ P` is that level's adjacency matrix, with the inner edges on its diagonal.
        """
        from gpucoarsen.api.spectrum import membership  # SciPy is slow to import

        return membership(*self._map_to(level))

    def coarse_graph(self, level: int = -1) -> Any:
        """A level as the kind of object that `coarsen` was given. The default is the coarsest.

        A graph of PyTorch Geometric or DGL is ready to train on: it has mean features, the mix of
        each cluster's training labels, and `edge_weight`, with the inner edges as loops.
        Its columns of labels end with the highest class that trains, and without a `train_mask`
        it has no labels. A heterogeneous one needs `groups="node_type"`.

        A `Graph` or a path gives a `Graph`, and a matrix the same kind of matrix. An `edge_index`
        gives the pair of it and `edge_weight`. A table or an array of edges gives rows of source,
        target and weight, which cannot show a vertex without edges. In NetworkX and igraph, each
        vertex has its `members` and `vertex_weight`.
        """
        cluster_of, _ = self._map_to(level)
        if self._form is None:
            return self.levels[level]
        return self._form(data_of(self.levels[0]), data_of(self.levels[level]), cluster_of)

    def eigenvalue_error(self, level: int = -1, *, count: int = 9) -> float:
        """The mean relative error of a level's lowest eigenvalues, beside those of the input.

        They are those of L x = λ M x, where L is the Laplacian and M has the vertex weights. Each
        component's eigenvalue 0 is left out. A level without edges gives NaN. This runs on the CPU,
        and may take much longer than coarsening.

        Parameters
        ----------
        level : int
            An index into `levels`. The default is the coarsest.
        count : int
            How many eigenvalues to compare, if the level has so many. On a connected graph, the
            default takes the 2nd to the 10th.
        """
        if self._lacks_input:
            raise InputError("the error needs the input's edges: use Hierarchy.load(folder, graph)")
        count, index = whole_number(count, "count", 1), self._index(level)
        if count not in self._input_eigenvalues:
            self._input_eigenvalues[count] = self._eigenvalues(0, count)
        true = self._input_eigenvalues[count]
        found = self._eigenvalues(index, count) if index else true
        errors = [abs(coarse / fine - 1) for fine, coarse in zip(true, found)]
        return float(np.mean(errors)) if errors else float("nan")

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
        return (pool_tensor if _is_tensor(rows) else pool_array)(rows, coarse_of, count, reduce)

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

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the size of each level, and of each cluster of the coarsest.

        It returns a Matplotlib figure, and saves that if given a path. It needs the extra `plot`.
        """
        file = None if path is None else Path(path)
        check_plottable(file)
        sizes: dict[str, list[float]] = {
            "vertices": [graph.num_vertices for graph in self.levels],
            "edges": [graph.num_edges for graph in self.levels],
        }
        if self._lacks_input:
            sizes["edges"][0] = np.nan
        return saved(draw_levels(sizes, np.bincount(self._map_to(-1)[0])), file)

    def __repr__(self) -> str:
        header, rows = self._table()
        return "\n".join(" ".join(map(str.rjust, cells, _WIDTHS)) for cells in (header, *rows))

    def _repr_html_(self) -> str:
        return self._table().html([f"{len(self.levels)} levels"])

    def _table(self) -> Table:
        rows = []
        for number, graph in enumerate(self.levels):
            heaviest = float(to_host(data_of(graph).vertex_weights())[:, 0].max())
            rows.append([str(number), f"{graph.num_vertices:,}"])
            if number or not self._lacks_input:
                rows[-1] += [f"{graph.num_edges:,}", f"{heaviest:,.12g}"]
        return Table(["level", "vertices", "edges", "heaviest vertex"], rows)

    def _host_maps(self) -> list[Int32s]:
        return [
            step.cpu().numpy() if _is_tensor(step) else to_host(step)
            for step in cast(Any, self.maps)
        ]

    def _eigenvalues(self, level: int, count: int) -> Floats:
        from gpucoarsen.api.spectrum import lowest_eigenvalues  # SciPy is slow to import

        graph, weights = data_of(self.levels[level]), data_of(self.levels[0]).vertex_weights()
        masses: Array = to_host(weights)[:, 0].astype(float)
        masses[masses == 0] = _WEIGHTLESS_MASS * masses.mean() or 1
        masses = np.bincount(self._map_to(level)[0], masses).astype(float)
        found = run_on(
            Hardware("cpu"),
            graph.csr,
            PASS_GPU_WORK,
            lambda cpu: lowest_eigenvalues(cpu, graph.csr, masses, count),
        )
        return found / graph.edge_scale

    def _index(self, level: int) -> int:
        count = len(self.levels)
        return whole_number(level, "level", -count, count - 1) % count

    def _map_to(self, level: int) -> tuple[Array, int]:
        level = self._index(level)
        coarse_of: Array = np.arange(self.levels[0].num_vertices)
        for step in self._host_maps()[:level]:
            coarse_of = step[coarse_of]
        return coarse_of, self.levels[level].num_vertices


def _is_tensor(values: Any) -> bool:
    return hasattr(values, "scatter_reduce")


def _rows(values: Any, count: int) -> Array:
    rows = values if _is_tensor(values) else to_host(as_array(values, "values"))
    if tuple(rows.shape[:1]) != (count,):
        raise InputError(f"values must have {count:,} rows, but have shape {tuple(rows.shape)}")
    return rows
