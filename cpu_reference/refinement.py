"""Refinement of the objective itself, in data-parallel sub-rounds.

A sweep gives each vertex one turn. In a sub-round the partition is frozen, and

1. each vertex whose turn it is *proposes* its cheapest move among a few;
2. each proposal is *admitted* or not, as if all proposals before it had been. That needs only
   prefix sums per block, and never another proposal's verdict;
3. the admitted moves are made together.

A move's cost has two parts. Volume is billed at a price per block, which grows steeply towards
the busiest block's: this is what lowers the maximum. Overweight is fined quadratically. Under
high enough pressure no block can gain overweight, and sweeps become *rebalancing*.
"""

from collections import Counter
from typing import NamedTuple

from cpu_reference.metrics import block_sums
from cpu_reference.nets import Net, net_volumes
from cpu_reference.randomness import draw

PRICE_UNIT = 4096
PRICE_FLOOR = 200  # even the quietest block's volume is worth saving


class Sweep(NamedTuple):
    key: int
    sub_rounds: int
    draws: int
    candidates: int
    sharpness: int
    temperature: float
    pressure: float
    evicts: bool


class Level(NamedTuple):
    nets: list[Net]
    vertex_weights: list[int]
    fixed: list[int]  # a vertex's block, or -1
    limits: list[int]


class Proposal(NamedTuple):
    vertex: int
    target: int
    changes: Counter[int]  # in each block's volume
    allowed: int  # the loss that the temperature allows this move


def run_sweep(level: Level, labels: list[int], sweep: Sweep) -> list[int]:
    n, labels = len(labels), list(labels)
    groups = -(-n // sweep.sub_rounds)
    for number in range(sweep.sub_rounds):
        # One of every `sub_rounds` consecutive vertices, starting from a random group of them.
        order = [(draw(sweep.key, -1 - number) + slot) % groups for slot in range(groups)]
        turns = [
            group * sweep.sub_rounds + (draw(sweep.key, n + group) + number) % sweep.sub_rounds
            for group in order
        ]
        frozen = SubRound(level, labels, sweep)
        proposals = [frozen.propose(v) for v in turns if v < n and level.fixed[v] < 0]
        for proposal in frozen.admit([proposal for proposal in proposals if proposal]):
            labels[proposal.vertex] = proposal.target
    return labels


class SubRound:
    def __init__(self, level: Level, labels: list[int], sweep: Sweep) -> None:
        self.level, self.labels, self.sweep = level, labels, sweep
        k = len(level.limits)
        self.volumes = net_volumes(level.nets, labels, k)
        weights = block_sums(level.vertex_weights, labels, k)
        self.excess = [weight - limit for weight, limit in zip(weights, level.limits)]
        # For each vertex: its nets, each with its number of pins per block.
        self.nets_of: list[list[tuple[Net, Counter[int]]]] = [[] for _ in labels]
        for net in level.nets:
            counts = Counter(labels[pin] for pin in net.pins)
            for pin in net.pins:
                self.nets_of[pin].append((net, counts))

        self.top_volume = float(max(*self.volumes, 1))
        self.prices = [self.price(volume) for volume in self.volumes]
        mean_price, mean_weight = sum(self.prices) / k, float(max(sum(weights), 1)) / k
        mean_volume = float(sum(self.volumes) + k) / k
        self.temperature = sweep.temperature * mean_price
        self.pressure = sweep.pressure * mean_price * mean_volume / mean_weight / mean_weight

    def price(self, volume: int) -> int:
        if self.sweep.sharpness == 0:
            return PRICE_UNIT
        power = max(volume, 0) / self.top_volume
        for _ in range(self.sweep.sharpness):
            power = min(power * power, 16.0)
        return int(power * PRICE_UNIT) + PRICE_FLOOR

    def bill(self, volume: int, change: int) -> int:
        """The cost of a change in a block's volume, at the price half way."""
        return change * self.price(volume + change // 2)

    def fine(self, excess: int, weight: int) -> int:
        """The rise in pressure * overweight ** 2 when a block gains `weight`."""
        before, after = max(excess, 0), max(excess + weight, 0)
        return int(min(self.pressure * (after - before) * (after + before), 2.0**60))

    def targets(self, v: int, key: int, relief: int) -> list[int]:
        """The homes of some evenly spaced nets of v, and perhaps a block that is no neighbour."""
        nets, source = self.nets_of[v], self.labels[v]
        found: list[int] = []
        first, stride = (key >> 32) * len(nets) >> 31, max(len(nets) // self.sweep.draws, 1)
        for step in range(min(self.sweep.draws, len(nets))):
            home = self.labels[nets[(first + step * stride) % len(nets)][0].owner]
            if home != source and home not in found and len(found) < self.sweep.candidates:
                found.append(home)
        found.reverse()
        worth_leaving = relief > 0 and (2 * relief >= self.prices[source] or len(nets) < 2)
        if self.sweep.evicts and worth_leaving:
            found = [*found[:3], draw(key, 0) % len(self.prices)]
        return [block for block in found if block != source]

    def propose(self, v: int) -> Proposal | None:
        source, weight, key = self.labels[v], self.level.vertex_weights[v], draw(self.sweep.key, v)
        relief = self.fine(self.excess[source] - weight, weight)

        def estimate(target: int) -> int:
            """The move's cost at frozen prices."""
            cost = self.fine(self.excess[target], weight) - relief
            for net, counts in self.nets_of[v]:
                change = (counts[target] == 0) - (counts[source] == 1)
                cost += net.weight * change * self.prices[self.labels[net.owner]]
                if net.owner == v:
                    moved = net.weight * (len(counts) - 1)
                    cost += moved * (self.prices[target] - self.prices[source])
            return cost

        target = min(self.targets(v, key, relief), key=estimate, default=None)
        allowed = self.allowed_loss(v, key)
        if target is None or estimate(target) > allowed:
            return None
        changes: Counter[int] = Counter()
        for net, counts in self.nets_of[v]:
            home = self.labels[net.owner]
            after = len(counts) + (counts[target] == 0) - (counts[source] == 1)
            changes[home] -= net.weight * (len(counts) - 1)
            changes[target if net.owner == v else home] += net.weight * (after - 1)
        return Proposal(v, target, changes, allowed)

    def allowed_loss(self, v: int, key: int) -> int:
        """Roughly exponential, as in annealing, and in proportion to the root of v's nets."""
        coins = key | 1 << 20
        noise = ((coins & -coins).bit_length() - 1) * 256 + (key >> 24) % 256
        mass = sum(net.weight for net, _ in self.nets_of[v])
        half = (mass | 1).bit_length() // 2
        root = (8 << half) + (8 * mass >> half)  # about 16 * sqrt(mass)
        return int(self.temperature * (noise * root) / 4096)

    def admit(self, proposals: list[Proposal]) -> list[Proposal]:
        """Weight that may arrive takes up a block's room. Weight that may leave frees none."""
        fullest, emptiest, volumes = list(self.excess), list(self.excess), list(self.volumes)
        members, admitted = Counter(self.labels), []
        for proposal in proposals:
            v, target, changes, allowed = proposal
            source, weight = self.labels[v], self.level.vertex_weights[v]
            emptiest[source] -= weight
            members[source] -= 1
            cost = self.fine(fullest[target], weight) - self.fine(emptiest[source], weight)
            fullest[target] += weight
            for block, change in changes.items():
                if block in (source, target):
                    cost += self.bill(volumes[block], change)
                    volumes[block] += change
                else:
                    cost += change * self.prices[block]
            if cost <= allowed and members[source] > 0:
                admitted.append(proposal)
        return admitted
