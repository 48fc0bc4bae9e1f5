"""Abaqus's input files. Each instance of a part has nodes of its own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpucoarsen.arrays import Array, Floats, Int64s
from gpucoarsen.errors import InputError
from gpucoarsen.graph.cell_kinds import kind_of
from gpucoarsen.graph.checks.capacity import check_memory
from gpucoarsen.graph.mesh import Mesh, joined_rows, rows_of
from gpucoarsen.io.meshes.numbers import Numbers, damaged, positions_of
from gpucoarsen.io.text import normalise
from gpucoarsen.io.unpacking import read_all

_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= dict.fromkeys((8, 20, 27), "hexahedron")
_SHEETS = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
# The names of the element types that are lines or points. They have as many nodes as are listed.
_LINES = re.compile(
    r"B\d|PIPE|ELBOW|FRAME|T[23]D|R2D|RB[23]D|RAX|D?[SM]G?AX|SFMG?AX|[AD]C1D"
    r"|CONN|SPRING|DASHPOT|GAP|JOINT|MASS|ROTARYI|HEATCAP|DCOUP"
)
# The names of the others. The group is the number of nodes.
_TYPES = {
    re.compile(r"(?:[A-Z]*C3D|Q3D|COH3D|GK3D|CIN3D|SC|CSS)(\d+)"): _SOLIDS,
    re.compile(r"(?:[A-Z]*(?:PEG?|PS|AX|2D)|S?F?M3D|R3D|D?S|STRI)(\d)"): _SHEETS,
}
_GENERATING = "NGEN", "NFILL", "NCOPY", "ELGEN", "ELCOPY", "IMPORT"
_MOST_INCLUDES, _BYTES_PER_NUMBER = 1000, 24
_Card = tuple[str, dict[str, str], bytes]  # a keyword, its parameters, and the lines below it


@dataclass
class _Part:
    node_tags: list[Int64s] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    elements: list[tuple[int, Int64s]] = field(default_factory=list)  # a kind; tags and nodes


def read_abaqus(text: bytes, folder: Path, encoding: str | None) -> Mesh:
    """The instances come in the order of their parts. A part without any counts once."""
    parts, instances = {"": _Part()}, list[tuple[str, bytes]]()
    name, is_open = "", False
    for keyword, parameters, body in _cards(_with_includes(text, folder, encoding)):
        if keyword in _GENERATING or (keyword in ("NODE", "ELEMENT") and "INPUT" in parameters):
            raise InputError(
                f"this *{keyword} is not supported, since the file does not list what it makes; "
                "export the model with all its nodes and elements"
            )
        if keyword in ("PART", "INSTANCE"):
            name, is_open = parameters.get("NAME" if keyword == "PART" else "PART", ""), True
            if not name or (keyword == "PART") == (name in parts):
                raise damaged(f"the part {name!r} is not defined exactly once")
            if keyword == "INSTANCE" and not parts[name].points:  # the instance has the mesh
                name = f"{name}.{len(instances)}"
            parts.setdefault(name, _Part())
            instances += [(name, body)] * (keyword == "INSTANCE")
        elif keyword in ("END PART", "END INSTANCE"):
            name, is_open = "", False
        elif keyword == "NODE":
            _add_nodes(parts[name], body)
        elif keyword == "ELEMENT":
            _add_elements(parts[name], parameters.get("TYPE", ""), body)
    if is_open:
        raise damaged("it ends within a part or an instance")
    return _assembled(
        [
            (part, placement)
            for name, part in parts.items()
            for placement in [body for own, body in instances if own == name] or [b""]
            if part.points or part.elements
        ]
    )


def _with_includes(text: bytes, folder: Path, encoding: str | None) -> bytes:
    pattern = re.compile(rb'\n\*include\s*,\s*input\s*=\s*"?([^"\n]*)"?', re.IGNORECASE)
    text, at = b"\n" + text, 0
    for _ in range(_MOST_INCLUDES):
        if not (found := pattern.search(text, at)):
            return text
        path, at = folder / found[1].decode().strip(), found.start()
        if not path.is_file():
            raise InputError(f"it includes {path}, but there is no such file")
        with path.open("rb") as stream:
            included = normalise(read_all(stream, len(text)), encoding)
        text = b"\n".join([text[:at], included, text[found.end() :]])
    raise InputError(f"it has more than {_MOST_INCLUDES:,} includes; does a file include itself?")


def _cards(text: bytes) -> Iterator[_Card]:
    for card in re.sub(rb"\n\*\*[^\n]*", b"", text).split(b"\n*")[1:]:
        # A line of parameters that ends with a comma goes on, unless numbers follow.
        head = re.match(rb"(?:[^\n]*,[ \t]*\n(?=[ \t]*[A-Za-z]))*[^\n]*", card)
        assert head
        keyword, *given = head[0].decode().upper().replace('"', "").split(",")
        pairs = (own.partition("=")[::2] for own in given)
        parameters = {name.strip(): value.strip() for name, value in pairs}
        yield " ".join(keyword.split()), parameters, card[head.end() + 1 :]


def _add_nodes(part: _Part, body: bytes) -> None:
    numbers = Numbers(body, "*Node", separator=",")
    starts, lengths = numbers.lines()
    is_given, points = np.arange(3) < lengths[:, None] - 1, np.zeros((len(starts), 3))
    points[is_given] = numbers.rows(starts + 1, is_given.sum(axis=1), "f8").entries
    part.node_tags.append(numbers.at(starts, "i8"))
    part.points.append(points)


def _add_elements(part: _Part, name: str, body: bytes) -> None:
    if re.search(rb"[A-Za-z]", body) and _LINES.match(name):
        return  # it joins the nodes of instances, which are named, and is of a lower dimension
    numbers = Numbers(body, f"*Element of the type {name}", separator=",")
    _, lengths = numbers.lines()
    if not len(lengths):
        return
    values, size = numbers.at(slice(None), "i8"), int(lengths[0]) - 1
    shape = "line" if size > 1 else "vertex"
    if not _LINES.match(name):
        shape, size = _shape_of(name)
    if size < 1 or len(values) % (size + 1):
        numbers.refuse(f"an element does not have {size} nodes")
    table = values.reshape(-1, size + 1)
    if shape == "line" and size > 2:  # the third node is a beam's direction, or the line's end
        table = table[:, [0, 1, 2] if re.match(r"\D+\d[13]", name) else [0, 1, 3, 2]]
    # VTK orders the centres of a hexahedron's faces differently, so those are left out of its kind.
    part.elements.append((kind_of(shape, min(table.shape[1] - 1, 20)), table))


def _shape_of(name: str) -> tuple[str, int]:
    for pattern, shapes in _TYPES.items():
        if (found := pattern.match(name)) and int(found[1]) in shapes:
            return shapes[int(found[1])], int(found[1])
    raise InputError(f"Abaqus's element type {name!r} is not supported")


def _assembled(instances: list[tuple[_Part, bytes]]) -> Mesh:
    size = sum(table.size for part, _ in instances for _, table in part.elements)
    check_memory(size * _BYTES_PER_NUMBER, f"a mesh of {len(instances):,} instances")
    points, node_tags, cells, columns, first = [], [], [], list[Array](), 0
    for number, (part, placement) in enumerate(instances):
        tags = np.concatenate([np.empty(0, np.int64), *part.node_tags])
        own = joined_rows([rows_of(table[:, 1:]) for _, table in part.elements])
        cells.append(own._replace(entries=first + positions_of(own.entries, tags, "node")))
        columns += [
            np.stack(np.broadcast_arrays(kind, table[:, 0], number))
            for kind, table in part.elements
        ]
        points.append(_placed(np.concatenate(part.points), placement))
        node_tags.append(tags)
        first += len(tags)
    if not columns:
        raise InputError("the mesh has no cells")
    kinds, element_tags, instance_of = np.concatenate(columns, axis=1)
    return Mesh(
        joined_rows(cells),
        kinds.astype(np.uint8),
        np.concatenate(points),
        point_data={"abaqus:node": np.concatenate(node_tags)},
        cell_data={"abaqus:element": element_tags, "abaqus:instance": instance_of},
    )


def _placed(points: Floats, placement: bytes) -> Floats:
    """An instance is shifted, and then turned by some degrees about the axis through two points."""
    values = Numbers(placement, "*Instance", separator=",").at(slice(None), "f8")
    shift, start, end, (degrees,) = np.split(np.append(values, np.zeros(10))[:10], [3, 6, 9])
    if not degrees or not (length := np.linalg.norm(end - start)):
        return points + shift
    from scipy.spatial.transform import Rotation  # slow to import, and most runs never need it

    turn = Rotation.from_rotvec((end - start) / length * degrees, degrees=True)
    return turn.apply(points + shift - start) + start
