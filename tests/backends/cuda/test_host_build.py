"""The checks that stand in for a GPU can fail, and the kernels pass them under sanitizers."""

import mmap
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.launch import FINE_GRAIN, Launcher
from gpucoarsen.backends.cuda.source import FILES, kernel_source
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.stages import compare_all
from tests.backends.cuda.host import build
from tests.backends.cuda.host import cupy_stand_in as cupy

MAP_NORESERVE = 0x4000
# (file, right, wrong, the stage that must catch it)
FAULTS = [
    ("common.cuh", "& 1023", "& 511", "spanning forest"),
    ("common.cuh", "(i64)atomicAdd((u64*)address", "(i64)racyAdd((u64*)address", "contrast"),
    ("histogram.cu", "before + low < before", "before + low < 1", "refinement"),
    ("rows.cu", "row - lane() + holder", "row - lane()", "contrast"),
    ("row_sets.cu", "sorted_weights[place] =", "sorted_weights[i] =", "contraction"),
    ("contrast.cu", "if (depth & 2)", "if (depth & 4)", "contrast"),
    (
        "forest.cu",
        "distances[h] > distances[h ^ 1]",
        "distances[h] < distances[h ^ 1]",
        "spanning forest",
    ),
    ("conductance.cu", "    visit(v);\n", "", "path minima"),
    ("ratings.cu", "unit / 10000", "unit / 10001", "algebraic distance"),
    (
        "matching.cu",
        "if (beaten > offer) return suitor;",
        "if (beaten > offer) return -1;",
        "matching",
    ),
    ("label_propagation.cu", "? 1 << 25 :", "? 0 :", "label propagation"),
    ("vectors.cu", "matrix.values[entry] * term : term", "term : term", "products"),
    ("smoothing.cu", "* reciprocal), 1.0)", "* reciprocal), 2.0)", "smoothing"),
    ("merging.cu", "|| !weight_of(graph, arc)) return", ") return", "merging"),
    ("contraction.cu", "add(&weights[place]", "racyAdd(&weights[place]", "contraction"),
    ("metrics.cu", "weight += weight_of(graph, arc)", "++weight", "metrics"),
    ("sparsification.cu", "greater(odds_of", "lesser(odds_of", "sparsification"),
    ("nets.cu", "1] > pins.offsets[net]", "1] >= pins.offsets[net]", "nets"),
    ("hypergraph.cu", "step = size - step", "step = size - 1", "guide"),
    ("placement.cu", "offer > peek(&offers[u])", "peek(&offers[u]) < 0", "placement"),
    ("partial_sums.cu", "*grew = 1;", "", "minimum cover"),
    ("sampling.cu", "return a == 1;", "return a <= 2;", "sampling"),
    ("targets.cu", "later ? later : present", "later | present", "refinement"),
    (
        "pin_counts.cu",
        "atomicAdd(&cells[cell + 1], 1)",
        "racyAdd(&cells[cell + 1], 1)",
        "refinement",
    ),
    ("prices.cu", "floor = PRICE_FLOOR;", "floor = 0;", "refinement"),
    ("proposals.cu", "add(&whole[i], sums[i])", "whole[i] = sums[i]", "refinement"),
    ("proposals.cu", "choice.allowed -= migration", "migration", "refinement"),
    ("proposals.cu", "to.d = old;", ";", "refinement"),
    ("prices.cu", "capped(rise) - capped(fall)", "capped(rise)", "refinement"),
    ("proposals.cu", "record.spread - leaves > 1", "record.spread > 1", "refinement"),
    ("messages.cu", "record.spread - leaves", "record.spread", "refinement"),
    ("refinement.cu", "capped(gained) <= 0", "capped(gained) < 0", "refinement"),
]


def first_difference(n, **settings):
    with cupy.installed(**settings):
        backend = CudaBackend(0, CpuBackend(1), FINE_GRAIN)
        with backend.session():
            found = (
                c.stage
                for case in standard_cases(n)
                for c in compare_all(backend, case)
                if not c.same
            )
            return next(found, None)


def test_every_kernel_file_has_a_fault():
    assert {fault[0] for fault in FAULTS} == set(FILES)


@pytest.mark.parametrize(("file", "right", "wrong", "stage"), FAULTS)
def test_a_small_fault_is_caught(file, right, wrong, stage):
    def edit(source):
        before, marker, after = source.partition(f'#line 1 "{file}"')
        assert right in after.split("#line")[0]
        return before + marker + after.replace(right, wrong, 1)

    assert first_difference(80, edit=edit, flags=("-O0",)) == stage


def test_no_kernel_upsets_the_address_or_undefined_behaviour_sanitizer():
    runtimes = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    script = (
        "from tests.backends.cuda.test_host_build import build, first_difference;"
        "print(first_difference(36, flags=build.SANITISED))"
    )
    environment = {**os.environ, "LD_PRELOAD": ":".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0"}
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=environment,
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, "None\n"), done.stderr[-4000:]


def test_a_shuffle_that_some_lanes_miss_is_an_error(usage):
    source = kernel_source() + "KERNEL uneven(i64* out) { if (lane() < 5) *out = warp_sum(1); }\n"
    cupy.settings.flags = ("-O0",)
    with pytest.raises(build.LaunchError, match="not all threads"):
        Launcher(cupy, source)("uneven", 32, cupy.zeros(1, "int64"))


def test_a_wide_atomic_in_shared_memory_is_an_error(usage):
    source = kernel_source() + "KERNEL wide(i64* out) { __shared__ i64 n; *out = add(&n, 1); }\n"
    cupy.settings.flags = ("-O0",)
    with pytest.raises(build.LaunchError, match="64-bit atomic in shared memory"):
        Launcher(cupy, source)("wide", 32, cupy.zeros(1, "int64"))


def test_a_launch_refuses_what_cupy_would_pass_unchecked(usage):
    launch, good = Launcher(cupy, kernel_source()), cupy.zeros(8, "int32")
    for wrong in (cupy.zeros(8, "int64"), cupy.zeros(16, "int32")[::2], np.zeros(8, np.int32), 0):
        with pytest.raises(TypeError, match="lead_pairs: mates must be a contiguous int32"):
            launch("lead_pairs", 8, wrong, 8, good)
    for arguments in ((good, 8), (good, 8.0, good), (good, good[0], good)):
        with pytest.raises(TypeError):
            launch("lead_pairs", 8, *arguments)
    launch("lead_pairs", 0, good, 0, good)
    assert not usage.launches


def test_the_stand_in_refuses_what_cupy_gets_silently_wrong(usage):
    values = cupy.arange(3)
    with pytest.raises(IndexError):
        values[values + 1]
    with pytest.raises(ValueError, match="no defined winner"):
        values[values * 0] = cupy.arange(3)
    with pytest.raises(TypeError):
        values + np.arange(3)
    with pytest.raises(TypeError):
        np.asarray(values)
    assert cupy.empty(3, "int32").get().all()


def test_arc_offsets_past_2_to_the_31():
    """A path 1-2-3 whose arcs lie behind 2**31 arcs of vertex 0, in memory never touched."""
    far = 2**31 + 256
    with cupy.installed(first_block=far // 256):
        launch = Launcher(cupy, kernel_source())

        def per_arc(dtype, values=0):
            size, unreserved = (
                (far + 4) * np.dtype(dtype).itemsize,
                mmap.MAP_PRIVATE | MAP_NORESERVE,
            )
            memory = np.frombuffer(mmap.mmap(-1, size, unreserved), dtype)
            memory[far:] = values
            return cupy.ndarray(memory)

        offsets, tails = cupy.asarray([0, far, far + 1, far + 3, far + 4]), per_arc("int32")
        launch("find_rows", far + 4, offsets, 4, far + 4, tails)
        assert tails[far:].get().tolist() == [1, 2, 2, 3]

        heads, weights = per_arc("int32", [2, 1, 3, 2]), per_arc("int64", [5, 5, 7, 7])
        arcs = offsets, heads, weights, cupy.full(4, 1, "int64"), tails, 4, far + 4, True
        ratings = per_arc("float64", 2.0)
        launch("rate_arcs", far + 4, arcs, ratings)
        assert ratings[far:].get().tolist() == [10, 10, 14, 14]

        contrast = per_arc("uint16")
        launch("lesser_direction", far + 4, arcs, per_arc("int32", [4, 9, 3, 1]), contrast)
        assert contrast[far:].get().tolist() == [4, 4, 1, 1]

        cheapest = cupy.full(4, 2**63 - 1, "int64")
        launch(
            "find_cheapest_edges",
            far + 4,
            arcs,
            contrast,
            0,
            cupy.arange(4, dtype="int32"),
            cheapest,
        )
        assert (cheapest[1:].get() % 2**38).tolist() == [far, far + 2, far + 2]
