"""The paths that only large graphs take, and the memory that more threads may use."""

import tracemalloc

import numpy as np
import pytest

from gpucoarsen.arrays import Digraph
from gpucoarsen.backends.cpu import clusters
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.jit import workers
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.stages import compare_coarsening, compare_refinement


@pytest.mark.parametrize("threads", [1, 3])
def test_hashed_rows_and_small_pieces_equal_the_reference(monkeypatch, threads):
    monkeypatch.setattr(clusters, "_CACHED_SLOTS", 1)
    monkeypatch.setattr(workers, "_SMALL_PIECE", 64)
    factors, seen = set(), clusters.Seen
    monkeypatch.setattr(clusters, "Seen", lambda *fields: factors.add(fields[1]) or seen(*fields))
    backend = CpuBackend(threads, grain=1)
    with backend.session():
        for case in standard_cases(250)[1:5]:
            for compare in (compare_coarsening, compare_refinement):
                assert [found.stage for found in compare(backend, case) if not found.same] == []
    assert len(factors) > 1


def peak_bytes(threads, graph):
    backend, n = CpuBackend(threads, grain=1000), len(graph.vertex_weights)
    coarse_of = np.arange(n, dtype=np.int32) // 2
    with backend.session():
        tracemalloc.start()
        backend.sort_rows(backend.contract(graph, coarse_of, n // 2))
        backend.contract_nets(
            backend.volume_nets(Digraph.both_ways(graph), graph.vertex_weights), coarse_of, n // 2
        )
        backend.cut_conductance(
            graph, backend.spanning_forest(graph, backend.contrast(graph, 32, 0), 0)
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


def test_scratch_does_not_grow_as_threads_times_vertices():
    graph = data_of(complex_network(300_000, 600_000)).csr
    peak_bytes(2, data_of(complex_network(100, 200)).csr)  # loads the code
    one_word_for_each = 8 * 64 * 300_000
    assert peak_bytes(64, graph) - peak_bytes(2, graph) < one_word_for_each / 8
