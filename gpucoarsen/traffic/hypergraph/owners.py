"""From a hypergraph's nets to the search's, which have owners. See cpu_reference/hypergraph.py."""

from gpucoarsen.arrays import Incidence, Int32s, Nets, Rows
from gpucoarsen.backends.protocol import TrafficStages

_WEIGHT_BITS = 29  # of all nets together


def owned_nets(backend: TrafficStages, incidence: Incidence, n: int) -> Nets:
    """Each net gets one of its pins as its owner. Equal nets get the same one, and so merge."""
    xp, (pins, weights) = backend.xp, incidence
    weights = weights * (pins.offsets[1:] - pins.offsets[:-1] > 1)
    shift = max(int(weights.sum()).bit_length() - _WEIGHT_BITS, 0)
    # At first, net i belongs to a vertex n + i of its own. Contraction joins that with the owner.
    owned = xp.concatenate([xp.zeros(n, "int64"), xp.arange(len(weights) + 1)])
    coarse_of = xp.concatenate([xp.arange(n, dtype="int32"), _owners(backend, pins)])
    unmerged = Nets(owned, -(-weights >> shift), weights[:0], pins, incident=pins, mutual=False)
    return backend.contract_nets(unmerged, coarse_of, n)


def _owners(backend: TrafficStages, pins: Rows) -> Int32s:
    """A net without pins gets any vertex."""
    xp, starts, ends = backend.xp, pins.offsets[:-1], pins.offsets[1:]
    sums = xp.concatenate([xp.zeros(1, "int64"), xp.cumsum(backend.hashes(0, pins.entries) >> 32)])
    places = backend.hashes(1, sums[ends] - sums[starts]) % xp.maximum(ends - starts, 1)
    return xp.concatenate([pins.entries, xp.zeros(1, "int32")])[starts + places]
