"""The move that one vertex would like to make, judged on a frozen partition."""

from typing import NamedTuple

from gpucoarsen.arrays import (
    Constraints,
    Flags,
    Int32s,
    Int64s,
    Nets,
    Sweep,
    Totals,
)
from gpucoarsen.backends.cpu.refinement.cached_losses import cache_loss, loss_scale, noise_of
from gpucoarsen.backends.cpu.refinement.effects import effect_of, losses_of
from gpucoarsen.backends.cpu.refinement.messages import NO_MESSAGES, Messages, message_losses
from gpucoarsen.backends.cpu.refinement.moves import Move
from gpucoarsen.backends.cpu.refinement.pin_counts import PinCounts
from gpucoarsen.backends.cpu.refinement.prices import Prices, penalty
from gpucoarsen.backends.cpu.refinement.targets import machine_of, neighbouring_blocks
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import draw, int64

_NO_COST = 2**62


class Partition(NamedTuple):
    """A partition of one level, with all that is kept up to date about it."""

    nets: Nets
    constraints: Constraints
    labels: Int32s
    totals: Totals
    excess: Int64s  # the blocks' loads less their limits
    counts: PinCounts
    boundary: Flags  # set for each vertex that has a neighbouring block, and perhaps others
    cached_losses: Int64s  # per vertex; see cached_losses.py
    # Each net's two weights are equal, so one pass over the nets can price both.
    symmetric: bool = False
    messages: Messages = NO_MESSAGES


@helper
def balance_gain_of(partition: Partition, prices: Prices, v: int) -> int:
    """The penalty that v's block would save without it."""
    return penalty(
        prices, partition.excess, int64(partition.labels[v]), partition.constraints.loads, v, 1
    )


@helper
def is_evicted(partition: Partition, prices: Prices, v: int, balance_gain: int) -> bool:
    """Whether overload may pay for a move to a block that v has no neighbour in."""
    offsets, block = partition.nets.incident.offsets, partition.labels[v]
    return balance_gain > 0 and (
        2 * balance_gain >= prices.both[block] or offsets[v + 1] == offsets[v]
    )


@helper
def _old_block_and_price(
    constraints: Constraints, prices: Prices, sweep: Sweep, v: int, source: int
) -> tuple[int, int]:
    """v's old block, and what it pays for lying elsewhere. If that is free, its present block."""
    if sweep.move_price <= 0 or constraints.move_weights[v] == 0:
        return source, 0
    price = min(sweep.move_price * prices.mean * constraints.move_weights[v], 2.0**55)
    return int64(constraints.old_blocks[v]), int(price)


@helper
def propose(
    partition: Partition, prices: Prices, sweep: Sweep, v: int, key: int, move: Move
) -> bool:
    """Fills in `move` with v's cheapest move, and returns whether v proposes it.

        cost(target) = loss(target) + penalty added to the target - balance gain

    The loss is the priced change in all volumes, halos and messages, and in whether v lies outside
    its old block. The move is proposed if

        cost <= temperature * mean price * noise * scale / 4096

    Otherwise v caches its least loss. `key` is v's random number in this sweep.
    """
    source, balance_gain = int64(partition.labels[v]), balance_gain_of(partition, prices, v)
    nets, counts = partition.nets, partition.counts
    targets = neighbouring_blocks(nets, counts, sweep, v, source, key)
    old, away = _old_block_and_price(partition.constraints, prices, sweep, v, source)
    if sweep.evicts and is_evicted(partition, prices, v, balance_gain):
        first, blocks_per_machine = machine_of(sweep, counts.k, source)
        targets = targets[0], targets[1], targets[2], first + draw(key, 0) % blocks_per_machine
    elif old != source:
        first, blocks_per_machine = machine_of(sweep, counts.k, source)
        if first <= old < first + blocks_per_machine:
            targets = targets[0], targets[1], targets[2], old
    if targets[0] == source and targets[3] == source:
        return False

    losses, mass = losses_of(nets, counts, prices, partition.symmetric, v, source, targets)
    for_messages = message_losses(nets, counts, prices, partition.messages, v, source, targets)
    best, least, target, surcharge = _NO_COST, _NO_COST, source, 0
    for index in range(4):
        block = targets[index]
        if block != source:
            more = for_messages[index] + away * (int64(block != old) - (source != old))
            cost = losses[index] + more
            least = min(least, cost)
            cost += penalty(prices, partition.excess, block, partition.constraints.loads, v, 0)
            if cost < best:
                best, target, surcharge = cost, block, more
    scale = loss_scale(mass)
    allowed = int(prices.temperature * (noise_of(key) * scale) / 4096)
    if best - balance_gain > allowed:
        partition.cached_losses[v] = cache_loss(prices, sweep, least, scale)
        return False

    move.vertex, move.source, move.target = v, source, target
    sent, received, elsewhere = effect_of(nets, counts, prices, partition.symmetric, move)
    move.source_volume, move.target_volume = sent
    move.source_halo, move.target_halo = received
    move.remainder = elsewhere + surcharge - allowed
    return True
