"""A first block for each vertex that has none. Annealing then finds it a better one."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import row


def placed(graph: Csr, labels: Int32s, k: int, key: int) -> Int32s:
    """On the host. Each label -1 gives way to that of a nearby vertex."""
    labels, waiting = labels.copy(), np.flatnonzero(labels < 0)
    _place(graph, labels, waiting, np.empty(len(waiting), np.int64), k, key)
    return labels


@kernel
def _place(graph: Csr, labels: Int32s, waiting: Int64s, queue: Int64s, k: int, key: int) -> None:
    """The waiting vertices that have a placed neighbour take the block of a random one.

    From those, the blocks spread breadth first. A component that is all new gets a random block.
    """
    end = 0
    for v in waiting:
        best = -1
        for arc in row(graph.offsets, v):
            lot = draw(key, arc)
            if labels[graph.neighbours[arc]] >= 0 and lot > best:
                best, labels[v] = lot, labels[graph.neighbours[arc]]
        if best >= 0:
            queue[end], end = v, end + 1
    done = 0
    for seed in waiting:
        while done < end or labels[seed] < 0:
            if done == end:
                labels[seed], queue[end], end = draw(key, -1 - seed) % k, seed, end + 1
            u, done = queue[done], done + 1
            for arc in row(graph.offsets, u):
                v = int64(graph.neighbours[arc])
                if labels[v] < 0:
                    labels[v], queue[end], end = labels[u], v, end + 1
