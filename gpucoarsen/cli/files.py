"""What the commands read besides the graph, and what they write."""

import sys
from pathlib import Path
from typing import Any

from gpucoarsen.api.plot import check_plottable
from gpucoarsen.api.result import Result, graph_in, labels_in, old_blocks_in
from gpucoarsen.arrays import to_host
from gpucoarsen.cli.report import print_result
from gpucoarsen.dgl import write_assignment
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import Graph, data_of, graph_of
from gpucoarsen.graph.vertex_data.labels import layout_of
from gpucoarsen.io.dgl_folders import prepare_assignment
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import read_file
from gpucoarsen.io.writing import STANDARD_OUTPUT, check_writable, write_moves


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
    ) -> None:
        """`assignment` is a folder for DGL, and the name of its default node type."""
        self._labels, self._plot, self._as_json = labels, plot, as_json
        self._assignment, self._moves, self._pieces = assignment, moves, pieces
        taken = [path.resolve() for path in inputs if path and path.is_file()]
        for path in filter(None, (labels, plot, moves)):
            if path.resolve() in taken:
                raise InputError(f"{path} is already an input or output; name another file")
            taken.append(path.resolve())
            check_writable(path)
        if plot:
            check_plottable(plot)
        if assignment:
            prepare_assignment(assignment[0])

    def check_graph(self, graph: GraphData) -> None:
        if self._assignment and graph.has_ids:
            raise InputError("--dgl needs vertices that are numbered from 0, but these have ids")

    def deliver(self, result: Result) -> None:
        piped = STANDARD_OUTPUT in (self._labels, self._moves)
        if self._labels:
            result.save(self._labels)
        if self._moves:
            labels = to_host(labels_in(result))
            write_moves(self._moves, graph_in(result), old_blocks_in(result), labels)
        folder = None
        if self._assignment:
            folder, node_type = self._assignment
            write_assignment(result, folder, node_type=node_type)
        print_result(result, self._as_json, self._pieces, sys.stderr if piped else sys.stdout)
        if self._plot:
            result.plot(self._plot)
        for path in (self._labels, self._moves, folder, self._plot):
            if path and path != STANDARD_OUTPUT:
                print(f"wrote {path}", file=sys.stderr)


def default_output(file: Path, k: Any) -> Path:
    """As gpmetis names it."""
    return Path(f"{'stdin' if str(file) == '-' else file}.part.{'x'.join(map(str, layout_of(k)))}")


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
