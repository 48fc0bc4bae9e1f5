"""Kernels are compiled once, whatever the input, and stay within their arrays."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import gpucoarsen
from gpucoarsen import Graph, partition
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.jit.compiler import Kernel

EVERY_KERNEL = """
import gc, importlib, pkgutil, gpucoarsen
from gpucoarsen.cli.compiling import TASKS
from gpucoarsen.jit.compiler import Kernel

for task in TASKS:
    task()
for module in pkgutil.walk_packages(gpucoarsen.__path__, "gpucoarsen."):
    if not module.name.endswith(("__main__", ".pyg", ".torch")):  # two need PyTorch
        importlib.import_module(module.name)
kernels = [value for value in gc.get_objects() if type(value) is Kernel]
print(len(kernels) > 50, [kernel.__name__ for kernel in kernels if not kernel.compiled])
"""


def python(*arguments, **variables):
    command, environment = [sys.executable, *arguments], {**os.environ, **variables}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_after_the_command_compile_every_kernel_is_in_the_cache():
    assert "all kernels are compiled" in python("-m", "gpucoarsen", "compile").stdout
    done = python("-c", EVERY_KERNEL)
    assert (done.stdout, done.stderr) == ("True []\n", "")


def test_an_untested_release_of_numba_gets_none_of_the_overrides():
    script = (
        "import sys, numba; numba.__version__ = '0.99.0'; import gpucoarsen.jit.rows;"
        "print('gpucoarsen.jit.numba_overrides' in sys.modules)"
    )
    assert python("-c", script).stdout == "False\n"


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
        if isinstance(value, Kernel) and value.compiled
    ]
    assert len(kernels) > 30
    assert [kernel for kernel in kernels if len(kernel.compiled.signatures) > 1] == []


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


def test_every_kernel_says_what_it_computes():
    for path in Path(gpucoarsen.__file__).parent.rglob("*.py"):
        for node in ast.parse(path.read_text()).body:
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ())):
                assert ast.get_docstring(node), f"{path.name}: {node.name}"
    assert not re.findall(r"^(?!//).*\n(?:LEAN_)?KERNEL (\w+)", kernel_source(), re.MULTILINE)
