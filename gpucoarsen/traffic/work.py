"""Which block adds up each arc, where blocks send partial sums. On the host.

An arc that a row serves is added up by its head's block, and one in a sum by its tail's. An arc is
*free* if either block may take it at no cost in traffic. That holds where both a row and a sum
serve it, and where its row or sum serves no other arc.
"""

import numpy as np

from gpucoarsen.arrays import Digraph, Flags, Floats, Int32s, Int64s
from gpucoarsen.jit.compiler import kernel

_MOST_TURNS, _MOST_SWEEPS = 8, 200


def work_of_vertices(arcs: Digraph, summed: Flags) -> Int64s:
    """The arcs that each vertex brings to its block."""
    tails, heads = _ends(arcs)
    return np.bincount(np.where(summed, tails, heads), minlength=len(arcs.successors.offsets) - 1)


def levelled(arcs: Digraph, labels: Int32s, summed: Flags, shares: Floats) -> Flags:
    """`summed`, with the free arcs dealt so that the blocks' work comes near their shares.

    An arc that changes sides may bring a new row or sum, which frees others. So it takes turns.
    """
    (tails, heads), summed = _ends(arcs), summed.copy()
    work = np.bincount(labels[np.where(summed, tails, heads)], minlength=len(shares))
    cut = np.flatnonzero(labels[tails] != labels[heads])
    tails, heads, own = tails[cut], heads[cut], summed[cut]
    senders, receivers = labels[tails].astype(np.int64), labels[heads].astype(np.int64)
    rows, sums = _numbered(receivers << 32 | tails), _numbered(senders << 32 | heads)
    is_alone = [np.bincount(numbers)[numbers] == 1 for numbers in (rows, sums)]
    pairs = senders * len(shares) + receivers
    for _ in range(_MOST_TURNS):
        is_free = (np.bincount(rows, ~own)[rows] > 0) & (np.bincount(sums, own)[sums] > 0)
        free = np.flatnonzero(is_free | np.where(own, is_alone[1], is_alone[0]))
        fullest = (work / shares).max()
        own[free] = _dealt(pairs[free], own[free], shares, work)
        if (work / shares).max() == fullest:
            break
    summed[cut] = own
    return summed


def _dealt(pairs: Int64s, summed: Flags, shares: Floats, work: Int64s) -> Flags:
    """Which of these free arcs go into sums. It changes `work` to match."""
    order, dealt = np.lexsort((~summed, pairs)), summed.copy()  # so that few arcs change sides
    distinct, firsts, counts = np.unique(pairs[order], return_index=True, return_counts=True)
    pair_of = np.repeat(np.arange(len(distinct)), counts)
    in_sums = np.bincount(pair_of[summed[order]], minlength=len(distinct))
    _level(distinct // len(shares), distinct % len(shares), counts, shares, in_sums, work)
    dealt[order] = np.arange(len(order)) - firsts[pair_of] < in_sums[pair_of]
    return dealt


def _ends(arcs: Digraph) -> tuple[Int32s, Int32s]:
    offsets, heads = arcs.successors
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets)), heads


def _numbered(keys: Int64s) -> Int64s:
    return np.unique(keys, return_inverse=True)[1]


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
