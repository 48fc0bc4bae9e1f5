"""A hypergraph's nets, guide and figures against `cpu_reference`."""

from collections.abc import Iterator

import numpy as np

from cpu_reference import hypergraph
from gpucoarsen.arrays import Incidence
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.traffic.hypergraph.guide import guide_of
from gpucoarsen.traffic.hypergraph.owners import owned_nets
from gpucoarsen.verification.comparison import (
    Case,
    Comparison,
    as_csr,
    as_rows,
    compare_nets,
    int32s,
)


def compare_hypergraph(backend: Backend, case: Case) -> Iterator[Comparison]:
    """Each vertex's neighbours are a net. So some nets are equal, and some have one pin or none."""
    graph, n, k = case.graph, len(case.labels), len(case.limits)
    listed = [(frozenset(row), size) for row, size in zip(graph.adjacency, graph.vertex_weights)]
    pins = as_rows([sorted(pins) for pins, _ in listed])
    incidence = backend.upload(Incidence(pins, np.array(graph.vertex_weights, np.int64)))

    volumes = np.array(hypergraph.block_volumes(listed, case.labels, k), np.int64)
    figures = backend.measure_nets(incidence, backend.upload(int32s(case.labels)), k)
    yield Comparison("metrics", figures, (volumes, hypergraph.cut(listed, case.labels)))

    found, expected = owned_nets(backend, incidence, n), hypergraph.owned_nets(listed, n)
    comparison = compare_nets(backend, found, expected, n)
    yield comparison
    if comparison.same:
        guide = as_csr(hypergraph.guide(expected, n), bare=False)
        yield Comparison("guide", backend.download(guide_of(backend, found)), guide)
