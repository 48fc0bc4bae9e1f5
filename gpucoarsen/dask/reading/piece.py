"""What the formats share."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gpucoarsen.arrays import Array
from gpucoarsen.dask.reading.arcs import Arcs, Span
from gpucoarsen.dask.reading.ends import Conversion, Positions, named_arcs
from gpucoarsen.dask.reading.ids import NamedArcs
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import ChosenColumns, Columns
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import errors_in

_ONE_KIND = "give each kind ids of its own, or name both ends with --source and --target"


class EdgeFile(NamedTuple):
    path: Path  # absolute, since the workers have other working folders
    options: ReadOptions
    spans: tuple[Span, Span]  # of its sources and of its targets, if they are positions


class Piece(NamedTuple):
    file: EdgeFile
    reader: Callable[[Conversion], Any]

    @property
    def path(self) -> Path:
        return self.file.path

    def read(self, or_ids: bool = False) -> Arcs | None:
        """With `or_ids`, None if the ends are plainly ids."""
        return self._converted(Positions(self.file.spans, or_ids))

    def read_ids(self) -> NamedArcs:
        return self._converted(named_arcs)

    def _converted(self, convert: Conversion) -> Any:
        with errors_in(self.path):
            if not self.path.exists():
                raise InputError("a worker cannot find this file; all must see it under this name")
            return self.reader(convert)


class ColumnChoice:
    """Columns are chosen once for each header, so a notice comes once and all files agree."""

    def __init__(self) -> None:
        self._chosen: dict[tuple[str, ...], Columns] = {}

    def of(self, names: list[str], choose: Callable[[], Columns]) -> Columns:
        """A file without names continues the first, as after the command `split`."""
        first = next(iter(self._chosen.values()), None)
        if tuple(names) not in self._chosen:
            self._chosen[tuple(names)] = first if first and not names else choose()
        columns = self._chosen[tuple(names)]
        if first and (first.weight is None) != (columns.weight is None):
            raise InputError("some of the files have weights, and some do not; see --weight none")
        return columns


def checked_columns(
    chosen: ChosenColumns, sources: Array, targets: Array, remedy: str = _ONE_KIND
) -> Columns:
    """Only the first rows can be searched for an id that stands for two kinds of thing."""
    if chosen.two_kinds:
        names = chosen.title(chosen.columns.source), chosen.title(chosen.columns.target)
        doubt = (
            f"{' and '.join(names)} sound like two kinds of thing, but share one set of ids here"
        )
        if chosen.two_kinds[1] and not set(sources.tolist()).isdisjoint(targets.tolist()):
            raise InputError(f"{doubt}; {remedy}")
        logging.getLogger("gpucoarsen").warning("%s", doubt)
    return chosen.columns
