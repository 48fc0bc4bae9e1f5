"""What the messages between blocks cost. cpu_reference/messages.py has the rules."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Int64s, Nets, Totals
from gpucoarsen.backends.cpu.nets import inward_of
from gpucoarsen.backends.cpu.refinement.net_sums import Four
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    PinCounts,
    has_none,
    has_one,
    next_block,
    spread,
)
from gpucoarsen.backends.cpu.refinement.prices import Prices
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import row

_PART = 0.25


class Messages(NamedTuple):
    """As they were when the sweep began."""

    cost: int  # of each, in rows
    traffic: Int64s  # [a, b] is what block a sends to block b
    charged: Int64s  # two rows: what messages have added to the volumes, and to the halos


def empty_messages(cost: int, k: int) -> Messages:
    return Messages(cost, np.zeros((k, k), np.int64), np.zeros((2, k), np.int64))


NO_MESSAGES = empty_messages(0, 0)


@kernel
def count_messages(nets: Nets, counts: PinCounts, messages: Messages, totals: Totals) -> None:
    """Fills in `messages` anew, and replaces their earlier costs in the volumes and halos."""
    traffic, charged = messages.traffic, messages.charged
    for block in range(counts.k):
        totals.volumes[block] -= charged[0, block]
        totals.halos[block] -= charged[1, block]
        charged[0, block] = charged[1, block] = 0
        for other in range(counts.k):
            traffic[block, other] = 0
    for net in range(len(nets.weights)):
        home = block = int64(counts.summaries[net].home)
        for _ in range(spread(counts, net) - 1):
            block = next_block(counts, net, block)
            _send(messages, home, block, int64(counts.summaries[net].weight))
            _send(messages, block, home, inward_of(nets, net))
    for block in range(counts.k):
        totals.volumes[block] += charged[0, block]
        totals.halos[block] += charged[1, block]


@helper
def _send(messages: Messages, sender: int, receiver: int, rows: int) -> None:
    if rows:
        cost = messages.cost * (messages.traffic[sender, receiver] == 0)
        messages.traffic[sender, receiver] += rows
        messages.charged[0, sender] += cost
        messages.charged[1, receiver] += cost


@helper
def message_losses(
    nets: Nets, counts: PinCounts, prices: Prices, messages: Messages, v: int, source: int, to: Four
) -> Four:
    """What v's move to each of four blocks costs in shares of messages."""
    first = second = third = fourth = saved = int64(0)
    if not messages.cost:
        return first, second, third, fourth
    for position in row(nets.incident.offsets, v):
        net = int64(nets.incident.entries[position])
        home = int64(counts.summaries[net].home)
        rows = int64(counts.summaries[net].weight), inward_of(nets, net)
        if has_one(counts, net, source):
            saved += _share(prices, messages, rows, home, source, 0)
        if has_none(counts, net, to[0]):
            first += _share(prices, messages, rows, home, to[0], 1)
        if has_none(counts, net, to[1]):
            second += _share(prices, messages, rows, home, to[1], 1)
        if has_none(counts, net, to[2]):
            third += _share(prices, messages, rows, home, to[2], 1)
        if has_none(counts, net, to[3]):
            fourth += _share(prices, messages, rows, home, to[3], 1)
    for net in row(nets.owned, v):
        rows, block = (int64(counts.summaries[net].weight), inward_of(nets, net)), source
        for _ in range(spread(counts, net) - has_one(counts, net, source)):
            block = next_block(counts, net, block)  # the source comes last
            saved += _share(prices, messages, rows, source, block, 0)
            first += _share(prices, messages, rows, to[0], block, 1)
            second += _share(prices, messages, rows, to[1], block, 1) if to[1] != source else 0
            third += _share(prices, messages, rows, to[2], block, 1) if to[2] != source else 0
            fourth += _share(prices, messages, rows, to[3], block, 1) if to[3] != source else 0
    return first - saved, second - saved, third - saved, fourth - saved


@helper
def _share(
    prices: Prices, messages: Messages, rows: tuple[int, int], home: int, other: int, are_new: int
) -> int:
    """Of a net's weight and inward weight, in the messages between its home and another block."""
    if home == other:
        return 0
    outward = _one_way(prices, messages, rows[0], home, other, are_new)
    return outward + _one_way(prices, messages, rows[1], other, home, are_new)


@helper
def _one_way(
    prices: Prices, messages: Messages, rows: int, sender: int, receiver: int, are_new: int
) -> int:
    if rows == 0:
        return 0
    price = messages.cost * (prices.volume[sender] + prices.halo[receiver])
    whole = messages.traffic[sender, receiver] + rows * are_new
    return price if whole <= rows else int(price * (rows / whole) * _PART)
