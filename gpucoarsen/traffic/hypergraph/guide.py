"""The graph by which a hypergraph's vertices are clustered. See cpu_reference/hypergraph.py."""

import numpy as np

from gpucoarsen.arrays import Csr, Incidence, Nets, Rows
from gpucoarsen.backends.protocol import Backend

_PARTNERS = 10  # of a pin in a large net. It is even
_LARGE = 1000  # a larger net that holds most vertices says nothing about any two of them
_UNIT = 840  # the edge weight that stands for 1


def guide_of(backend: Backend, nets: Nets) -> Csr:
    """Its vertex weights are all 0."""
    xp, others = backend.xp, nets.pins.offsets[1:] - nets.pins.offsets[:-1]
    n, sizes = len(nets.owned) - 1, np.arange(1 + (int(others.max()) if len(others) else 0))
    divisors = np.sqrt(sizes * np.sqrt(sizes))  # the last bit of `pow` differs among machines
    weights = xp.maximum(nets.weights * _UNIT / backend.upload(divisors)[others], 1).astype("int64")
    rings = Incidence(_rings(backend, nets), weights)
    pins = backend.join_pins(
        rings, xp.minimum(others, _PARTNERS) * (others < max(_LARGE, 2 * n // 3))
    )
    # The pins of one vertex merge, and so do the edges between the same two vertices.
    guide = backend.contract(pins, rings.pins.entries, n)
    del pins
    return backend.sort_rows(guide)


def _rings(backend: Backend, nets: Nets) -> Rows:
    """Each net's owner, and then its other pins in ascending order."""
    xp, count = backend.xp, len(nets.weights)
    offsets, listed = backend.transpose(nets.incident, count)
    offsets = offsets + xp.arange(count + 1)
    entries, is_listed = xp.empty(len(listed) + count, "int32"), xp.full(len(listed) + count, True)
    is_listed[offsets[:-1]] = False
    entries[is_listed] = listed
    entries[offsets[:-1]] = xp.searchsorted(nets.owned[1:], xp.arange(count), "right")
    return Rows(offsets, entries)
