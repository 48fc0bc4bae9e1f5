"""What the commands read besides the graph, and what they write."""

import importlib
import sys
from pathlib import Path
from typing import Any

from gpucoarsen.cli.report import print_result
from gpucoarsen.errors import BackendError, InputError
from gpucoarsen.gate.task import block_count
from gpucoarsen.graph import Graph
from gpucoarsen.io.partition_files import read_labels, read_targets
from gpucoarsen.io.plot import check_plottable, plot_result
from gpucoarsen.io.reading import read_graph
from gpucoarsen.io.writing import STANDARD_OUTPUT, check_writable, write_labels
from gpucoarsen.result import Result

_CONNECT_SECONDS = 10


class Outputs:
    """Checked when made, so that no work is lost to a file that cannot be written."""

    def __init__(
        self, labels: Path | None, plot: Path | None, as_json: bool, inputs: list[Path | None]
    ) -> None:
        self._labels, self._plot, self._as_json = labels, plot, as_json
        taken = [path.resolve() for path in inputs if path and path.is_file()]
        for path in filter(None, (labels, plot)):
            if path.resolve() in taken:
                raise InputError(f"{path} is already an input or output; name another file")
            taken.append(path.resolve())
            check_writable(path)
        if plot:
            check_plottable(plot)

    def deliver(self, result: Result) -> None:
        piped = self._labels == STANDARD_OUTPUT
        if self._labels:
            write_labels(self._labels, result._graph, result.labels)
        print_result(result, self._as_json, sys.stderr if piped else sys.stdout)
        if self._plot:
            plot_result(self._plot, result)
        for path in filter(None, (None if piped else self._labels, self._plot)):
            print(f"wrote {path}", file=sys.stderr)


def read_constraints(
    graph: Graph, k: int, targets: str | None, fixed: Path | None
) -> dict[str, Any]:
    """The keyword arguments that come from further files."""
    k, arguments = block_count(graph, k), dict[str, Any]()
    if targets is not None:
        arguments["targets"] = read_targets(targets, k)
    if fixed:
        arguments["fixed"] = read_labels(fixed, graph, k, partial=True)
    return arguments


def read_partitioned(
    file: Path,
    reading: dict[str, Any],
    partition: Path,
    k: int | None,
    targets: str | None,
    fixed: Path | None,
) -> dict[str, Any]:
    """The arguments that `evaluate` and `refine` take from files."""
    graph = read_graph(file, **reading)
    labels = read_labels(partition, graph, None if k is None else block_count(graph, k))
    k = k or int(labels.max()) + 1
    return {"graph": graph, "labels": labels, "k": k, **read_constraints(graph, k, targets, fixed)}


def connect(address: str) -> Any:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError as error:
        raise BackendError(
            "--scheduler needs Dask; in gpucoarsen's folder, run: pip install '.[dask]'"
        ) from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise BackendError(f"cannot reach a Dask scheduler at {address}: {error}") from error
