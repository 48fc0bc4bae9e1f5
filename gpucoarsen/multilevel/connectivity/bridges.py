"""Joins the fixed vertices of each block by paths. On the host."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s
from gpucoarsen.multilevel.connectivity.pieces import in_strays

_OWN_STEP = 0.01  # the length of a step within the block; one through another block has 1


def bridged(
    graph: Csr, components: Int32s, labels: Int32s, fixed: Int32s, blocks_per_machine: int
) -> tuple[Int32s, Int32s]:
    """New labels, and `fixed` with the paths in it. Where other paths bar the way, there is none.

    Block by block, a shortest path leads from each fixed vertex to one in the block's main piece.
    """
    from scipy.sparse import csgraph, csr_array  # slow to import, and most runs never need it

    labels, fixed, heads, n = labels.copy(), fixed.copy(), graph.neighbours, len(labels)
    is_stray, is_done = in_strays(graph, components, labels, fixed >= 0), set[int]()
    waiting = np.unique(fixed[is_stray & (fixed >= 0)]).tolist()
    while waiting:
        block = waiting.pop()
        members = np.flatnonzero(fixed == block)
        members = members[np.argsort(is_stray[members], kind="stable")]
        roots = members[np.unique(components[members], return_index=True)[1]]
        is_open = (fixed < 0) & (labels // blocks_per_machine == block // blocks_per_machine)
        steps = np.where(labels == block, _OWN_STEP, np.where(is_open, 1.0, np.inf))
        ways = csr_array((steps[heads], heads, graph.offsets), (n, n))
        _, before, _ = csgraph.dijkstra(
            ways, indices=roots, min_only=True, return_predecessors=True
        )
        while len(members := np.unique(before[members][before[members] >= 0])):
            members = members[fixed[members] < 0]
            labels[members] = fixed[members] = block
        is_done.add(block)
        if not waiting:  # the paths may have cut other blocks apart
            is_stray = in_strays(graph, components, labels, fixed >= 0)
            waiting = sorted(set(fixed[is_stray & (fixed >= 0)].tolist()) - is_done)
    return labels, fixed
