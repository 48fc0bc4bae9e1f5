"""The folder of a hierarchy. It has each coarse level and its map, but not the input graph."""

import csv
import io
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from gpucoarsen.arrays import Int32s
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_arcs
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.folders import check_folder, write_folder
from gpucoarsen.io.id_cells import name_in
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.partition_files import read_labels
from gpucoarsen.io.reading import errors_in, load, read_file
from gpucoarsen.io.text import normalise
from gpucoarsen.io.writing import write_labels, write_metis

_LEVEL_FILE = re.compile(r"level([1-9][0-9]{0,5})\.(graph|map)")


def prepare_folder(folder: Path) -> None:
    """Makes sure that it can be written, and holds no levels to mix new ones up with."""
    if any(folder.glob("level[0-9]*.graph")):
        raise InputError(f"{folder} already holds a hierarchy; remove it, or name another folder")
    check_folder(folder, "level1.graph")


def write_hierarchy(folder: Path, levels: list[GraphData], maps: list[Int32s]) -> None:
    prepare_folder(folder)
    files: dict[str, Callable[[Path], None]] = {}
    for number in range(len(maps), 0, -1):  # reading fails without the first level
        finer, coarse_of = levels[number - 1], maps[number - 1]
        files[f"level{number}.map"] = partial(
            write_labels, graph=finer, labels=coarse_of, column="cluster"
        )
        files[f"level{number}.graph"] = partial(write_metis, graph=levels[number])
    write_folder(folder, files)


def read_hierarchy(folder: Path, finest: GraphData | None) -> tuple[list[GraphData], list[Int32s]]:
    """The levels and the maps. Without the input graph, the first level has only its vertices."""
    with errors_in(folder):
        names = filter(None, (_LEVEL_FILE.fullmatch(path.name) for path in folder.iterdir()))
        count = max((int(found[1]) for found in names), default=0)
    if finest is None and not count:
        raise InputError(f"{folder} holds no hierarchy: it has no level1.graph")
    levels, maps = [finest or _vertices_in(folder / "level1.map")], []
    for number in range(1, count + 1):
        options, path = ReadOptions(format="metis", constraint="all"), folder / f"level{number}.map"
        level = read_file(path.with_suffix(".graph"), options)
        coarse_of = read_labels(path, levels[-1], level.num_vertices).astype(np.int32)
        if not (sizes := np.bincount(coarse_of, minlength=level.num_vertices)).all():
            empty = sizes.argmin()
            raise InputError(f"{path}: no vertex lies in the cluster {empty} of that level's graph")
        levels.append(level)
        maps.append(coarse_of)
    return levels, maps


def _vertices_in(path: Path) -> GraphData:
    """A graph without edges, on the vertices that a map lists."""
    with errors_in(path):
        text = normalise(load(path).data, None).decode()
        rows = [row for row in csv.reader(io.StringIO(text)) if row]
        ids = None
        if rows[:1] == [["id", "cluster"]]:
            names, rows = [row[0] for row in rows[1:]], rows[1:]
            numbered = all(re.fullmatch("0|-?[1-9][0-9]*", name) for name in names)
            ids = checked_ids([int(v) if numbered else name_in(v) for v in names])
        none = np.empty(0, np.int32)
        return GraphData.of(from_arcs(len(rows), none, none, None, False), ids)
