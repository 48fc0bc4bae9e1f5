"""Gmsh's MSH 2 and 4, as text or binary.

Gmsh's own library would regroup the elements, and run any script that lies beside the file.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Floats, Int64s, Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.mesh import Mesh, joined_rows, ragged, rows_of
from gpucoarsen.io.meshes.gmsh_types import in_vtk_order, kinds_of, sizes_of
from gpucoarsen.io.meshes.numbers import Numbers, damaged, positions_of

_SECTION = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_FORMAT = re.compile(rb"\s*(2(?:\.\d)?|4(?:\.[012])?)\s+([01])\s+([48])[ \t\r]*\n?(.*)", re.DOTALL)
_LONGEST_RUN = 4096


class _Format(NamedTuple):
    version: float
    byte_order: str  # empty for text
    size: str  # the type of counts


class _Elements(NamedTuple):
    nodes: Rows
    tags: Int64s
    types: Int64s
    physical: Int64s
    entities: Int64s


def read_gmsh(data: bytes) -> Mesh:
    sections = _sections(data)
    format = _format_of(sections["MeshFormat"])
    if sections["Polytopes"]:
        raise InputError("Gmsh's polygons and polyhedra are not read from MSH; save it as .vtu")
    if not sections["Elements"]:
        raise damaged("it has no section $Elements")
    if format.version < 4:
        bodies = sections["Nodes"] + sections["ParametricNodes"]
        if format.byte_order and sections["ParametricNodes"]:
            raise InputError("binary MSH 2 with parametric nodes is not supported; save it as 4.1")
        nodes = [_nodes_2(body, format) for body in bodies]
        parts = [part for body in sections["Elements"] for part in _elements_2(body, format)]
    else:
        groups = dict(pair for body in sections["Entities"] for pair in _groups(body, format))
        nodes = [block for body in sections["Nodes"] for block in _nodes_4(body, format)]
        parts = [part for own in sections["Elements"] for part in _elements_4(own, format, groups)]
    if not nodes or not parts:
        raise InputError("the mesh has no cells")
    node_tags, points = (np.concatenate(columns) for columns in zip(*nodes))
    tags, types, physical, entities = (np.concatenate(own) for own in [*zip(*parts)][1:])
    offsets, listed = in_vtk_order(joined_rows([part.nodes for part in parts]), types)
    links = [pairs for body in sections["Periodic"] for pairs in _periodic(body, format)]
    twins = positions_of(np.concatenate([np.empty((0, 2), int), *links]), node_tags, "node")
    names = b"".join(sections["PhysicalNames"]).decode(errors="replace")
    return Mesh(
        Rows(offsets, positions_of(listed, node_tags, "node")),
        kinds_of(types),
        points,
        periodic=tuple(np.split(twins, np.cumsum([len(own) for own in links], dtype=int))[:-1]),
        point_data=_data(sections["NodeData"], format, node_tags, "node"),
        cell_data=_data(sections["ElementData"], format, tags, "element")
        | {"gmsh:physical": physical, "gmsh:geometrical": entities},
        field_data={
            name: np.array([int(tag), int(dimension)])
            for dimension, tag, name in re.findall(r'(\d) +(\d{1,9}) +"(.+)"', names)
        },
    )


def _sections(data: bytes) -> dict[str, list[bytes]]:
    sections, at = defaultdict[str, list[bytes]](list), 0
    while start := _SECTION.match(data, at):
        if (end := data.find(closing := b"$End" + start[1], start.end())) < 0:
            raise damaged(f"it has no {closing.decode()}")
        sections[start[1].decode()].append(data[start.end() : end])
        at = end + len(closing)
    if sections and data[at:].strip():
        raise damaged("something that is no section follows a section")
    return sections


def _format_of(bodies: list[bytes]) -> _Format:
    if not bodies or not (found := _FORMAT.match(bodies[0])):
        raise InputError(
            "this is no MSH 2, 4.0, 4.1 or 4.2 of Gmsh. Convert another version, or a mesh of "
            "Ansys Fluent, to one of those"
        )
    byte_order = ("<" if found[4].startswith(b"\x01") else ">") * int(found[2])
    return _Format(float(found[1]), byte_order, f"i{int(found[3])}")


def _counted(body: bytes, section: str, format: _Format) -> tuple[int, Numbers]:
    """In MSH 2, the count is a line of text even in a binary file."""
    line, _, rest = body.lstrip().partition(b"\n")
    return Numbers(line, section).count("i8"), Numbers(rest, section, format.byte_order)


def _nodes_2(body: bytes, format: _Format) -> tuple[Int64s, Floats]:
    count, numbers = _counted(body, "$Nodes", format)
    if format.byte_order:
        tags, points = numbers.columns(count, ("i4", 1), ("f8", 3))
        numbers.finish()
        return tags.reshape(-1), points
    starts, lengths = numbers.lines(count)
    if (lengths < 4).any():
        numbers.refuse("a node has too few coordinates")
    return numbers.at(starts, "i8"), numbers.points(starts + 1, 3)


def _elements_2(body: bytes, format: _Format) -> Iterator[_Elements]:
    """An element has its tag, some labels, and its nodes. The labels are its group and entity."""
    count, numbers = _counted(body, "$Elements", format)
    if format.byte_order:
        values = numbers.take("i4", len(body.lstrip().partition(b"\n")[2]) // 4)
        starts, types, labels = _binary_elements(values, count)
        firsts, sizes = starts + 1, sizes_of(types)
    else:
        starts, lengths = numbers.lines(count)
        if (lengths < 4).any():
            numbers.refuse("an element has too few numbers")
        values = numbers.at(slice(None), "i8")
        types, labels, firsts = values[starts + 1], values[starts + 2], starts + 3
        sizes = sizes_of(types)
        if ((labels < 0) | (lengths != 3 + labels + sizes)).any():
            numbers.refuse("an element has the wrong number of nodes")
    physical, entities = (values.take(firsts + i, mode="clip") * (labels > i) for i in (0, 1))
    yield _Elements(
        ragged(values, firsts + labels, sizes), values[starts], types, physical, entities
    )


def _binary_elements(values: Int64s, count: int) -> list[Int64s]:
    """Where each starts, its type, and its number of labels.

    A header stands before each block. Gmsh makes a block of each element, so runs of equal headers
    are taken at once.
    """
    at, found = 0, [np.empty((3, 0), np.int64)]
    while count > 0 and len(header := values[at : at + 3]) == 3:
        kind, members, labels = header.tolist()
        width = 1 + labels + int(sizes_of(header[:1])[0])
        step = 3 + members * width
        if members < 1 or labels < 0 or at + step > len(values):
            break
        heads = np.arange(at, len(values) - step + 1, step)[:_LONGEST_RUN]
        is_same = (values[heads[:, None] + np.arange(3)] == header).all(axis=1)
        heads = heads[: np.append(is_same, False).argmin()]
        starts = (heads[:, None] + 3 + width * np.arange(members)).reshape(-1)
        found.append(np.stack(np.broadcast_arrays(starts, kind, labels)))
        at, count = at + len(heads) * step, count - len(starts)
    if count or at != len(values):
        raise damaged("its elements are not as many as it announces")
    return list(np.concatenate(found, axis=1))


def _groups(body: bytes, format: _Format) -> Iterator[tuple[tuple[int, int], int]]:
    """Each entity's dimension and tag, with its first physical group."""
    numbers = Numbers(body, "$Entities", format.byte_order)
    for dimension, count in enumerate(numbers.integers(format.size, 4)):
        for _ in range(count):
            (tag,) = numbers.integers("i4")
            numbers.take("f8", 6 if dimension or format.version < 4.1 else 3)
            groups = numbers.integers("i4", numbers.count(format.size))
            if dimension:
                numbers.take("i4", numbers.count(format.size))  # its boundary
                if format.version >= 4.2:
                    numbers.columns(numbers.count(format.size), ("i4", 2))  # what is embedded in it
            yield (dimension, tag), abs([*groups, 0][0])


def _blocks(numbers: Numbers, format: _Format) -> Iterator[tuple[int, int, int, int]]:
    """Each block's dimension, entity, type and count."""
    is_old = format.version < 4.1
    for _ in range(numbers.integers(format.size, 2 if is_old else 4)[0]):
        first, second, kind = numbers.integers("i4", 3)
        dimension, entity = (second, first) if is_old else (first, second)
        yield dimension, entity, kind, numbers.count(format.size)
    numbers.finish()


def _nodes_4(body: bytes, format: _Format) -> Iterator[tuple[Int64s, Floats]]:
    numbers = Numbers(body, "$Nodes", format.byte_order)
    for dimension, _, is_parametric, count in _blocks(numbers, format):
        place = "f8", 3 + (dimension if is_parametric and 0 < dimension <= 3 else 0)
        if format.version < 4.1:
            tags, points = numbers.columns(count, ("i4", 1), place)
        else:
            tags, (points,) = numbers.take(format.size, count), numbers.columns(count, place)
        yield tags.reshape(-1), points[:, :3]


def _elements_4(
    body: bytes, format: _Format, groups: dict[tuple[int, int], int]
) -> Iterator[_Elements]:
    numbers = Numbers(body, "$Elements", format.byte_order)
    tag = "i4" if format.version < 4.1 else format.size
    for dimension, entity, kind, count in _blocks(numbers, format):
        (table,) = numbers.columns(count, (tag, 1 + int(sizes_of(np.array([kind]))[0])))
        shared = (np.full(count, own) for own in (kind, groups.get((dimension, entity), 0), entity))
        yield _Elements(rows_of(table[:, 1:]), table[:, 0], *shared)


def _periodic(body: bytes, format: _Format) -> Iterator[Int64s]:
    """For each entity that is periodic, a row for each node and its twin."""
    is_old = format.version < 4.1
    if is_old:  # then it is always text
        body = re.sub(rb"Affine[^\n]*", b"", body)
    numbers = Numbers(body, "$Periodic", "" if is_old else format.byte_order)
    for _ in range(numbers.count(format.size)):
        numbers.take("i4", 3)
        if not is_old:
            numbers.take("f8", numbers.count(format.size))
        yield numbers.columns(numbers.count(format.size), (format.size, 2))[0]


def _data(bodies: list[bytes], format: _Format, tags: Int64s, what: str) -> dict[str, Array]:
    """A view's later steps get their number behind the name. Missing values are NaN."""
    arrays, section = dict[str, Array](), f"the data of the {what}s"
    for body in bodies:
        headers = []
        for _ in range(3):  # the texts, the reals and the integers, each behind their count
            line, _, body = body.partition(b"\n")
            (count,) = Numbers(line, section).integers("i8")
            *lines, body = body.split(b"\n", min(max(count, 0), len(body)))
            headers.append(b"\n".join(lines))
        step, width, count = Numbers(headers[2], section).integers("i8", 3)
        numbers = Numbers(body, section, format.byte_order)
        if not 0 < width <= 9:
            numbers.refuse(f"a value cannot have {width:,} components")
        name = headers[0].partition(b"\n")[0].decode(errors="replace").strip('"\r ') or "data"
        array = arrays.setdefault(
            name + f" {step}" * (step > 0), np.full((len(tags), width), np.nan)
        )
        if array.shape[1] != width:
            numbers.refuse(f"two views are called {name!r}")
        for own, values in _tagged_values(numbers, format, count, width):
            array[positions_of(own.reshape(-1), tags, what)] = values
    return arrays


def _tagged_values(
    numbers: Numbers, format: _Format, count: int, width: int
) -> Iterator[list[Array]]:
    """Since MSH 4.2 they come in blocks, each with its tags before its values."""
    if format.version < 4.2:
        yield numbers.columns(count, ("i4", 1), ("f8", width))
        return
    for _ in range(numbers.integers(format.size, 4)[0]):
        members = numbers.count(format.size)
        yield [numbers.take(format.size, members), *numbers.columns(members, ("f8", width))]
    numbers.finish()
