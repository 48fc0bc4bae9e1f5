"""What a move does to the blocks' volumes and halos, and what that costs at frozen prices."""

from gpucoarsen.arrays import Nets
from gpucoarsen.backends.cpu.nets import times_at_home
from gpucoarsen.backends.cpu.refinement.edge_nets import effect_on_edges
from gpucoarsen.backends.cpu.refinement.moves import Move
from gpucoarsen.backends.cpu.refinement.net_sums import Four, NetSums, Side, add_up_nets, weight_on
from gpucoarsen.backends.cpu.refinement.pin_counts import PinCounts, has_none, has_one, spread
from gpucoarsen.backends.cpu.refinement.prices import Prices
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.lanes import lane
from gpucoarsen.jit.rows import row

Pair = tuple[int, int]  # for the source, and for the target


@helper
def losses_of(
    nets: Nets, counts: PinCounts, prices: Prices, symmetric: bool, v: int, source: int, to: Four
) -> tuple[Four, int]:
    """What the move to each of four blocks costs, without overload. Also the weight of v's nets."""
    losses, mass = _losses(nets, counts, _outward(prices, symmetric), v, source, to)
    if symmetric or not len(nets.inward):
        return losses, mass * (1 + symmetric)
    more, more_mass = _losses(nets, counts, Side(True, prices.halo, prices.volume), v, source, to)
    losses = losses[0] + more[0], losses[1] + more[1], losses[2] + more[2], losses[3] + more[3]
    return losses, mass + more_mass


@helper
def effect_of(
    nets: Nets, counts: PinCounts, prices: Prices, symmetric: bool, move: Move
) -> tuple[Pair, Pair, int]:
    """The changes in two blocks' volumes and in their halos, and the priced change elsewhere."""
    if counts.has_edges:
        return effect_on_edges(nets, counts.edges, move)
    sent, received, elsewhere = _effect(nets, counts, _outward(prices, symmetric), move)
    if not len(nets.inward):
        return sent, received, elsewhere
    at_home, abroad, more = sent, received, 0
    if not symmetric:
        at_home, abroad, more = _effect(nets, counts, Side(True, prices.halo, prices.volume), move)
    sent = sent[0] + abroad[0], sent[1] + abroad[1]
    return sent, (received[0] + at_home[0], received[1] + at_home[1]), elsewhere + more


@helper
def _outward(prices: Prices, symmetric: bool) -> Side:
    if symmetric:
        return Side(False, prices.both, prices.both)
    return Side(False, prices.volume, prices.halo)


@helper
def _losses(
    nets: Nets, counts: PinCounts, side: Side, v: int, source: int, targets: Four
) -> tuple[Four, int]:
    sums, owned, carried = add_up_nets(nets, counts, side, v, source, targets)
    # The target becomes the home of v's own nets, and the source one of their other blocks.
    at_source = (owned - sums.left) * side.abroad[source] - sums.left_priced
    at_source -= carried * side.at_home[source]
    return (
        at_source + _at_target(side, sums, owned, carried, targets, 0),
        at_source + _at_target(side, sums, owned, carried, targets, 1),
        at_source + _at_target(side, sums, owned, carried, targets, 2),
        at_source + _at_target(side, sums, owned, carried, targets, 3),
    ), sums.mass


@helper
def _at_target(side: Side, sums: NetSums, owned: int, carried: int, targets: Four, i: int) -> int:
    cost = lane(sums.joined_priced, i) + carried * side.at_home[targets[i]]
    return cost + (lane(sums.joined, i) - owned) * side.abroad[targets[i]]


@helper
def _effect(nets: Nets, counts: PinCounts, side: Side, move: Move) -> tuple[Pair, Pair, int]:
    """What changes for the source and the target as homes, and then as the nets' other blocks.

    The last number is the priced change for all other homes.
    """
    v, source, target, prices = move.vertex, int64(move.source), int64(move.target), side.at_home
    at_source = at_target = priced = joined = left = 0
    for position in row(nets.incident.offsets, v):
        net = int64(nets.incident.entries[position])
        weight, home = weight_on(side, nets, counts, net), counts.summaries[net].home
        joins = weight * has_none(counts, net, target)
        leaves = weight * has_one(counts, net, source)
        joined, left, change = joined + joins, left + leaves, joins - leaves
        if nets.counted_once and spread(counts, net) - (leaves > 0) > 1:  # it stays cut
            change = 0
        priced += change * prices[home]
        at_source += change * (home == source)
        at_target += change * (home == target)
    elsewhere = priced - at_source * prices[source] - at_target * prices[target]
    for net in range(nets.owned[v], nets.owned[v + 1]):
        weight, blocks = weight_on(side, nets, counts, net), spread(counts, net)
        joins, leaves = has_none(counts, net, target), has_one(counts, net, source)
        at_source -= weight * times_at_home(nets, blocks)
        at_target += weight * times_at_home(nets, blocks + joins - leaves)
        joined, left = joined + weight * (joins - 1), left + weight * (leaves - 1)
    return (at_source, at_target), (-left, joined), elsewhere
