"""From the options about balance to a limit and a floor for each block and constraint."""

import logging
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s, Totals, to_host
from gpucoarsen.errors import BalanceError, InputError
from gpucoarsen.graph.checks.values import numbers_of, one_of, refuse, unscaled
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import Loads, joined, loads_of, single_load
from gpucoarsen.graph.vertex_data.order import in_order
from gpucoarsen.jit.rows import sum_loads

_REMEDY = "raise the imbalance, or lower k"
# Without `underload`, the first constraint has this floor, unless its imbalance is above that.
_DEFAULT_FLOOR, _LOOSEST_WITH_FLOOR = Fraction(1, 2), Fraction(1, 10)


@dataclass(frozen=True)
class Wish:
    """An item of `balance` that the user did not ask for. It is met as nearly as possible."""

    item: Any
    is_exact: bool = False  # whether each block should have exactly its share, with no imbalance


class Balance(NamedTuple):
    loads: Loads  # where the graph is
    limits: Int64s  # on the host; a row per block, and a column per constraint
    floors: Int64s  # likewise
    floors_are_limits: bool  # whether the user asked for them
    wishes: tuple[int, ...] = ()  # the constraints whose limits may be raised

    def is_met(self, totals: Totals) -> bool:
        """Whether no block is empty, and all are within the limits that the user asked for."""
        within = np.delete(totals.loads <= self.limits, self.wishes, axis=1)
        is_filled = not self.floors_are_limits or (totals.loads >= self.floors).all()
        return bool(within.all() and is_filled and totals.sizes.all())

    def amount(self, value: Any, constraint: int) -> str:
        return f"{unscaled(int(value), self.loads.scales[constraint]):,}"

    def about(self, constraint: int) -> str:
        """How a message on one constraint begins."""
        return f"cannot balance {self.loads.names[constraint]}: "


def balance_of(
    graph: GraphData,
    layout: tuple[int, ...],
    balance: Any,
    imbalance: Any,
    targets: Any,
    underload: Any = None,
    more: Sequence[Wish] = (),
) -> Balance:
    """A limit is floor((1 + imbalance) * ceil(the block's share)), in exact decimal arithmetic.

    A floor is ceil((1 - underload) * floor(the block's share)). A wish has none.
    `layout` is the number of blocks, or that of machines and that of each one's blocks.
    The items in `more` get the imbalance of the first constraint.
    """
    named, k = _named_items(balance), math.prod(layout)
    items = [_loads(graph, item, name) for name, item in named.items()]
    factors = [1 + share for share in _per_constraint(imbalance, "imbalance", items)]
    if (largest := max(factors)) >= 2:
        logging.getLogger("gpucoarsen").warning(
            "the imbalance is a fraction, so %g lets a block have %g times its share; 3%% is 0.03",
            *(largest - 1, largest),
        )
    if underload is not None:
        least = [1 - share for share in _per_constraint(underload, "underload", items)]
    else:
        least = [_DEFAULT_FLOOR] * (factors[0] <= 1 + _LOOSEST_WITH_FLOOR)
    items += [_loads(graph, wish, "") for wish in more]
    loads, shares = joined(items), _shares(targets, k)
    factors += factors[:1] * (len(loads.names) - len(factors))
    kinds = [given for given, item in zip([*named.values(), *more], items) for _ in item.names]
    limits = np.empty((k, len(loads.names)), np.int64)
    for constraint, factor in enumerate(factors):
        total = int(loads.values[:, constraint].sum())
        if isinstance(kinds[constraint], Wish) and kinds[constraint].is_exact:
            limits[:, constraint] = exact_shares(total, shares, layout)
        else:
            limits[:, constraint] = [
                min(math.floor(factor * math.ceil(share * total)), total) for share in shares
            ]
    floors, wishes = np.zeros_like(limits), [isinstance(kind, Wish) for kind in kinds]
    for constraint, factor in enumerate(least):
        total = 0 if wishes[constraint] else int(loads.values[:, constraint].sum())
        whole = (share * total if underload is None else share * total // 1 for share in shares)
        floors[:, constraint] = [min(math.ceil(factor * w), w // 1) for w in whole]
    return Balance(
        loads, limits, floors, underload is not None, tuple(np.flatnonzero(wishes).tolist())
    )


def exact_shares(total: int, shares: Sequence[Fraction], layout: tuple[int, ...]) -> list[int]:
    """Whole numbers for the blocks that add up to the total, as DistDGL would deal it.

    The machines get theirs first, and each then splits its own among its blocks.
    """
    k, size = math.prod(layout), math.prod(layout[1:])
    shares = [*shares] * (k // len(shares))
    machines = [shares[first : first + size] for first in range(0, k, size)]
    counts = _apportioned(total, [sum(own, Fraction()) for own in machines])
    return [part for count, own in zip(counts, machines) for part in _apportioned(count, own)]


def _apportioned(total: int, shares: Sequence[Fraction]) -> list[int]:
    """By the largest remainders. Of equal ones, the first win."""
    whole = sum(shares)
    quotas = [share * total / whole for share in shares]
    counts = [math.floor(quota) for quota in quotas]
    by_remainder = sorted(range(len(shares)), key=lambda part: counts[part] - quotas[part])
    for part in by_remainder[: total - sum(counts)]:
        counts[part] += 1
    return counts


def check_balance_options(
    k: int | None, balance: Any, imbalance: Any, targets: Any, underload: Any
) -> None:
    """Raises for what shows without the graph, which may take hours to read."""
    _named_items(balance)
    _fractions(imbalance, "imbalance", 1)
    if underload is not None and max(_fractions(underload, "underload", 1), default=0) > 1:
        raise InputError(f"underload is a share from 0 to 1, so 3% is 0.03; not {underload!r}")
    if k is not None:
        _shares(targets, k)


def _loads(graph: GraphData, item: Any, name: str) -> Loads:
    item = item.item if isinstance(item, Wish) else item
    if isinstance(item, Loads):
        return item._replace(values=graph.beside(item.values))
    if not isinstance(item, str):
        return loads_of(in_order(graph, item, name, missing=0), name, graph.sizes)
    if item == "vertices":
        return graph.loads
    return single_load(graph.degrees, "pins" if graph.nets else "edges")


def items_of(balance: Any) -> list[Any]:
    return list(_named_items(balance).values())


def _named_items(balance: Any) -> dict[str, Any]:
    if isinstance(balance, str):
        items = {"balance": balance}
    elif isinstance(balance, list | tuple) and balance and not _is_number(balance[0]):
        items = {f"balance[{number}]": item for number, item in enumerate(balance)}
    else:
        raise InputError(
            "balance must be 'vertices', 'edges', or a list of those and of arrays with a number "
            "per vertex, such as ['vertices', train_mask]"
        )
    for name, item in items.items():
        if isinstance(item, str):
            one_of(item, name, ("vertices", "edges"))
    return items


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Number | np.bool_)


def _fractions(option: Any, name: str, count: int) -> list[Fraction]:
    """One number stands for `count` of them."""
    listed = isinstance(option, list | tuple) or getattr(option, "ndim", 0) == 1
    given = list(option) if listed else [option] * count
    for value in given:
        if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")
    return [Fraction(str(float(value))) for value in given]


def _per_constraint(option: Any, name: str, items: list[Loads]) -> list[Fraction]:
    """From one number, or one per item or per constraint."""
    widths, given = [len(item.names) for item in items], _fractions(option, name, len(items))
    if len(given) == len(items):
        given = [value for value, width in zip(given, widths) for _ in range(width)]
    if len(given) != sum(widths):
        raise InputError(
            f"{name} has {len(given)} numbers; give one, or one for each of the "
            f"{sum(widths)} constraints ({', '.join(joined(items).names)})"
        )
    return given


def _shares(targets: Any, k: int) -> Sequence[Fraction]:
    """Of each block, or a single one if they are equal."""
    if targets is None:
        return [Fraction(1, k)]
    targets = to_host(numbers_of(targets, "targets", k))
    refuse(targets <= 0, targets, "targets", "but every target must be positive")
    sizes = [Fraction(str(target)) for target in targets + 0]
    whole = sum(sizes)
    return [size / whole for size in sizes]


def check_balance_possible(graph: GraphData, balance: Balance, fixed: Int32s) -> None:
    """Raises where a simple count shows that no partition can be balanced."""
    loads, limits = balance.loads.values, balance.limits
    for constraint, limit in enumerate(limits.max(axis=0)):
        heaviest = int(loads[:, constraint].max())
        if heaviest > limit:
            raise BalanceError(
                f"{balance.about(constraint)}{graph.name_of(int(loads[:, constraint].argmax()))} "
                f"weighs {balance.amount(heaviest, constraint)}, but no block may weigh more than "
                f"{balance.amount(limit, constraint)}; {_REMEDY}"
            )
    if not len(fixed):
        return
    held = fixed >= 0
    sums = sum_loads(to_host(loads)[held], fixed[held], len(limits))
    if len(overfull := np.argwhere(sums > limits)):
        block, constraint = overfull[0]
        raise BalanceError(
            f"{balance.about(constraint)}the vertices fixed to block {block} weigh "
            f"{balance.amount(sums[block, constraint], constraint)}, but it may weigh only "
            f"{balance.amount(limits[block, constraint], constraint)}"
        )
    open_blocks, free = len(limits) - len(np.unique(fixed[held])), int((~held).sum())
    if free < open_blocks:
        raise BalanceError(f"{open_blocks} blocks have no fixed vertex, and only {free} are free")


def no_balance_found(graph: GraphData, balance: Balance, block_loads: Int64s) -> BalanceError:
    """Names the constraint that the best partition found is furthest from meeting."""
    limits, names = balance.limits, balance.loads.names
    if (block_loads <= limits).all() and balance.floors_are_limits:
        lacking = (balance.floors - block_loads) / np.maximum(limits, 1)
        block, constraint = map(int, np.unravel_index(lacking.argmax(), lacking.shape))
        return BalanceError(
            f"{balance.about(constraint)}found no way to give block {block} a weight of at least "
            f"{balance.amount(balance.floors[block, constraint], constraint)}; the nearest was "
            f"{balance.amount(block_loads[block, constraint], constraint)}. Raise the underload"
        )
    constraint = int(((block_loads - limits) / np.maximum(limits, 1)).max(axis=0).argmax())
    weights = to_host(balance.loads.values)[:, constraint]
    heaviest = ", ".join(
        f"{graph.name_of(v)} ({balance.amount(weights[v], constraint)})"
        for v in np.argsort(-weights, kind="stable")[:3].tolist()
    )
    others = " while the other constraints hold" if len(names) > 1 else ""
    return BalanceError(
        f"{balance.about(constraint)}found no way to pack the vertices into {len(limits):,} blocks "
        f"of weight at most {balance.amount(limits[:, constraint].max(), constraint)}{others}. "
        f"The heaviest are {heaviest}; {_REMEDY}"
    )
