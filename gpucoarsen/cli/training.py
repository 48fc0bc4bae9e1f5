"""The options that describe sampling, and the masks of a chunked dataset."""

import logging
from pathlib import Path
from typing import Any

from gpucoarsen.api.sampling import Sampling
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.graph.vertex_data.training_set import training_set
from gpucoarsen.io.dgl_folders import metadata_in
from gpucoarsen.io.reading import errors_in
from gpucoarsen.io.training_files import lists_masks, read_masks, read_training_set

_log = logging.getLogger("gpucoarsen")


class Training:
    OPTIONS = "train", "fanouts", "batch_size", "negatives", "like_dgl"

    def __init__(
        self,
        graph_file: Path,
        options: dict[str, Any],
        for_dgl: bool = False,
        can_sample: bool = True,
    ) -> None:
        """For DGL, a dataset's masks count without being asked for, as far as the run allows."""
        given = {
            name: options[name] for name in self.OPTIONS if options.get(name, False) is not False
        }
        train = given.pop("train", None)
        self._file, self._settings = None if str(train) == "none" else train, given
        if "fanouts" in given:
            given["fanouts"] = _fanouts_in(given["fanouts"])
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
            option = f"--{next(iter(given)).replace('_', '-')}"
            raise InputError(f"{option} needs training vertices or edges; add --train FILE")
        # For DGL, a run that cannot sample still gives each block its share of the training set.
        only_shares = for_dgl and not can_sample
        self.samples = bool(self._settings or ((self._file or self._metadata) and not only_shares))
        if for_dgl:
            self._settings["like_dgl"] = True

    def read(self, graph: GraphData) -> tuple[Sampling | None, list[Wish]]:
        """The job, or else what to spread evenly in its place."""
        train: Any
        if self._file:
            train = read_training_set(self._file, graph)
        elif self._metadata:
            train = read_masks(self._metadata, graph)
        else:
            return None, []
        if not self.samples:
            _log.warning(
                "each block gets its share of the training set, but this run cannot aim at sampling"
            )
            return None, training_set(graph, train).wishes(graph.num_vertices)
        job = Sampling(train, **self._settings)
        if not self._metadata:
            return job, []
        _log.warning(
            "sampling around the %s of %s, with the fanouts %s and batches of %d; "
            "--train none ignores them",
            *(train, self._metadata.name, job.fanouts, job.batch_size),
        )
        return job, []


def _fanouts_in(text: str) -> list[int] | dict[str, list[int]]:
    """From "15,10", or from "cites=15,10;writes=5,5"."""
    by_type = {}
    for part in text.split(";"):
        name, _, numbers = (word.strip() for word in part.rpartition("="))
        try:
            by_type[name] = [int(number) for number in numbers.split(",")]
        except ValueError:
            raise InputError(f"fanouts must be whole numbers such as 15,10; not {part!r}") from None
    if len(by_type) <= text.count(";"):
        raise InputError(f"fanouts must name each edge type once; not {text!r}")
    return by_type[""] if list(by_type) == [""] else by_type
