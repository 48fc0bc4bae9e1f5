"""Refinement of the objective itself, in data-parallel sub-rounds.

A sweep gives each vertex one turn. In a sub-round the partition is frozen, and

1. each vertex whose turn it is *proposes* its cheapest move among a few;
2. each proposal is *admitted* or not, as if all proposals before it had been. That needs only
   prefix sums per block, and never another proposal's verdict;
3. the admitted moves are made together.

A move's cost is its change in the blocks' volumes, halos and overloads, as prices.py values them.
Under high enough pressure no move can add overload, and sweeps become *rebalancing*.

A vertex that finds no move *rests*, for longer the more its best move would have lost. It takes its
turns again once the sweeps' clock has advanced that far, or sooner if heat or overload might pay.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cpu_reference.metrics import block_loads
from cpu_reference.nets import Net, net_halos, net_volumes
from cpu_reference.prices import Prices, Sweep
from cpu_reference.randomness import draw

LONGEST_REST = 2.0**30
CountedNet = tuple[Net, Counter[int]]  # with its number of pins in each block that it touches


class Level(NamedTuple):
    nets: list[Net]
    loads: list[list[int]]  # for each vertex and constraint
    fixed: list[int]  # a vertex's block, or -1
    limits: list[list[int]]  # for each block and constraint
    mutual: bool = True  # whenever v is a pin of u's nets, u is a pin of v's


class Proposal(NamedTuple):
    vertex: int
    target: int
    volume_changes: Counter[int]  # by block
    halo_changes: Counter[int]
    allowed: int  # the loss that the temperature allows this move


class Rest(NamedTuple):
    end: int  # on the clock
    root: int  # of the vertex's nets


def run_sweeps(level: Level, labels: list[int], sweeps: list[Sweep]) -> list[int]:
    rests: dict[int, Rest] = {}
    for sweep in sweeps:
        labels = run_sweep(level, labels, sweep, rests)
    return labels


def run_sweep(level: Level, labels: list[int], sweep: Sweep, rests: dict[int, Rest]) -> list[int]:
    n, labels = len(labels), list(labels)
    groups = -(-n // sweep.sub_rounds)
    for number in range(sweep.sub_rounds):
        # One of every `sub_rounds` consecutive vertices, starting from a random group of them.
        order = [(draw(sweep.key, -1 - number) + slot) % groups for slot in range(groups)]
        turns = [
            group * sweep.sub_rounds + (draw(sweep.key, n + group) + number) % sweep.sub_rounds
            for group in order
        ]
        frozen = SubRound(level, labels, sweep, rests)
        proposals = [frozen.propose(v) for v in turns if v < n and level.fixed[v] < 0]
        for proposal in frozen.admit([proposal for proposal in proposals if proposal]):
            labels[proposal.vertex] = proposal.target
    return labels


class SubRound:
    def __init__(
        self, level: Level, labels: list[int], sweep: Sweep, rests: dict[int, Rest]
    ) -> None:
        self.level, self.labels, self.sweep, self.rests = level, labels, sweep, rests
        k = len(level.limits)
        self.volumes = net_volumes(level.nets, labels, k)
        self.halos = net_halos(level.nets, labels, k)
        loads = block_loads(level.loads, labels, k)
        self.excess = [_minus(load, limit) for load, limit in zip(loads, level.limits)]
        self.prices = Prices(sweep, self.volumes, self.halos, loads)
        self.nets_of: list[list[CountedNet]] = [[] for _ in labels]
        for net in level.nets:
            counts = Counter(labels[pin] for pin in net.pins)
            for pin in net.pins:
                self.nets_of[pin].append((net, counts))

    def neighbouring_blocks(self, v: int, key: int) -> Iterator[int]:
        """The homes of some nets that others own. Unless nets are mutual, those may miss a block.

        So then come the blocks that v's own nets touch, in cyclic order from a random one.
        """
        for net, _ in self.spaced([pair for pair in self.nets_of[v] if pair[0].owner != v], key):
            yield self.labels[net.owner]
        if self.level.mutual:
            return
        block = self.any_block(v, draw(key, 1))
        for _, counts in self.spaced([pair for pair in self.nets_of[v] if pair[0].owner == v], key):
            for _ in range(min(len(counts), self.sweep.candidates + 1) if len(counts) > 1 else 0):
                block = min((other for other in counts if other > block), default=min(counts))
                yield block

    def machine_of(self, v: int) -> range:
        """The blocks that v may move to."""
        first = self.labels[v] - self.labels[v] % self.sweep.devices
        return range(first, min(first + self.sweep.devices, len(self.volumes)))

    def any_block(self, v: int, lot: int) -> int:
        return self.machine_of(v)[lot % len(self.machine_of(v))]

    def spaced(self, nets: list[CountedNet], key: int) -> list[CountedNet]:
        """At most `draws` of them, evenly spaced from a random one."""
        first, stride = (key >> 32) * len(nets) >> 31, max(len(nets) // self.sweep.draws, 1)
        steps = range(min(self.sweep.draws, len(nets)))
        return [nets[(first + step * stride) % len(nets)] for step in steps]

    def targets(self, v: int, key: int, relief: int) -> list[int]:
        """The first few neighbouring blocks, and perhaps any other block."""
        nets, source = [net for net, _ in self.nets_of[v] if net.owner != v], self.labels[v]
        found: list[int] = []
        for block in self.neighbouring_blocks(v, key):
            is_new = block != source and block not in found
            if is_new and block in self.machine_of(v) and len(found) < self.sweep.candidates:
                found.append(block)
        found.reverse()
        price = self.prices.volume[source] + self.prices.halo[source]
        worth_leaving = relief > 0 and (2 * relief >= price or not nets)
        if self.sweep.evicts and worth_leaving:
            found = [*found[:3], self.any_block(v, draw(key, 0))]
        return [block for block in found if block != source]

    def propose(self, v: int) -> Proposal | None:
        source, load, key = self.labels[v], self.level.loads[v], draw(self.sweep.key, v)
        volume_price, halo_price = self.prices.volume, self.prices.halo
        relief = self.prices.penalty(_minus(self.excess[source], load), load)
        targets = self.targets(v, key, relief)
        if not targets or self.is_resting(v, key, relief):
            return None

        def loss(target: int) -> int:
            """The move's cost at frozen prices, without overload."""
            cost = 0
            for net, counts in self.nets_of[v]:
                joins, leaves, owned = counts[target] == 0, counts[source] == 1, net.owner == v
                for weight, at_home, abroad in (
                    (net.weight, volume_price, halo_price),
                    (net.inward, halo_price, volume_price),
                ):
                    each = (joins - leaves) * at_home[self.labels[net.owner]]
                    each += owned * (len(counts) - 1) * (at_home[target] - at_home[source])
                    each += (joins - owned) * abroad[target] + (owned - leaves) * abroad[source]
                    cost += weight * each
            return cost

        def estimate(target: int) -> int:
            return loss(target) + self.prices.penalty(self.excess[target], load) - relief

        target, root = min(targets, key=estimate), self.root(v)
        allowed = int(self.prices.temperature * (_noise(key) * root) / 4096)
        if estimate(target) > allowed:
            length = max(min(map(loss, targets)), 0) * 4096.0 / (self.prices.mean * root)
            self.rests[v] = Rest(self.sweep.clock + int(min(length, LONGEST_REST)), root)
            return None
        volumes, halos = Counter[int](), Counter[int]()
        for net, counts in self.nets_of[v]:
            joins, leaves, owned = counts[target] == 0, counts[source] == 1, net.owner == v
            home = self.labels[net.owner]
            for weight, at_home, abroad in (
                (net.weight, volumes, halos),
                (net.inward, halos, volumes),
            ):
                at_home[home] -= weight * (len(counts) - 1)
                at_home[target if owned else home] += weight * (len(counts) + joins - leaves - 1)
                abroad[source] += weight * (owned - leaves)
                abroad[target] += weight * (joins - owned)
        return Proposal(v, target, volumes, halos, allowed)

    def root(self, v: int) -> int:
        """About 16 times the square root of the weight of v's nets. Losses are measured by it."""
        mass = sum(net.weight + net.inward for net, _ in self.nets_of[v])
        half = (mass | 1).bit_length() // 2
        return (8 << half) + (8 * mass >> half)

    def is_resting(self, v: int, key: int, relief: int) -> bool:
        end, root = self.rests.get(v, Rest(0, 0))
        left = end - self.sweep.clock - int(self.sweep.temperature * _noise(key))
        return left * root * self.prices.mean > relief * 4096.0

    def admit(self, proposals: list[Proposal]) -> list[Proposal]:
        """Load that may arrive takes up a block's room. Load that may leave frees none."""
        fullest, emptiest, prices = list(self.excess), list(self.excess), self.prices
        volumes, halos, members = list(self.volumes), list(self.halos), Counter(self.labels)
        admitted = []
        for proposal in proposals:
            v, target, volume_changes, halo_changes, allowed = proposal
            source, load = self.labels[v], self.level.loads[v]
            emptiest[source] = _minus(emptiest[source], load)
            members[source] -= 1
            cost = prices.penalty(fullest[target], load) - prices.penalty(emptiest[source], load)
            fullest[target] = [excess + more for excess, more in zip(fullest[target], load)]
            for changes, figures, curve, frozen in (
                (volume_changes, volumes, prices.volume_curve, prices.volume),
                (halo_changes, halos, prices.halo_curve, prices.halo),
            ):
                for block, change in changes.items():
                    if block in (source, target):
                        cost += curve.cost_of_change(figures[block], change)
                        figures[block] += change
                    else:
                        cost += change * frozen[block]
            if cost <= allowed and members[source] > 0:
                admitted.append(proposal)
        return admitted


def _noise(key: int) -> int:
    """Roughly exponential, as in annealing."""
    coins = key | 1 << 20
    return ((coins & -coins).bit_length() - 1) * 256 + (key >> 24) % 256


def _minus(first: list[int], second: list[int]) -> list[int]:
    return [a - b for a, b in zip(first, second)]
