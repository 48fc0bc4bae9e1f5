"""Restores balance, for any rules. It takes the gentlest way that succeeds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Int32s
from gpucoarsen.multilevel.balance.chains import Route, misses, rebalanced
from gpucoarsen.multilevel.balance.packing import pack
from gpucoarsen.multilevel.balance.swaps import swapped
from gpucoarsen.multilevel.balance.transfers import Order


class Connectivity(Protocol):
    """What balancing must know to keep blocks connected."""

    def count_strays(self, labels: Int32s) -> int: ...

    def order(self, labels: Int32s, key: int) -> Order: ...


class Rules(NamedTuple):
    graph: Csr | None  # None if this process cannot hold it
    constraints: Constraints
    blocks_per_machine: int  # no vertex leaves its machine, except as the last resort
    connectivity: Connectivity | None = None
    directly: bool = False  # as in `Route`, for few moves
    swaps: bool = False  # whether any two blocks may swap vertices, which suits only large clusters


class Restored(NamedTuple):
    labels: Int32s
    is_packed: bool  # whether it took bin packing


def restored(rules: Rules, labels: Int32s, key: int, at_any_cost: bool = False) -> Restored:
    """As near to the limits and floors as it can. `at_any_cost` allows the last resort."""
    for way in _gentle_ways(rules, key):
        if any(misses(rules.constraints, labels)):
            labels = way(labels)
    constraints, k = rules.constraints, len(rules.constraints.limits)
    is_empty = np.bincount(labels, minlength=k) == 0
    overload, underload = misses(constraints, labels)
    if not at_any_cost or not (overload or underload or is_empty.any()):
        return Restored(labels, False)
    if not rules.connectivity or not rules.graph:
        return Restored(pack(constraints, labels, key), True)
    # Packing would tear blocks apart. So chains may now leave a machine, and fill empty blocks.
    floors = constraints.floors.copy()
    floors[:, 0] = np.maximum(floors[:, 0], is_empty)
    route = Route(k, rules.directly, rules.connectivity.order)
    labels = rebalanced(rules.graph, constraints._replace(floors=floors), labels, route, key)
    return Restored(labels, False)


def _gentle_ways(rules: Rules, key: int) -> Iterator[Callable[[Int32s], Int32s]]:
    graph, constraints, blocks_per_machine, connectivity, directly, swaps = rules
    if graph is None:
        return
    route, chained = Route(blocks_per_machine, directly), partial(rebalanced, graph, constraints)
    if connectivity is None:
        yield partial(chained, route=route, key=key)
        if swaps:
            yield partial(swapped, constraints, blocks_per_machine=blocks_per_machine, key=key)
        return

    def if_connected(labels: Int32s) -> Int32s:
        free = chained(labels, route, key)
        return labels if connectivity.count_strays(free) else free

    # Chains that keep blocks connected miss some good moves, so free ones come first.
    yield if_connected
    yield partial(chained, route=route._replace(order_of=connectivity.order), key=key)
