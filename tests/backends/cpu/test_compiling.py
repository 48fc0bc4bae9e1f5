"""Kernels are compiled once, whatever the input, and stay within their arrays."""

import os
import queue
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
from numba.core.dispatcher import Dispatcher

import gpucoarsen
from gpucoarsen import Graph, partition
from gpucoarsen.backends.cpu.runtime import jit
from gpucoarsen.generator import complex_network
from gpucoarsen.search import warm_up

ONE_KERNEL = "import numpy, gpucoarsen.backends.cpu.rows as rows; rows.hashes(1, numpy.arange(3))"


def test_only_the_first_run_compiles_and_it_writes_nothing_into_the_package(tmp_path):
    package = shutil.copytree(Path(gpucoarsen.__file__).parent, tmp_path / "gpucoarsen")
    files = set(package.rglob("*"))
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", ONE_KERNEL]
    runs = [
        subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
        for _ in range(2)
    ]
    assert [run.stderr.count(b"compiling") for run in runs] == [1, 0]
    assert set(package.rglob("*")) == files


def test_no_index_type_and_no_read_only_or_strided_array_needs_a_second_kernel():
    matrix = complex_network(300, 900).to_scipy()
    arcs = matrix.tocoo()
    for dtype in (np.int16, np.int32, np.uint32, np.int64, np.uint64):
        for step, writeable in ((1, True), (1, False), (2, True)):
            given = [matrix.indptr, matrix.indices, arcs.row, arcs.col, np.zeros(300)]
            given = [array.astype(dtype).repeat(step)[::step] for array in given]
            for array in given:
                array.flags.writeable = writeable
            offsets, neighbours, tails, heads, labels = given
            Graph.from_edges(tails, heads)
            Graph.from_edges(tails, heads, num_vertices=300)
            graph = Graph.from_csr(offsets, neighbours, weights=tails + heads)
            gpucoarsen.refine(graph, labels, k=2, preset="fast")
    partition(graph, 40)
    warm_up.sweep_one_edge()
    kernels = [
        value
        for name, module in list(sys.modules.items())
        if name.startswith("gpucoarsen.")
        for value in vars(module).values()
        if isinstance(value, Dispatcher) and value.targetoptions.get("nogil")
    ]
    assert sum(bool(kernel.signatures) for kernel in kernels) > 30
    assert [kernel for kernel in kernels if len(kernel.signatures) > 1] == []


def test_a_second_process_compiles_only_while_the_cache_lacks_the_sweeps(monkeypatch):
    started = queue.SimpleQueue()
    partition(complex_network(300, 900), 2, threads=1)
    monkeypatch.setattr(warm_up, "available_threads", lambda: 2)
    monkeypatch.setattr(warm_up.threading, "Thread", lambda **named: started.put(named) or Mock())
    monkeypatch.setattr(jit, "_COMPILED_ELSEWHERE", {})
    warm_up.compile_ahead.__wrapped__()
    assert started.empty()
    monkeypatch.setattr(warm_up, "is_yet_to_be_cached", lambda source: True)
    warm_up.compile_ahead.__wrapped__()
    monkeypatch.undo()

    run = subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda *a, **named: started.put(run(*a, **named)))
    started.get_nowait()["target"]()
    done = started.get_nowait()
    assert (done.returncode, done.stderr) == (0, b"")


def test_with_bounds_checks_on_no_index_is_negative_or_too_large():
    script = """
from gpucoarsen import partition
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.stages import compare_all
from tests.graphs import public

for case in standard_cases(1) + standard_cases(90):
    assert all(comparison.same for comparison in compare_all(CpuBackend(2, grain=1), case))
    for preset in ("fast", "paper"):
        partition(public(case.graph), min(3, len(case.labels)), 1.0, preset=preset)
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1"},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
