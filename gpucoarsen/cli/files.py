"""What the commands read besides the graph, and what they write."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

from gpucoarsen.api.plot import check_plottable
from gpucoarsen.api.result import Result
from gpucoarsen.cli.options import block_layout
from gpucoarsen.cli.report import print_result
from gpucoarsen.cli.training import Training
from gpucoarsen.dgl import write_assignment
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import one_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import Graph, data_of, graph_of
from gpucoarsen.graph.vertex_data.balance import Wish, check_balance_options
from gpucoarsen.graph.vertex_data.labels import block_count
from gpucoarsen.io.dgl_folders import prepare_assignment
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.partition_files import read_classes, read_labels, read_targets
from gpucoarsen.io.reading import errors_in, read_file
from gpucoarsen.io.writing import STANDARD_OUTPUT, check_writable


class Outputs:
    """Checked when made, so that no work is lost to a file that cannot be written."""

    def __init__(
        self,
        labels: Path | None,
        plot: Path | None,
        as_json: bool,
        inputs: list[Path | None],
        assignment: tuple[Path, str] | None = None,
    ) -> None:
        """`assignment` is a folder for DGL, and the name of its default node type."""
        self._labels, self._plot, self._as_json = labels, plot, as_json
        self._assignment = assignment
        taken = [path.resolve() for path in inputs if path and path.is_file()]
        for path in filter(None, (labels, plot)):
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
        piped = self._labels == STANDARD_OUTPUT
        if self._labels:
            result.save(self._labels)
        folder = None
        if self._assignment:
            folder, node_type = self._assignment
            write_assignment(result, folder, node_type=node_type)
        print_result(result, self._as_json, sys.stderr if piped else sys.stdout)
        if self._plot:
            result.plot(self._plot)
        for path in filter(None, (None if piped else self._labels, folder, self._plot)):
            print(f"wrote {path}", file=sys.stderr)


class Rules:
    """What a partition must respect, as the options gave it."""

    def __init__(
        self,
        balance: str,
        classes: Path | None,
        imbalance: str,
        targets: str | None,
        training: Training,
        fixed: Path | None = None,
        wish_edges: bool = False,
    ) -> None:
        self._classes, self._fixed, self._training = classes, fixed, training
        # A pipe can be read only once.
        self._targets = cache(lambda k: None if targets is None else read_targets(targets, k))
        for path in (path for path in (classes, fixed) if path and str(path) != "-"):
            with errors_in(path):
                path.stat()
        self._balance: list[Any] = [
            one_of(item.strip(), "balance", ("vertices", "edges")) for item in balance.split(",")
        ]
        self._balance += [Wish("edges")] * wish_edges
        try:
            self._imbalances = [float(number) for number in imbalance.split(",")]
        except ValueError:
            raise InputError(
                f"imbalance must be a number, or numbers with commas between; not {imbalance!r}"
            ) from None

    def check(self, k: int) -> None:
        check_balance_options(k, self._balance, self._imbalances, self._targets(k))

    def read(self, graph: Graph, k: Any) -> dict[str, Any]:
        """The library's keyword arguments, with the contents of further files."""
        data = data_of(graph)
        k, imbalances = block_count(data, k), self._imbalances
        classes = [read_classes(self._classes, data)] if self._classes else []
        sampling, wishes = self._training.read(data)
        imbalances = imbalances + imbalances[:1] * len(wishes) * (len(imbalances) > 1)
        arguments: dict[str, Any] = {
            "balance": [*self._balance, *classes, *wishes],
            "imbalance": imbalances if len(imbalances) > 1 else imbalances[0],
            "targets": self._targets(k),
        }
        if sampling:
            arguments["sampling"] = sampling
        if self._fixed:
            arguments["fixed"] = read_labels(self._fixed, data, k, partial=True)
        return arguments


def read_graph(file: Path, reading: dict[str, Any]) -> Graph:
    """Unlike the public function, it can tell --no-bipartite from no option."""
    return graph_of(read_file(file, ReadOptions(**reading)))


def read_partitioned(
    file: Path, reading: dict[str, Any], partition: Path, blocks: str | None, rules: Rules
) -> dict[str, Any]:
    """The arguments that `evaluate` and `refine` take from files."""
    k = None if blocks is None else block_layout(blocks)
    graph = read_graph(file, reading)
    data = data_of(graph)
    labels = read_labels(partition, data, None if k is None else block_count(data, k))
    k = k or int(labels.max()) + 1
    return {"graph": graph, "labels": labels, "k": k, **rules.read(graph, k)}


def by_position(graph: Graph) -> Graph:
    """DGL knows a node by its position, so the numbers that an edge list skips are nodes too."""
    ids = data_of(graph).own_ids
    if ids is None:
        return graph
    if not all(isinstance(name, int) and name >= 0 for name in ids.tolist()):
        raise InputError("--dgl needs vertices that are numbered from 0, but these have names")
    arcs, ids = graph.to_scipy().tocoo(), ids.astype("int64")
    ends = ids[arcs.row], ids[arcs.col]
    n = int(ids.max()) + 1
    return Graph.from_edges(*ends, weights=arcs.data, num_vertices=n, directed=graph.directed)
