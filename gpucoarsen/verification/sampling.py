"""Neighbour sampling and its nets against `cpu_reference`, on one graph."""

from collections.abc import Iterator

import numpy as np

from cpu_reference import sampling
from gpucoarsen.arrays import Batches, Bundles, Hops
from gpucoarsen.backends.protocol import FULL_SHARE, Backend
from gpucoarsen.traffic.sampling.rehearsal import sampling_nets
from gpucoarsen.verification.comparison import (
    Case,
    Comparison,
    as_digraph,
    as_rows,
    compare_nets,
    int32s,
    lists_of,
)

# Each has the fanouts for up to three edge types, and the share of the vertices that is kept.
_JOBS = (
    ([[2, 0, 1], [2**31, 3, 2]], FULL_SHARE),
    ([[4, 1, 2], [3, 3, 0], [2, 5, 1]], FULL_SHARE // 2),
)


def compare_sampling(backend: Backend, case: Case) -> Iterator[Comparison]:
    """Every third vertex is a seed, and those of one block are a batch."""
    graph = case.digraph if case.key % 2 else case.graph
    types = 1 + case.key % 3
    up = backend.upload
    listed = sampling.bundles_of(graph, lambda u, v: (u + v // 2) % types)
    bundles = up(_as_bundles(listed))
    seeds = [[v for v in graph.vertices[::3] if case.labels[v] % 4 == row] for row in range(4)]
    keys = [case.key >> row for row in range(4)]
    batches = up(Batches(as_rows(seeds), np.array(keys, np.int64)))
    for resamples in (False, True):
        for fanouts, share in _JOBS:
            hops, rule = up(Hops(np.array(fanouts), resamples)), sampling.Hops(fanouts, resamples)
            met = backend.download(backend.sample_batches(bundles, batches, hops, share))
            expected = [
                sorted(sampling.sample_batch(listed, own, rule, key, share))
                for own, key in zip(seeds, keys)
            ]
            yield Comparison("sampling", [sorted(row) for row in lists_of(met)], expected)

    # Each batch is now a step, and each of its seeds the target of an edge.
    steps = [[[v, v // 2] for v in own] for own in seeds]
    examples = np.array([ends for step in steps for ends in step], np.int32)
    step_of = int32s([number for number, step in enumerate(steps) for _ in step])
    successors = up(as_digraph(graph)).successors
    found = sampling_nets(backend, successors, bundles, hops, examples, step_of, case.key, share)
    nets = sampling.sampling_nets(graph, listed, steps, rule, case.key, share)
    yield compare_nets(backend, found, nets, len(listed))


def _as_bundles(listed: list[list[sampling.Bundle]]) -> Bundles:
    flat = [bundle for own in listed for bundle in own]
    firsts = np.cumsum([0, *map(len, listed)])
    return Bundles(firsts, int32s([b.edge_type for b in flat]), as_rows([b.tails for b in flat]))
