"""The last resort for balance: bin packing, which looks at weights and not at edges. On the host.

It runs when refinement has left a block empty or overweight, which takes blocks of very few
vertices or very uneven weights. With equal weights it always succeeds.
"""

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.rows import sum_by
from gpucoarsen.backends.cpu.runtime.intrinsics import int64
from gpucoarsen.backends.cpu.runtime.jit import helper, kernel

_SEARCH_STEPS = 20_000_000


def pack(weights: Array, fixed: Array, limits: Array, labels: Array) -> Array:
    """A balanced partition that differs little from `labels`, or `labels` if none was found."""
    free = np.flatnonzero(fixed < 0)
    order = free[np.argsort(-weights[free], kind="stable")]
    room = limits - sum_by(fixed[fixed >= 0], weights[fixed >= 0], len(limits))
    # First all vertices try to stay, then only those that are too light to cause trouble.
    slack = (sum(limits.tolist()) - int(weights.sum())) // len(limits)
    for heaviest_stayer in (weights.max(), slack):
        packed = labels.copy()
        if _place_greedily(weights, order, heaviest_stayer, _roomiest_tree(room), packed):
            return _fill_empty_blocks(weights, order[::-1], limits, packed)
    packed = labels.copy()
    if _search(weights, order, room, packed):
        return _fill_empty_blocks(weights, order[::-1], limits, packed)
    return labels


def _roomiest_tree(room: Array) -> Array:
    """A tournament: the blocks' room at the leaves, and each inner node the larger below it."""
    width = 1 << (len(room) - 1).bit_length()
    tree = np.full(2 * width, -1, np.int64)
    tree[width : width + len(room)] = room
    while width > 1:
        tree[width // 2 : width] = tree[width : 2 * width].reshape(-1, 2).max(axis=1)
        width //= 2
    return tree


@kernel
def _place_greedily(
    weights: Array, order: Array, heaviest_stayer: int, tree: Array, labels: Array
) -> bool:
    """Heaviest first. A vertex that cannot stay waits, and then takes the roomiest block."""
    width = len(tree) // 2
    for v in order:
        if weights[v] > heaviest_stayer:
            labels[v] = _roomiest(tree)
        elif tree[width + labels[v]] < weights[v]:
            labels[v] = -1
        if labels[v] >= 0 and not _take(tree, int64(labels[v]), weights[v]):
            return False
    for v in order:
        if labels[v] < 0:
            labels[v] = _roomiest(tree)
            if not _take(tree, int64(labels[v]), weights[v]):
                return False
    return True


@helper
def _roomiest(tree: Array) -> int:
    node = 1
    while 2 * node < len(tree):
        node = 2 * node + (tree[2 * node + 1] > tree[2 * node])
    return node - len(tree) // 2


@helper
def _take(tree: Array, block: int, weight: int) -> bool:
    node = leaf = len(tree) // 2 + block
    tree[leaf] -= weight
    while node > 1:
        node //= 2
        tree[node] = max(tree[2 * node], tree[2 * node + 1])
    return tree[leaf] >= 0


@kernel
def _search(weights: Array, order: Array, room: Array, labels: Array) -> bool:
    """First fit with backtracking: exhaustive for small cases, and bounded for large ones."""
    depth = block = 0
    for _ in range(_SEARCH_STEPS):
        if depth == len(order) or depth < 0:
            break
        v = order[depth]
        if block == len(room):
            depth -= 1
            if depth >= 0:
                block = labels[order[depth]] + 1
                room[block - 1] += weights[order[depth]]
        elif room[block] >= weights[v] and (block == 0 or room[block] != room[block - 1]):
            labels[v] = block
            room[block] -= weights[v]
            depth, block = depth + 1, 0
        else:
            block += 1
    return depth == len(order)


def _fill_empty_blocks(
    weights: Array, lightest_first: Array, limits: Array, labels: Array
) -> Array:
    sizes = np.bincount(labels, minlength=len(limits))
    empty = np.flatnonzero(sizes == 0)
    _donate(
        weights,
        lightest_first.copy(),
        limits,
        empty[np.argsort(limits[empty], kind="stable")],
        sizes,
        labels,
    )
    return labels


@kernel
def _donate(
    weights: Array, donors: Array, limits: Array, empty: Array, sizes: Array, labels: Array
) -> None:
    filled = 0
    for v in donors:
        if filled < len(empty) and sizes[labels[v]] > 1 and weights[v] <= limits[empty[filled]]:
            sizes[labels[v]] -= 1
            labels[v] = empty[filled]
            filled += 1
