"""What the commands read besides the graph, and what they write."""

import sys
from pathlib import Path
from typing import Any

from gpucoarsen.api.comparison import Comparison
from gpucoarsen.api.plot import check_plottable
from gpucoarsen.api.result import Result, graph_in, labels_in, old_blocks_in
from gpucoarsen.arrays import to_host
from gpucoarsen.cli.paths import Inputs
from gpucoarsen.cli.report import print_comparison, print_result
from gpucoarsen.dgl import write_assignment
from gpucoarsen.errors import InputError, printable
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import Graph, data_of, graph_of
from gpucoarsen.io.dgl_folders import assignment_files, prepare_assignment
from gpucoarsen.io.meshes.writing import drawable_mesh, is_for_paraview, write_node_blocks
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import read_file
from gpucoarsen.io.shard_folders import MANIFEST, block_file, prepare_shards
from gpucoarsen.io.writing import STANDARD_OUTPUT, all_or_none, check_writable, write_moves


class Outputs:
    """Checked when made, so that no work is lost to a file that cannot be written."""

    def __init__(
        self,
        labels: Path | None,
        plot: Path | None,
        as_json: bool,
        inputs: list[Path | None],
        assignment: tuple[Path, str] | None = None,
        moves: Path | None = None,
        pieces: bool = False,
        replaced: Path | None = None,
        is_default: bool = False,
        shards: Path | None = None,
    ) -> None:
        """`assignment` is a folder for DGL, and the name of its default node type.

        `replaced` is an input that the labels may overwrite, but nothing else. If their name
        `is_default`, a METIS mesh gets the two files of mpmetis beside them.
        """
        self._labels, self._plot, self._as_json = labels, plot, as_json
        self._assignment, self._moves, self._pieces = assignment, moves, pieces
        self._taken = Inputs(inputs)
        for path in (labels, plot, moves):
            if path:
                self._taken.check_spared(path)
                check_writable(path)
            self._taken.add(path, replaced if replaced and replaced.is_file() else None)
        self._is_default, self._of_mpmetis = is_default, list[Path]()
        self._mesh_file = labels if labels and is_for_paraview(labels) else None
        if plot:
            check_plottable(plot)
        self._shards = shards
        if shards:
            self._taken.check_spared(shards)
            for path in shards / MANIFEST, *shards.glob(block_file("*")):
                self._taken.check_spared(path)
            prepare_shards(shards)
        if assignment:
            prepare_assignment(assignment[0])

    def check_graph(self, graph: GraphData, has_ghosts: bool = False) -> None:
        if self._shards and graph.nets and not (graph.mesh and has_ghosts):
            raise InputError("--shards needs a graph, or a mesh with --ghosts")
        if self._mesh_file:
            drawable_mesh(graph, self._mesh_file)
        if self._labels and self._is_default and graph.mesh and not graph.mesh.has_coordinates:
            stem, _, k = str(self._labels).rpartition(".part.")
            self._of_mpmetis = [Path(f"{stem}.{kind}part.{k}") for kind in "en"]
            for path in self._of_mpmetis:
                self._taken.check_spared(path)
                check_writable(path)
        if not self._assignment:
            return
        if graph.has_ids:
            raise InputError("--dgl needs vertices that are numbered from 0, but these have ids")
        for path in assignment_files(self._assignment[0], graph, self._assignment[1]):
            self._taken.check_spared(path)

    def deliver(self, result: Result) -> None:
        piped = STANDARD_OUTPUT in (self._labels, self._moves)
        # The labels may replace the old ones, so they come last. Until then nothing is lost.
        with all_or_none():
            if self._moves:
                labels = to_host(labels_in(result))
                write_moves(self._moves, graph_in(result), old_blocks_in(result), labels)
            if self._of_mpmetis and (mesh := graph_in(result).mesh):
                result.save(self._of_mpmetis[0])
                write_node_blocks(self._of_mpmetis[1], mesh, to_host(labels_in(result)))
            if self._labels:
                result.save(self._labels)
        if self._shards:
            result.save_shards(self._shards)
        folder = None
        if self._assignment:
            folder, node_type = self._assignment
            write_assignment(result, folder, node_type=node_type)
        print_result(result, self._as_json, self._pieces, sys.stderr if piped else sys.stdout)
        if self._plot:
            result.plot(self._plot)
        _announce(self._labels, *self._of_mpmetis, self._moves, self._shards, folder, self._plot)

    def deliver_comparison(self, comparison: Comparison) -> None:
        print_comparison(comparison, self._as_json, self._pieces)
        if self._plot:
            comparison.plot(self._plot)
        _announce(self._plot)


def _announce(*written: Path | None) -> None:
    for path in written:
        if path and path != STANDARD_OUTPUT:
            print(f"wrote {printable(str(path))}", file=sys.stderr)


def read_graph(file: Path, reading: dict[str, Any]) -> Graph:
    """Unlike the public function, it can tell --no-bipartite from no option."""
    return graph_of(read_file(file, ReadOptions(**reading)))


def by_position(graph: Graph) -> Graph:
    """DGL knows a node by its position, so the numbers that an edge list skips are nodes too."""
    if data_of(graph).nets:
        raise InputError("--dgl needs a graph, but this is a hypergraph or a mesh")
    ids = data_of(graph).own_ids
    if ids is None:
        return graph
    if not all(isinstance(name, int) and name >= 0 for name in ids.tolist()):
        raise InputError("--dgl needs vertices that are numbered from 0, but these have names")
    arcs, ids = graph.to_scipy().tocoo(), ids.astype("int64")
    ends = ids[arcs.row], ids[arcs.col]
    n = int(ids.max()) + 1
    return Graph.from_edges(*ends, weights=arcs.data, num_vertices=n, directed=graph.directed)
