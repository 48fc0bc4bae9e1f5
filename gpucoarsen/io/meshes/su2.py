"""SU2's meshes. Each zone numbers its own points."""

import re
from collections.abc import Iterator

import numpy as np

from gpucoarsen.arrays import Bytes, Floats, Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.cell_kinds import CORNERS
from gpucoarsen.graph.mesh import Mesh, in_space, joined_rows
from gpucoarsen.io.meshes.numbers import Numbers, damaged

_KINDS = 1, 3, 5, 9, 10, 12, 13, 14  # these are VTK's numbers
_Section = tuple[str, bytes, bytes]  # a keyword, its value, and the lines below it


def read_su2(text: bytes) -> Mesh:
    """The array `marker` numbers the boundaries from 1, and the field data has their names."""
    zones, announced = [list[_Section]()], 1
    for keyword, value, body in _sections(text):
        if keyword == "NZONE":
            announced = _count(keyword, value)
        elif keyword == "NDIME" and any(own[0] == "NDIME" for own in zones[-1]):
            zones.append([])
        zones[-1].append((keyword, value, body))
    if len(zones) < announced:
        raise damaged(f"it has {len(zones)} of its {announced:,} zones")
    points, cells, kinds, sets = list[Floats](), list[Rows](), list[Bytes](), []
    markers = dict[str, int]()
    for zone, sections in enumerate(zones, 1):
        first, marker = sum(map(len, points)), 0
        points.append(_points(sections))
        for keyword, value, body in sections:
            if keyword == "MARKER_TAG":
                marker = markers.setdefault(value.decode().strip(), len(markers) + 1)
            elif keyword in ("NELEM", "MARKER_ELEMS"):
                own, own_kinds = _elements(keyword, value, body, len(points[-1]))
                cells.append(own._replace(entries=own.entries + first))
                kinds.append(own_kinds)
                sets.append((zone, marker * (keyword != "NELEM")))
    zone_of, marker_of = np.repeat(sets, list(map(len, kinds)), axis=0).T
    return Mesh(
        joined_rows(cells),
        np.concatenate(kinds),
        np.concatenate(points),
        cell_data={"zone": zone_of, "marker": marker_of},
        field_data={name: np.array([number]) for name, number in markers.items()},
    )


def _sections(text: bytes) -> Iterator[_Section]:
    starts = sorted({text.rfind(b"\n", 0, sign.start()) + 1 for sign in re.finditer(b"=", text)})
    starts = [start for start in starts if not text[start : start + 80].lstrip().startswith(b"%")]
    for start, end in zip(starts, [*starts[1:], len(text)]):
        line, _, body = text[start:end].partition(b"\n")
        keyword, _, value = line.partition(b"=")
        yield keyword.decode().strip(), value, body


def _count(keyword: str, value: bytes) -> int:
    return Numbers(value, keyword).count("i8")


def _points(sections: list[_Section]) -> Floats:
    found = {keyword: (value, body) for keyword, value, body in sections}
    if lacking := {"NDIME", "NPOIN", "NELEM"} - found.keys():
        raise damaged(f"a zone has no {min(lacking)}")
    dimension, numbers = _count("NDIME", found["NDIME"][0]), Numbers(found["NPOIN"][1], "NPOIN")
    starts, lengths = numbers.lines(_count("NPOIN", found["NPOIN"][0]))
    if dimension not in (2, 3) or (lengths < dimension).any():
        numbers.refuse(f"a point cannot have {dimension:,} coordinates, or lacks one")
    return in_space(numbers.points(starts, dimension))


def _elements(keyword: str, value: bytes, body: bytes, points: int) -> tuple[Rows, Bytes]:
    numbers = Numbers(body, keyword)
    starts, lengths = numbers.lines(_count(keyword, value))
    kinds = numbers.at(starts, "i8")
    if not (is_known := np.isin(kinds, _KINDS)).all():
        raise InputError(f"SU2's element type {kinds[is_known.argmin()]} is not supported")
    if (lengths <= CORNERS[kinds]).any():
        numbers.refuse("an element has too few points")
    cells = numbers.rows(starts + 1, CORNERS[kinds], "i8")
    if (is_outside := (cells.entries < 0) | (cells.entries >= points)).any():
        numbers.refuse(f"its zone has no point {cells.entries[is_outside.argmax()]}")
    return cells, kinds.astype(np.uint8)
