"""The last resort for balance: bin packing, which looks at loads and not at edges. On the host.

It runs when refinement has left a block empty, overloaded or below its floor. That takes blocks of
very few vertices, very uneven loads, or constraints that pull against each other. With one
constraint and equal weights it always succeeds.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from gpucoarsen.arrays import Constraints, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import add_loads, sum_loads
from gpucoarsen.multilevel.balance.swaps import swap_until_balanced

_SEARCH_STEPS = 20_000_000


def pack(constraints: Constraints, labels: Int32s, key: int) -> Int32s:
    """A balanced partition that differs little from `labels`, or `labels` if none was found."""
    loads, fixed, limits, *_ = constraints
    weights = loads[:, 0]
    if loads.shape[1] > 1:
        weights = reduce(np.maximum, (load / max(load.sum(), 1) for load in loads.T))
    free = np.flatnonzero(fixed < 0)
    order = free[np.argsort(-weights[free], kind="stable")]
    packed = next(_packings(constraints, order, labels, key), None)
    if packed is None:
        return labels
    lightest_first = order[::-1].copy()
    _fill_empty_blocks(loads, lightest_first, limits, packed)
    for constraint in range(loads.shape[1]):
        _fill_to_floors(
            constraints, constraint, lightest_first, sum_loads(loads, packed, len(limits)), packed
        )
    return packed


def _packings(
    constraints: Constraints, order: Int64s, labels: Int32s, key: int
) -> Iterator[Int32s]:
    """What each method finds, from the one that changes least. `order` has the heaviest first."""
    loads, fixed, limits, *_ = constraints
    room = limits - sum_loads(loads[fixed >= 0], fixed[fixed >= 0], len(limits))
    if loads.shape[1] == 1:
        # First all vertices try to stay, then only those that are too light to cause trouble.
        weights = loads.reshape(-1)
        slack = (sum(limits[:, 0].tolist()) - int(weights.sum())) // len(limits)
        for heaviest_stayer in (weights.max(), slack):
            packed = labels.copy()
            if _place_greedily(weights, order, heaviest_stayer, _roomiest_tree(room[:, 0]), packed):
                yield packed
    packed = labels.copy()
    if swap_until_balanced(constraints, order, packed, key):
        yield packed
    if _search(loads, order, room, packed):
        yield packed


def _roomiest_tree(room: Int64s) -> Int64s:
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
    weights: Int64s, order: Int64s, heaviest_stayer: int, tree: Int64s, labels: Int32s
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
def _roomiest(tree: Int64s) -> int:
    node = 1
    while 2 * node < len(tree):
        node = 2 * node + (tree[2 * node + 1] > tree[2 * node])
    return node - len(tree) // 2


@helper
def _take(tree: Int64s, block: int, weight: int) -> bool:
    node = leaf = len(tree) // 2 + block
    tree[leaf] -= weight
    while node > 1:
        node //= 2
        tree[node] = max(tree[2 * node], tree[2 * node + 1])
    return tree[leaf] >= 0


@kernel
def _search(loads: Int64s, order: Int64s, room: Int64s, labels: Int32s) -> bool:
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
                add_loads(room, block - 1, loads, order[depth], 1)
        elif _fits(loads, v, room, block) and not _is_like_the_one_before(room, block):
            labels[v] = block
            add_loads(room, block, loads, v, -1)
            depth, block = depth + 1, 0
        else:
            block += 1
    return depth == len(order)


@helper
def _fits(loads: Int64s, v: int, room: Int64s, block: int) -> bool:
    fits = True
    for constraint in range(loads.shape[1]):
        fits &= loads[v, constraint] <= room[block, constraint]
    return fits


@helper
def _is_like_the_one_before(room: Int64s, block: int) -> bool:
    alike = block > 0
    for constraint in range(room.shape[1] * alike):
        alike &= room[block, constraint] == room[block - 1, constraint]
    return alike


def _fill_empty_blocks(
    loads: Int64s, lightest_first: Int64s, limits: Int64s, labels: Int32s
) -> None:
    sizes = np.bincount(labels, minlength=len(limits))
    empty = np.flatnonzero(sizes == 0)
    smallest_first = empty[np.lexsort(limits[empty].T)]
    _donate(loads, lightest_first, limits, smallest_first, sizes, labels)


@kernel
def _donate(
    loads: Int64s, donors: Int64s, limits: Int64s, empty: Int64s, sizes: Int64s, labels: Int32s
) -> None:
    """Each `empty` block in turn takes the next donor that fits and is not its block's last."""
    filled = 0
    for v in donors:
        if filled < len(empty) and sizes[labels[v]] > 1 and _fits(loads, v, limits, empty[filled]):
            sizes[labels[v]] -= 1
            labels[v] = empty[filled]
            filled += 1


@kernel
def _fill_to_floors(
    constraints: Constraints, constraint: int, donors: Int64s, held: Int64s, labels: Int32s
) -> None:
    """Each block below its floor in turn takes the next donors that their own blocks can spare."""
    (loads, _, limits, floors), block = constraints[:4], 0
    for v in donors:
        while block < len(held) and held[block, constraint] >= floors[block, constraint]:
            block += 1
        if block == len(held):
            return
        source = labels[v]
        is_welcome = 0 < loads[v, constraint] < held[source, constraint]
        for other in range(loads.shape[1]):
            is_welcome &= held[block, other] + loads[v, other] <= limits[block, other]
            spare = max(held[source, other] - floors[source, other], 0)
            is_welcome &= loads[v, other] <= spare
        if is_welcome:
            labels[v] = block
            add_loads(held, source, loads, v, -1)
            add_loads(held, block, loads, v, 1)
