"""Kernels are compiled once, whatever the input, and stay within their arrays."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from numba.core.dispatcher import Dispatcher

import gpucoarsen
from gpucoarsen import Graph, partition
from gpucoarsen.graph.generator import complex_network

ONE_KERNEL = "import numpy, gpucoarsen.jit.rows as rows; rows.hashes(1, numpy.arange(3))"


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
    kernels = [
        value
        for name, module in list(sys.modules.items())
        if name.startswith("gpucoarsen.")
        for value in vars(module).values()
        if isinstance(value, Dispatcher) and value.targetoptions.get("nogil")
    ]
    assert sum(bool(kernel.signatures) for kernel in kernels) > 30
    assert [kernel for kernel in kernels if len(kernel.signatures) > 1] == []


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
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
