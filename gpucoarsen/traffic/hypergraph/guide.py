"""The graph by which a hypergraph's vertices are clustered. On the host.

Two vertices are joined by the sum of weight / (size - 1) ** 0.75 over the nets that they share. The
usual exponent is 1, but then clusters tear more of the large nets apart. So that the graph grows
only with the pins, a pin of a large net is joined with just a few of the others.
"""

import numpy as np

from gpucoarsen.arrays import Csr, Int64s, Nets, Rows
from gpucoarsen.backends.choice import on_the_host
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import offsets_of, row

_PARTNERS = 10  # of a pin in a large net. It is even
_HUGE = 1000  # a net with more pins says nothing about any two of them
_UNIT = 840  # the edge weight that stands for 1


def guide_of(nets: Nets) -> Csr:
    """Its vertex weights are all 1."""
    n, others = len(nets.owned) - 1, np.diff(nets.pins.offsets)
    owners = np.repeat(np.arange(n, dtype=np.int32), np.diff(nets.owned))
    ring = Rows(
        nets.pins.offsets + np.arange(len(others) + 1),
        np.insert(nets.pins.entries, nets.pins.offsets[:-1], owners),
    )
    partners = np.minimum(others, _PARTNERS) * (others < _HUGE)
    degrees = np.bincount(ring.entries, np.repeat(partners, others + 1), n).astype(np.int64)
    offsets = offsets_of(degrees)
    graph = Csr(
        offsets,
        np.empty(offsets[-1], np.int32),
        np.empty(offsets[-1], np.int64),
        np.ones(n, np.int64),
    )
    divisors = np.sqrt(others * np.sqrt(others))  # the last bit of `pow` differs among machines
    weights = np.maximum(nets.weights * _UNIT / divisors, 1).astype(np.int64)
    _join_pins(ring, partners, weights, offsets[:-1].copy(), graph)
    with on_the_host() as backend:  # this merges the edges between the same two vertices
        return backend.sort_rows(backend.contract(graph, np.arange(n, dtype=np.int32), n))


@kernel
def _join_pins(ring: Rows, partners: Int64s, weights: Int64s, cursors: Int64s, graph: Csr) -> None:
    """Gives each pin of a net so many arcs, at its cursor.

    With the net's pins in a ring, they lead the same random steps forwards and backwards. So each
    arc has its reverse.
    """
    for net in range(len(partners)):
        first, size = ring.offsets[net], len(row(ring.offsets, net))
        for number in range(partners[net]):
            step = number + 1
            if partners[net] < size - 1:
                step = 1 + draw(net, number >> 1) % (size - 1)
                step = size - step if number & 1 else step
            for place in range(size):
                v, other = int64(ring.entries[first + place]), place + step
                graph.neighbours[cursors[v]] = ring.entries[first + other - size * (other >= size)]
                graph.edge_weights[cursors[v]] = weights[net]
                cursors[v] += 1
