"""A folder is written whole or not at all, whichever step fails."""

import errno
import os
from itertools import count
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Hierarchy, InputError, coarsen
from gpucoarsen.graph.graph import Graph, data_of
from gpucoarsen.io.dgl_folders import write_assignment

HIERARCHY = coarsen(nx.grid_2d_graph(8, 8), size=5)
TYPED = data_of(Graph.from_edges([(0, 1), (1, 2), (2, 3)], num_vertices=4)).with_types(
    {"user": 2, "item": 2}
)
FAULTS = [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]


def contents(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


def failing_each_step(monkeypatch, write, fault, before_step=lambda: None):
    """Yields after each failed try. The last try succeeds."""
    for failing in count():
        steps = count()

        def guarded(original, failing=failing, steps=steps):
            def step(*arguments, **options):
                before_step()
                if next(steps) == failing:
                    raise fault
                return original(*arguments, **options)

            return step

        with monkeypatch.context() as patch:
            for owner, name in (os, "fsync"), (Path, "replace"), (Path, "mkdir"):
                patch.setattr(owner, name, guarded(getattr(owner, name)))
            try:
                write()
            except (InputError, KeyboardInterrupt) as error:
                assert ".gpucoarsen-" not in str(error)
            else:
                assert failing > 8
                return
        yield


@pytest.mark.parametrize("fault", FAULTS)
def test_a_hierarchy(tmp_path, monkeypatch, fault):
    folder = tmp_path / "a" / "levels"

    def as_if_killed():
        with pytest.raises(InputError):
            Hierarchy.load(folder)

    for _ in failing_each_step(monkeypatch, lambda: HIERARCHY.save(folder), fault, as_if_killed):
        assert not contents(tmp_path)
    assert len(Hierarchy.load(folder).levels) == len(HIERARCHY.levels) > 2
    assert len(contents(folder)) == 2 * len(HIERARCHY.maps)


@pytest.mark.parametrize("fault", FAULTS)
def test_an_assignment_that_replaces_another(tmp_path, monkeypatch, fault):
    def write(labels):
        write_assignment(tmp_path, TYPED, np.array(labels), max(labels) + 1, "_N")

    write([0, 1, 1, 0])
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    for _ in failing_each_step(monkeypatch, lambda: write([0, 0, 0, 0]), fault):
        assert contents(tmp_path) == before
    after = contents(tmp_path)
    assert after.keys() == before.keys() and after[Path("item.txt")] == b"0\n0\n"
