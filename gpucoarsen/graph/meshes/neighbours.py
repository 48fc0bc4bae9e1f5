"""Which cells of a mesh share a face, or a point. On the host.

Two cells share a face if they have as many corners in common as they have dimensions. Both are
found by *probes*: a probe is a set of points, and it meets the cells that have enough of them.
"""

from collections.abc import Iterator
from contextlib import closing
from math import isqrt
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s, Rows
from gpucoarsen.graph.cell_kinds import POLYHEDRON, UNKNOWN
from gpucoarsen.graph.checks.capacity import BYTES_PER_EDGE, check_memory
from gpucoarsen.graph.checks.values import plain_int32
from gpucoarsen.graph.mesh import Mesh
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.rows import offsets_of, row, take_rows, transpose
from gpucoarsen.jit.workers import Workers

Pairs = tuple[Int32s, Int32s]
_SAMPLE = 200  # cells, which show how many points make a face
_HUB = 256  # a point in more cells, such as the tip of a cone, is looked up and not walked
_BATCH = 2**20  # pairs


class Probes(NamedTuple):
    points: Rows
    needs: Int64s  # how many of its points a cell must have
    ends: Int64s  # only cells below this count


def sharing_a_face(mesh: Mesh) -> Pairs:
    """Positions among the highest cells. A pair may come twice, or be a loop."""
    is_told, count = mesh.common_points is not None, len(mesh.points)
    cells = distinct(mesh.highest_cells() if is_told else mesh.corners())
    n, around = len(cells.offsets) - 1, cells_around(cells, count)
    need = mesh.common_points or max(mesh.dimension, 1)
    if not is_told and mesh.kinds[0] == UNKNOWN:
        need = _points_of_a_face(cells, around)
    needs, ends = np.full(n, need), np.arange(n)
    found = list[Pairs]()
    if mesh.polyhedra and not is_told:
        # Several corners of a polyhedron may lie on one edge, so only its whole faces count.
        faces, owners = distinct(mesh.polyhedra.faces), mesh.polyhedra.cells
        whole = Probes(faces, np.diff(faces.offsets), np.full(len(owners), n))
        probes, others = met(whole, around, n)
        found.append((np.searchsorted(mesh.highest, owners)[probes].astype(np.int32), others))
        ends = np.where(mesh.kinds[mesh.highest] == POLYHEDRON, 0, n)
    found.append(met(Probes(cells, needs, ends), around, n))
    found += _across_periodic_sides(mesh, cells, around, need)
    return np.concatenate([pair[0] for pair in found]), np.concatenate([pair[1] for pair in found])


def sharing_a_point(mesh: Mesh) -> Pairs:
    (offsets, points), count = mesh.highest_cells(), len(mesh.points)
    if mesh.periodic:
        from scipy.sparse import coo_array, csgraph  # slow to import, and most runs never need it

        pairs = np.concatenate(mesh.periodic)
        twins = coo_array((np.ones(len(pairs)), pairs.T), (count, count))
        points = csgraph.connected_components(twins, directed=False)[1][points]
    cells, n = distinct(Rows(offsets, points)), len(offsets) - 1
    around = cells_around(cells, count)
    busiest = int(np.diff(around.offsets).max())
    check_memory(busiest**2 * BYTES_PER_EDGE, f"joining the {busiest:,} cells around one point")
    return met(Probes(cells, np.full(n, 1), np.arange(n)), around, n)


def distinct(rows: Rows) -> Rows:
    """Without the repeats by which a degenerate cell names a point."""
    given = Rows(rows.offsets, plain_int32(rows.entries))
    kept = Rows(np.zeros_like(rows.offsets), np.empty_like(given.entries))
    _keep_distinct(given, np.full(given.entries.max(initial=0) + 1, -1, np.int32), kept)
    return kept._replace(entries=kept.entries[: kept.offsets[-1]])


def cells_around(cells: Rows, points: int) -> Rows:
    with closing(Workers(default_threads())) as workers:
        return transpose(workers, cells, points)[0]


def met(probes: Probes, around: Rows, n: int) -> Pairs:
    """Each probe's number, with each of the `n` cells that it meets. The probes ascend."""

    def meet(bounds: tuple[int, int]) -> list[Int32s]:
        (first, end), counts, batches = bounds, np.zeros(n, np.int32), []
        touched, pairs = np.empty(n + 1, np.int32), np.empty((_BATCH + n, 2), np.int32)
        while first < end:
            first, found = _meet(first, end, probes, around, counts, touched, pairs)
            batches.append(pairs[:found].copy())
        return batches

    with closing(Workers(default_threads())) as workers:
        parts = workers.map(meet, workers.split(probes.points.offsets, scratch=n))
    pairs = np.concatenate([np.empty((0, 2), np.int32), *(own for part in parts for own in part)])
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _points_of_a_face(cells: Rows, around: Rows) -> int:
    """For cells of unknown kinds, from the most points that one typically shares with another.

    Up to three points must all be shared. Of larger faces, just more than an edge has.
    """
    n, most = len(cells.offsets) - 1, []
    for cell in range(0, n, -(-n // _SAMPLE)):
        others = take_rows(around, cells.entries[cells.offsets[cell] : cells.offsets[cell + 1]])
        counts = np.unique(others.entries[others.entries != cell], return_counts=True)[1]
        most += [int(counts.max())] if len(counts) else []
    typical = sorted(most)[len(most) // 2] if most else 1
    return min(typical, 3) if typical < 6 else isqrt(typical) + 2


def _across_periodic_sides(mesh: Mesh, cells: Rows, around: Rows, need: int) -> Iterator[Pairs]:
    """The probe of a cell on one side has the twins of its points."""
    n = len(cells.offsets) - 1
    for pairs in (
        np.unique(pairs, axis=0).astype(np.int64) for pairs in mesh.periodic if len(pairs) >= need
    ):
        offsets, touching = take_rows(around, pairs[:, 0])
        twins = np.repeat(pairs[:, 1], np.diff(offsets))[np.argsort(touching, kind="stable")]
        owners, lengths = np.unique(touching, return_counts=True)
        points = Rows(offsets_of(lengths), twins.astype(np.int32))
        probes, others = met(
            Probes(points, np.full_like(lengths, need), np.full_like(lengths, n)), around, n
        )
        yield owners[probes], others


@kernel
def _keep_distinct(rows: Rows, latest: Int32s, kept: Rows) -> None:
    """`latest` has the last row that each point was found in."""
    count = 0
    for cell in range(len(rows.offsets) - 1):
        for place in row(rows.offsets, cell):
            point = kept.entries[count] = rows.entries[place]
            count += latest[point] != cell
            latest[point] = cell
        kept.offsets[cell + 1] = count


@kernel
def _meet(
    first: int,
    end: int,
    probes: Probes,
    around: Rows,
    counts: Int32s,
    touched: Int32s,
    pairs: Int32s,
) -> tuple[int, int]:
    """Fills `pairs` until a batch is full. Returns the next probe, and the number of pairs."""
    found, (offsets, points) = 0, probes.points
    for probe in range(first, end):
        if found > _BATCH:
            return probe, found
        seen, hub, need = 0, -1, probes.needs[probe]
        for place in row(offsets, probe):
            point = int64(points[place])
            if hub < 0 and need > 1 and around.offsets[point + 1] - around.offsets[point] > _HUB:
                hub = point
                continue
            for position in row(around.offsets, point):
                cell = around.entries[position]
                if cell >= probes.ends[probe]:
                    break
                touched[seen] = cell
                seen += counts[cell] == 0
                counts[cell] += 1
        for cell in touched[:seen]:
            if counts[cell] + (hub >= 0 and _lies_in(around, hub, int64(cell))) >= need:
                pairs[found, 0], pairs[found, 1], found = probe, cell, found + 1
            counts[cell] = 0
    return end, found


@helper
def _lies_in(around: Rows, point: int, cell: int) -> bool:
    low, high = around.offsets[point], around.offsets[point + 1] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if around.entries[middle] < cell else (low, middle)
    return around.entries[low] == cell
