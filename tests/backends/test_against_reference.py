"""Every stage of every backend equals the reference, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings

from cpu_reference import postprocessing as reference
from gpucoarsen.arrays import Constraints
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cpu.postprocessing import postprocess
from gpucoarsen.backends.cpu.refinement import counting
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.launch import FINE_GRAIN
from gpucoarsen.verification import stages
from gpucoarsen.verification.comparison import as_csr
from tests.graphs import cases, large_graphs, small_graphs

STAGES = [
    stages.compare_ratings,
    stages.compare_coarsening,
    stages.compare_refinement,
    stages.compare_traffic,
    stages.compare_cut_nets,
    stages.compare_hypergraph,
    stages.compare_placement,
    stages.compare_sampling,
    stages.compare_vectors,
    stages.compare_merging,
]


@pytest.fixture(params=["1 thread", "3 threads", "cuda"])
def backend(request):
    if request.param == "cuda":
        request.getfixturevalue("cuda")
        chosen = CudaBackend(0, CpuBackend(1), FINE_GRAIN)
    else:
        chosen = CpuBackend(int(request.param[0]), grain=1)  # see cpu/test_workers.py
    with chosen.session():
        yield chosen


def check(comparisons):
    for comparison in comparisons:
        assert comparison.same, comparison


@pytest.mark.parametrize("compare", STAGES)
@given(case=cases(small_graphs))
def test_small_graphs(backend, compare, case):
    check(compare(backend, case))


@pytest.mark.parametrize("compare", STAGES)
@settings(max_examples=settings().max_examples // 3)
@given(case=cases(large_graphs))
def test_graphs_of_several_warps_and_blocks(backend, compare, case):
    check(compare(backend, case))


@given(cases(small_graphs | large_graphs))
def test_postprocessing(case):
    csr = as_csr(case.graph)
    limits = [row[0] for row in case.limits]
    constraints = Constraints(
        csr.vertex_weights.reshape(-1, 1),
        np.array(case.fixed, np.int32),
        np.array(limits).reshape(-1, 1),
        np.zeros((len(limits), 1), np.int64),
    )
    found = postprocess(
        csr, np.array(case.sizes), constraints, np.array(case.labels, np.int32), 3, case.key
    )
    expected = reference.postprocess(
        case.graph, case.sizes, case.fixed, limits, case.labels, 3, case.key
    )
    assert found.tolist() == expected


@given(case=cases(small_graphs))
def test_the_tables_that_stand_in_where_masks_would_take_too_much_memory(monkeypatch, case):
    monkeypatch.setattr(counting, "_SPARE_STATES", -(2**62))
    backend = CpuBackend(1)
    with backend.session():
        check(stages.compare_traffic(backend, case))
