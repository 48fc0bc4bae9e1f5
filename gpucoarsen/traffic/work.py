"""Which block adds up each arc, where blocks send partial sums. On the host.

An arc that a row serves is added up by its head's block, and one in a sum by its tail's. Where both
a row and a sum could serve it, either block may take it at no cost in traffic.
"""

import numpy as np

from gpucoarsen.arrays import Digraph, Flags, Floats, Int32s, Int64s
from gpucoarsen.jit.compiler import kernel

_MOST_SWEEPS = 200


def work_of_vertices(arcs: Digraph, summed: Flags) -> Int64s:
    """The arcs that each vertex brings to its block."""
    tails, heads = _ends(arcs)
    return np.bincount(np.where(summed, tails, heads), minlength=len(arcs.successors.offsets) - 1)


def levelled(arcs: Digraph, labels: Int32s, summed: Flags, shares: Floats) -> Flags:
    """`summed`, with the free arcs dealt so that the blocks' work comes nearest to their shares."""
    (tails, heads), k, summed = _ends(arcs), len(shares), summed.copy()
    work = np.bincount(labels[np.where(summed, tails, heads)], minlength=k)
    cut = np.flatnonzero(labels[tails] != labels[heads])
    tails, heads = tails[cut], heads[cut]
    senders, receivers = labels[tails].astype(np.int64), labels[heads].astype(np.int64)
    is_free = _is_among(receivers << 32 | tails, ~summed[cut])
    is_free &= _is_among(senders << 32 | heads, summed[cut])
    pairs = (senders * k + receivers)[is_free]
    order = np.argsort(pairs, kind="stable")
    free = cut[is_free][order]
    pairs, firsts, counts = np.unique(pairs[order], return_index=True, return_counts=True)
    pair_of = np.repeat(np.arange(len(pairs)), counts)
    in_sums = np.bincount(pair_of[summed[free]], minlength=len(pairs))
    _level(pairs // k, pairs % k, counts, shares, in_sums, work)
    # Of each pair's free arcs, those that were in sums come first. So few change sides.
    free = free[np.lexsort((~summed[free], pair_of))]
    summed[free] = np.arange(len(free)) - firsts[pair_of] < in_sums[pair_of]
    return summed


def _ends(arcs: Digraph) -> tuple[Int32s, Int32s]:
    offsets, heads = arcs.successors
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets)), heads


def _is_among(keys: Int64s, is_chosen: Flags) -> Flags:
    """Whether each key is also that of a chosen entry."""
    distinct, numbers = np.unique(keys, return_inverse=True)
    return np.bincount(numbers[is_chosen], minlength=len(distinct))[numbers] > 0


@kernel
def _level(
    senders: Int64s,
    receivers: Int64s,
    counts: Int64s,
    shares: Floats,
    in_sums: Int64s,
    work: Int64s,
) -> None:
    """Each pair of blocks in turn splits its free arcs so that both are equally full."""
    for _ in range(_MOST_SWEEPS):
        has_changed = False
        for pair in range(len(counts)):
            sender, receiver = senders[pair], receivers[pair]
            both = work[sender] + work[receiver]
            fair = both * (shares[sender] / (shares[sender] + shares[receiver]))
            more = min(max(int(fair - work[sender]), -in_sums[pair]), counts[pair] - in_sums[pair])
            in_sums[pair] += more
            work[sender] += more
            work[receiver] -= more
            has_changed |= more != 0
        if not has_changed:
            return
