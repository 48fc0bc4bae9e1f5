"""The options --train, --fanouts and --batch-size, and the masks of a chunked dataset."""

import logging
from pathlib import Path
from typing import Any

from gpucoarsen.api.sampling import Sampling
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.io.dgl_folders import metadata_in
from gpucoarsen.io.reading import errors_in
from gpucoarsen.io.training_files import lists_masks, read_masks, read_training_set

_log = logging.getLogger("gpucoarsen")


class Training:
    OPTIONS = "train", "fanouts", "batch_size"

    def __init__(
        self,
        graph_file: Path,
        options: dict[str, Any],
        for_dgl: bool = False,
        can_sample: bool = True,
    ) -> None:
        """For DGL, a dataset's masks count without being asked for, as far as the run allows."""
        train, fanouts, batch_size = map(options.get, self.OPTIONS)
        self._file = None if str(train) == "none" else train
        self._settings: dict[str, Any] = {} if batch_size is None else {"batch_size": batch_size}
        if fanouts is not None:
            try:
                self._settings["fanouts"] = [int(number) for number in fanouts.split(",")]
            except ValueError:
                raise InputError(
                    f"fanouts must be whole numbers such as 15,10; not {fanouts!r}"
                ) from None
        Sampling([], **self._settings)  # fails before the graph is read
        if self._file and str(self._file) != "-":
            with errors_in(self._file):
                self._file.stat()
        self._metadata = (
            metadata_in(graph_file) if train is None and (for_dgl or self._settings) else None
        )
        if self._metadata and not lists_masks(self._metadata):
            self._metadata = None
        if self._settings and not (self._file or self._metadata):
            raise InputError("--fanouts and --batch-size need training vertices; add --train FILE")
        self.samples = bool(self._file or self._settings or (self._metadata and can_sample))

    def read(self, graph: GraphData) -> tuple[Sampling | None, list[Wish]]:
        """The job, or else what to spread evenly in its place."""
        if self._file:
            return Sampling(read_training_set(self._file, graph), **self._settings), []
        if not self._metadata:
            return None, []
        train = read_masks(self._metadata, graph)
        if not self.samples:
            _log.warning(
                "the dataset's training set is spread evenly, but this run cannot aim at sampling"
            )
            return None, list(map(Wish, train.loads()))
        job = Sampling(train, **self._settings)
        _log.warning(
            "sampling around the %s training nodes of %s, with --fanouts %s --batch-size %d; "
            "--train none ignores them",
            *(f"{train.vertices.sum():,}", self._metadata.name),
            *(",".join(map(str, job.fanouts)), job.batch_size),
        )
        return job, []
