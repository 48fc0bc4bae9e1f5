"""What the formats share."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.arcs import Arcs, Span
from gpucoarsen.graph.columns import Columns
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import errors_in


class EdgeFile(NamedTuple):
    path: Path  # absolute, since the workers have other working folders
    options: ReadOptions
    spans: tuple[Span, Span]  # of its sources and of its targets


class Piece(NamedTuple):
    path: Path
    reader: Callable[[], Arcs]

    def read(self) -> Arcs:
        with errors_in(self.path):
            if not self.path.exists():
                raise InputError("a worker cannot find this file; all must see it under this name")
            return self.reader()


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
