"""A bisection grown from one vertex, always by the neighbour that adds least to the cut."""

import numpy as np

from gpucoarsen.arrays import Array, Csr
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import int32, int64
from gpucoarsen.multilevel.refinement.fm import Bisection, flip, start_bisection
from gpucoarsen.multilevel.refinement.gain_queue import ABSENT, pop, update


def grow_bisection(graph: Csr, limits: Array, key: int) -> Array:
    n = len(graph.vertex_weights)
    bisection, _ = start_bisection(graph, np.ones(n, np.int32), limits)
    share = int(graph.vertex_weights.sum()) * int(limits[0]) // max(int(limits.sum()), 1)
    _grow(graph, bisection, share, key % n)
    return bisection.sides


@kernel
def _grow(graph: Csr, bisection: Bisection, share: int, first: int) -> None:
    queues, n, rest = bisection.queues, len(bisection.sides), int64(1)
    for step in range(n):
        seed = int32((first + step) % n)  # a new one whenever a component is used up
        if queues.places[seed] == ABSENT:
            update(queues, rest, seed)
        while queues.lengths[rest]:
            if bisection.weights[0] >= share:
                return
            v = pop(queues, rest)
            if bisection.weights[0] + graph.vertex_weights[v] <= bisection.limits[0]:
                flip(graph, bisection, v)
