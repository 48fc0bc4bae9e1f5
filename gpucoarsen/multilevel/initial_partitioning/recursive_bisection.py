"""k blocks from any method of bisection."""

from collections.abc import Callable

import numpy as np

from gpucoarsen.arrays import Array, Csr
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.rows import row, weight_of
from gpucoarsen.randomness import Stage, derive

# (graph, the two sides' weight limits, key) -> 0 or 1 per vertex. All on the host.
Bisector = Callable[[Csr, Array, int], Array]


def bisect_recursively(graph: Csr, limits: Array, bisect: Bisector, key: int) -> Array:
    n, k = len(graph.vertex_weights), len(limits)
    if k == 1 or n == 0:
        return np.zeros(n, np.int32)
    sides = bisect(graph, _side_limits(int(graph.vertex_weights.sum()), limits), key)
    if k == 2:
        return sides
    labels = np.empty(n, np.int32)
    for side, (first, end) in enumerate([(0, k // 2), (k // 2, k)]):
        inside = sides == side
        part_key = derive(key, Stage.BISECTION, side)
        part = bisect_recursively(subgraph(graph, inside), limits[first:end], bisect, part_key)
        labels[inside] = first + part
    return labels


def _side_limits(weight: int, limits: Array) -> Array:
    """Each side's share of the weight, and as much of its slack as this one bisection may use."""
    halves = np.split(limits, [len(limits) // 2])
    capacities = [sum(half.tolist()) for half in halves]
    sides = []
    for half, capacity in zip(halves, capacities):
        share = -(-weight * capacity // max(sum(capacities), 1))
        bisections_left = 1 + (len(half) - 1).bit_length()
        sides.append(min(share + max(capacity - share, 0) // bisections_left, weight))
    return np.array(sides, np.int64)


def subgraph(graph: Csr, inside: Array) -> Csr:
    numbers = np.where(inside, np.cumsum(inside, dtype=np.int32) - 1, -1)
    weights, room = graph.vertex_weights[inside], np.diff(graph.offsets)[inside].sum()
    part = Csr(
        np.zeros(len(weights) + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int64),
        weights,
    )
    _copy_arcs(graph, numbers, part)
    arcs = part.offsets[-1]
    return Csr(part.offsets, part.neighbours[:arcs], part.edge_weights[:arcs], weights)


@kernel
def _copy_arcs(graph: Csr, numbers: Array, part: Csr) -> None:
    count = 0
    for u in range(len(numbers)):
        if numbers[u] >= 0:
            for arc in row(graph.offsets, u):
                part.neighbours[count] = numbers[graph.neighbours[arc]]
                part.edge_weights[count] = weight_of(graph, arc)
                count += part.neighbours[count] >= 0
            part.offsets[numbers[u] + 1] = count
