"""What the formats share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gpucoarsen.dask.reading.arcs import Arcs, Span
from gpucoarsen.dask.reading.ends import Conversion, named_arcs, positions
from gpucoarsen.dask.reading.ids import NamedArcs
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import ChosenColumns, Columns
from gpucoarsen.graph.columns.doubt import two_readings
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import errors_in


class EdgeFile(NamedTuple):
    path: Path  # absolute, since the workers have other working folders
    options: ReadOptions
    spans: tuple[Span, Span]  # of its sources and of its targets, if they are positions


class Piece(NamedTuple):
    file: EdgeFile
    reader: Callable[[Conversion], Any]
    is_edge_index: bool = False  # whose numbers are positions, as in memory
    edge_type: str = ""  # of a chunk of DGL's

    @property
    def path(self) -> Path:
        return self.file.path

    def read(self) -> Arcs:
        return self._converted(partial(positions, self.file.spans))

    def read_ids(self, are_any: bool = False) -> NamedArcs:
        return self._converted(partial(named_arcs, are_any=are_any))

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


def checked_columns(chosen: ChosenColumns) -> Columns:
    """No process sees all ids, so none can tell whether two kinds of thing share some."""
    if chosen.may_be_two_kinds:
        doubt = chosen.doubt_about_kinds()
        raise two_readings(
            f"{doubt.doubt}, which in shards need ids that differ", doubt.meanings[1]
        )
    return chosen.columns
