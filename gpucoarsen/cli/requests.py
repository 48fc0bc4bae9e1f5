"""From a command's options to a request. Some name files that make sense only with the graph."""

import time
from dataclasses import replace
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any, Generic, TypeVar

from gpucoarsen.api.request import BlockCount, Request
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.arrays import Array
from gpucoarsen.cli.files import read_graph
from gpucoarsen.cli.options import block_layout
from gpucoarsen.cli.training import Training
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import one_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import data_of
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.graph.vertex_data.labels import block_count, layout_of
from gpucoarsen.graph.vertex_data.previous import Previous
from gpucoarsen.io.partition_files import (
    read_classes,
    read_fixed,
    read_labels,
    read_previous,
    read_targets,
)
from gpucoarsen.io.reading import errors_in

Kind = TypeVar("Kind", bound=Request)


class PendingRequest(Generic[Kind]):
    """All that can be checked without the graph is checked when this is made."""

    def __init__(
        self,
        kind: type[Kind],
        k: BlockCount | None,
        options: dict[str, Any],
        training: Training,
        wish_edges: bool = False,
    ) -> None:
        fields = {name: value for name, value in options.items() if name not in Training.OPTIONS}
        self._classes, self._fixed = fields.pop("balance_by", None), fields.pop("fixed", None)
        self._class_column = fields.pop("class_column", None)
        if self._class_column and not self._classes:
            raise InputError("--class-column chooses a column of --balance-by, which is missing")
        self._targets, self._training = fields.pop("targets", None), training
        self.inputs: list[Path | None] = [self._classes, self._fixed, options.get("train")]
        self.inputs.append(self._targets and Path(self._targets))
        for path in (path for path in (self._classes, self._fixed) if path and str(path) != "-"):
            with errors_in(path):
                path.stat()
        words = (word.strip() for word in fields.pop("balance").split(","))
        self._balance: list[Any] = [one_of(w, "balance", ("vertices", "edges")) for w in words]
        self._balance += [Wish("edges")] * wish_edges
        self._shares = {
            name: _numbers_in(fields.pop(name), name)
            for name in ("imbalance", "underload")
            if name in fields
        }
        # Empty values stand in for the files, so that options that clash are refused now.
        self.draft = kind(
            k,
            **fields,
            balance=self._balance,
            **self._shares_with(0),
            targets=None if k is None else self._read_targets(prod(layout_of(k))),
            fixed=self._fixed and {},
            sampling=Sampling([]) if training.samples else None,
        )

    def completed(self, graph: GraphData, k: BlockCount | None = None) -> Kind:
        """With the contents of the files. `k` is needed if the command was given none."""
        draft = self.draft
        count = block_count(graph, draft.k or k)
        classes = [read_classes(self._classes, graph, self._class_column)] if self._classes else []
        sampling, wishes = self._training.read(graph)
        balance: list[Any] = [*self._balance, *classes, *wishes]
        return replace(
            draft,
            k=draft.k or k,
            balance=balance,
            **self._shares_with(len(wishes)),
            targets=draft.targets if draft.k else self._read_targets(count),  # a pipe reads once
            sampling=sampling,
            fixed=self._fixed and read_fixed(self._fixed, graph, count),
            started=time.perf_counter(),
        )

    def _shares_with(self, wishes: int) -> dict[str, Any]:
        """The imbalance and the underload. In a list, so many wishes take its first number."""
        return {
            name: numbers + numbers[:1] * wishes if numbers[1:] else numbers[0]
            for name, numbers in self._shares.items()
        }

    def _read_targets(self, k: int) -> Any:
        return None if self._targets is None else read_targets(self._targets, k)


class PartitionedFiles:
    """The graph whose partitions `evaluate`, `compare`, `refine` or `repartition` is given."""

    def __init__(
        self, file: Path, reading: dict[str, Any], blocks: str | None, options: dict[str, Any]
    ) -> None:
        k = None if blocks is None else block_layout(blocks)
        self._file, self._reading = file, reading
        self._pending = PendingRequest(Request, k, options, Training(file, options))
        self.inputs = [file, *self._pending.inputs]

    @cached_property
    def graph(self) -> GraphData:
        return data_of(read_graph(self._file, self._reading))

    def read(self, partition: Path) -> tuple[Array, Request]:
        graph, k = self.graph, self._pending.draft.k
        labels = read_labels(partition, graph, None if k is None else block_count(graph, k))
        return labels, self._pending.completed(graph, int(labels.max()) + 1)

    def read_changed(self, partition: Path) -> tuple[Previous, Request]:
        """For a partition of an earlier graph."""
        previous, draft = read_previous(partition, self.graph), self._pending.draft
        if draft.keep_absent and draft.k is None:
            previous.carried(self.graph, None)  # raises if the absent ids leave k in doubt
        return previous, self._pending.completed(self.graph, previous.k)


def _numbers_in(text: str, name: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(
            f"{name} must be a number, or numbers with commas between; not {text!r}"
        ) from None
