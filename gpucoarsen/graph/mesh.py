"""All that a file says about a mesh. On the host."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Bytes, Floats, Int64s, Rows
from gpucoarsen.graph.cell_kinds import CORNERS, DIMENSIONS
from gpucoarsen.jit.rows import offsets_of, take_rows


class Polyhedra(NamedTuple):
    faces: Rows  # the points of each
    cells: Int64s  # the cell of each face, ascending


@dataclass(frozen=True, eq=False)
class Mesh:
    """Its cells have all dimensions, and are in the file's order."""

    cells: Rows  # the positions of each one's points
    kinds: Bytes
    points: Floats  # a row of three coordinates for each; or of none, in a METIS mesh
    point_ids: Array | None = None  # in place of their positions
    polyhedra: Polyhedra | None = None
    periodic: tuple[Int64s, ...] = ()  # for each pair of periodic sides: a row per pair of points
    point_data: dict[str, Array] = field(default_factory=dict)
    cell_data: dict[str, Array] = field(default_factory=dict)
    field_data: dict[str, Array] = field(default_factory=dict)
    vtk_file: bytes | None = None  # in place of the data, since VTK's own can be of any type
    common_points: int | None = None  # that make a face, if the user has said so

    @cached_property
    def dimension(self) -> int:
        return int(DIMENSIONS[np.flatnonzero(np.bincount(self.kinds))].max(initial=-1))

    @cached_property
    def highest(self) -> Int64s:
        """The cells that are the vertices."""
        return np.flatnonzero(DIMENSIONS[self.kinds] == self.dimension)

    @property
    def has_coordinates(self) -> bool:
        return bool(self.points.shape[1])

    def highest_cells(self) -> Rows:
        is_all = len(self.highest) == len(self.kinds)
        return self.cells if is_all else take_rows(self.cells, self.highest)

    def corners(self) -> Rows:
        """Of the highest cells."""
        return shortened(self.highest_cells(), CORNERS[self.kinds[self.highest]])


def shortened(rows: Rows, lengths: Int64s) -> Rows:
    """The first so many entries of each row. The length 0 keeps all."""
    own = np.diff(rows.offsets)
    lengths = np.where(lengths, np.minimum(lengths, own), own)
    return rows if (lengths == own).all() else ragged(rows.entries, rows.offsets[:-1], lengths)


def ragged(values: Array, starts: Int64s, lengths: Int64s) -> Rows:
    """Row i has lengths[i] of the values, from starts[i] on."""
    offsets = offsets_of(lengths)
    return Rows(offsets, values[np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)])


def joined_rows(parts: list[Rows]) -> Rows:
    none = np.empty(0, np.int64)
    lengths = np.concatenate([none, *(np.diff(part.offsets) for part in parts)])
    return Rows(offsets_of(lengths), np.concatenate([none, *(part.entries for part in parts)]))


def rows_of(table: Array) -> Rows:
    return Rows(np.arange(len(table) + 1) * table.shape[1], table.reshape(-1))


def in_space(coordinates: Array) -> Floats:
    """With three columns."""
    points = np.zeros((len(coordinates), 3))
    points[:, : coordinates.shape[1]] = coordinates[:, :3]
    return points
