"""Candidates for a merge that need not be neighbours: vertices whose points probably lie near.

An exact search would take quadratic time. So random hyperplanes cut the space into cells, the
vertices are sorted by cell, and each looks at those next to it in that order.
"""

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s
from gpucoarsen.backends.protocol import PANEL, Backend
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.coarsening.embedded.algebra import noise
from gpucoarsen.multilevel.coarsening.merges import arcs_to

_PLANES = 2 * PANEL
_REACH = 8  # places in the order, to each side


def lookalikes(backend: Backend, points: Floats, groups: Int32s, key: int) -> Csr:
    """Arcs to the candidates. Each has its reverse, and some are repeated or loops."""
    xp, (n, width) = backend.xp, points.shape
    heights = backend.combine(points, noise(backend, width, _PLANES, key))
    # Each plane passes through a random point, so that the cells are smallest where most lie.
    planes = np.arange(_PLANES)
    levels = heights.reshape(-1)[backend.upload(hashes(key + 1, planes) % n * _PLANES + planes)]
    cells = ((heights > levels) * backend.upload(1 << planes)).sum(axis=1)
    order = xp.argsort(heights[:, 0].copy(), kind="stable")  # within a cell
    del heights
    cells |= groups.astype("int64") << _PLANES
    order = order[xp.argsort(cells[order], kind="stable")].astype("int32")

    places = xp.empty(n, "int64")
    places[order] = xp.arange(n, dtype="int64")
    steps = backend.upload(np.r_[-_REACH:0, 1 : _REACH + 1])
    nearby = xp.minimum(xp.maximum(places.reshape(-1, 1) + steps, 0), n - 1)
    return arcs_to(xp, order[nearby.reshape(-1)], 2 * _REACH)
