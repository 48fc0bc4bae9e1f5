"""Refinement of the objective itself, in data-parallel sub-rounds.

A sweep gives each vertex one turn. In a sub-round the partition is frozen, and

1. each vertex whose turn it is *proposes* its cheapest move among a few;
2. each proposal is *admitted* or not, as if all proposals before it had been. That needs only
   prefix sums per block, and never another proposal's verdict;
3. the admitted moves are made together.

A move's cost is its change in the blocks' volumes, halos and penalties, as prices.py values them.
With a high enough penalty weight no move can add overload, and sweeps become *rebalancing*.

A vertex that finds no move caches the loss of its best one. Each sweep lowers all cached losses a
little, because the partition around them changes. A vertex is *inactive*, and skips its turn, while
its cached loss is more than the temperature and its balance gain could pay for. The *balance gain*
is the penalty that its block would save without it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from cpu_reference.messages import Messages
from cpu_reference.metrics import block_loads
from cpu_reference.nets import Net, net_halos, net_volumes
from cpu_reference.prices import Prices, Sweep
from cpu_reference.randomness import draw

LARGEST_CACHED_LOSS = 2.0**30
CountedNet = tuple[Net, Counter[int]]  # with its number of pins in each block that it touches


class Level(NamedTuple):
    nets: list[Net]
    loads: list[list[int]]  # for each vertex and constraint
    fixed: list[int]  # a vertex's block, or -1
    limits: list[list[int]]  # for each block and constraint
    floors: list[list[int]]  # likewise
    mutual: bool = True  # whenever v is a pin of u's nets, u is a pin of v's
    # Only for repartitioning: each vertex's old block, and what it counts for if it lies elsewhere.
    old_blocks: Sequence[int] = ()
    move_weights: Sequence[int] = ()
    message_cost: int = 0


class Proposal(NamedTuple):
    vertex: int
    target: int
    volume_changes: Counter[int]  # by block
    halo_changes: Counter[int]
    allowed: int  # the loss that the temperature allows this move, less its `surcharge`


class CachedLoss(NamedTuple):
    value: int  # 4096 * loss / (mean price * scale), plus `Sweep.decay` when it was cached
    scale: int  # see `SubRound.scale`


def run_sweeps(level: Level, labels: list[int], sweeps: list[Sweep]) -> list[int]:
    cached_losses: dict[int, CachedLoss] = {}
    for sweep in sweeps:
        labels = run_sweep(level, labels, sweep, cached_losses)
    return labels


def run_sweep(
    level: Level, labels: list[int], sweep: Sweep, cached_losses: dict[int, CachedLoss]
) -> list[int]:
    n, labels = len(labels), list(labels)
    groups, messages = -(-n // sweep.sub_rounds), Messages(level.nets, labels, level.message_cost)
    for number in range(sweep.sub_rounds):
        # One of every `sub_rounds` consecutive vertices, starting from a random group of them.
        order = [(draw(sweep.key, -1 - number) + slot) % groups for slot in range(groups)]
        turns = [
            group * sweep.sub_rounds + (draw(sweep.key, n + group) + number) % sweep.sub_rounds
            for group in order
        ]
        frozen = SubRound(level, labels, sweep, cached_losses, messages)
        proposals = [frozen.propose(v) for v in turns if v < n and level.fixed[v] < 0]
        for proposal in frozen.admit([proposal for proposal in proposals if proposal]):
            labels[proposal.vertex] = proposal.target
    return labels


class SubRound:
    def __init__(
        self,
        level: Level,
        labels: list[int],
        sweep: Sweep,
        cached_losses: dict[int, CachedLoss],
        messages: Messages | None = None,
    ) -> None:
        """`messages` are those of the sweep's beginning. By default, that is now."""
        self.level, self.labels, self.sweep = level, labels, sweep
        self.cached_losses = cached_losses
        k = len(level.limits)
        self.messages = messages or Messages(level.nets, labels, level.message_cost)
        self.volumes, self.halos = self.messages.added_to(
            net_volumes(level.nets, labels, k), net_halos(level.nets, labels, k)
        )
        self.loads = block_loads(level.loads, labels, k)
        self.prices = Prices(sweep, self.volumes, self.halos, self.loads)
        self.nets_of: list[list[CountedNet]] = [[] for _ in labels]
        for net in level.nets:
            counts = Counter(labels[pin] for pin in net.pins)
            for pin in net.pins:
                self.nets_of[pin].append((net, counts))

    def neighbouring_blocks(self, v: int, key: int) -> Iterator[int]:
        """The homes of some of the nets that v lies in and others own.

        Unless nets are mutual, v may also send to blocks that send nothing to v. So then come the
        blocks that v's own nets touch, in cyclic order from a random one.
        """
        of_others = [pair for pair in self.nets_of[v] if pair[0].owner != v]
        for net, _ in self.a_few_of(of_others, key):
            yield self.labels[net.owner]
        if self.level.mutual:
            return
        own = [pair for pair in self.nets_of[v] if pair[0].owner == v]
        block = self.any_block(v, draw(key, 1))
        for _, counts in self.a_few_of(own, key):
            # One more than the candidates, since v's own block is among them.
            for _ in range(min(len(counts), self.sweep.candidates + 1) if len(counts) > 1 else 0):
                block = min((other for other in counts if other > block), default=min(counts))
                yield block

    def machine_of(self, v: int) -> range:
        """The blocks that v may move to."""
        first = self.labels[v] - self.labels[v] % self.sweep.blocks_per_machine
        return range(first, min(first + self.sweep.blocks_per_machine, len(self.volumes)))

    def any_block(self, v: int, lot: int) -> int:
        return self.machine_of(v)[lot % len(self.machine_of(v))]

    def a_few_of(self, nets: list[CountedNet], key: int) -> list[CountedNet]:
        """At most `draws` of the nets, so that a hub need not look at all of its own.

        They begin at a random place in the list, lie equally far apart, and wrap around its end.
        """
        fraction = key >> 32  # of 2**31
        first = fraction * len(nets) // 2**31
        stride = max(len(nets) // self.sweep.draws, 1)
        steps = range(min(self.sweep.draws, len(nets)))
        return [nets[(first + step * stride) % len(nets)] for step in steps]

    def targets(self, v: int, key: int, balance_gain: int) -> list[int]:
        """The first few neighbouring blocks, and perhaps any other block, or v's old one."""
        nets, source = [net for net, _ in self.nets_of[v] if net.owner != v], self.labels[v]
        found: list[int] = []
        for block in self.neighbouring_blocks(v, key):
            is_new = block != source and block not in found
            if is_new and block in self.machine_of(v) and len(found) < self.sweep.candidates:
                found.append(block)
        found.reverse()
        price = self.prices.volume[source] + self.prices.halo[source]
        worth_leaving = balance_gain > 0 and (2 * balance_gain >= price or not nets)
        if self.sweep.evicts and worth_leaving:
            found = [*found[:3], self.any_block(v, draw(key, 0))]
        elif self.is_priced(v) and (old := self.level.old_blocks[v]) != source:
            found = [*found[:3], old] if old in self.machine_of(v) else found
        return [block for block in found if block != source]

    def is_priced(self, v: int) -> bool:
        return self.sweep.move_price > 0 and self.level.move_weights[v] > 0

    def migration(self, v: int, target: int) -> int:
        """What v pays for leaving its old block. It gets that back when it returns."""
        if not self.is_priced(v):
            return 0
        old, price = self.level.old_blocks[v], self.prices.of_being_away(self.level.move_weights[v])
        return price * ((target != old) - (self.labels[v] != old))

    def for_messages(self, v: int, target: int) -> int:
        """The shares of messages that v's nets take on, less those that they give up."""
        source, share, total = self.labels[v], partial(self.messages.share, self.prices), 0
        for net, counts in self.nets_of[v] if self.messages.cost else ():
            home, leaves = self.labels[net.owner], counts[source] == 1
            if net.owner != v:
                total += share(net, home, target, True) if counts[target] == 0 else 0
                total -= share(net, home, source, False) if leaves else 0
                continue
            # The net's home moves, so all its rows travel in other messages.
            for other in set(counts) - ({source} if leaves else set()):
                total += share(net, target, other, True) - share(net, source, other, False)
        return total

    def surcharge(self, v: int, target: int) -> int:
        return self.migration(v, target) + self.for_messages(v, target)

    def penalty(self, block: int, without: list[int], load: list[int]) -> int:
        """The rise in the penalty of a block that has the loads `without`, when it gains `load`."""
        overload = self.prices.penalty(_minus(without, self.level.limits[block]), load)
        lacking = _minus(_minus(self.level.floors[block], without), load)
        return overload - self.prices.penalty(lacking, load)

    def propose(self, v: int) -> Proposal | None:
        """v's cheapest move, if the temperature allows its cost. Otherwise v caches its loss."""
        source, load, key = self.labels[v], self.level.loads[v], draw(self.sweep.key, v)
        balance_gain = self.penalty(source, _minus(self.loads[source], load), load)
        targets = self.targets(v, key, balance_gain)
        if not targets or self.is_inactive(v, key, balance_gain):
            return None

        changes = {target: self.changes(v, target) for target in targets}

        def loss(target: int) -> int:
            traffic = self.priced(*changes[target]) + self.at_old_home(v, target)
            return traffic + self.surcharge(v, target)

        def estimate(target: int) -> int:
            return loss(target) + self.penalty(target, self.loads[target], load) - balance_gain

        target, scale = min(targets, key=estimate), self.scale(v)
        allowed = int(self.prices.temperature * (_noise(key) * scale) / 4096)
        if estimate(target) > allowed:
            scaled = max(min(map(loss, targets)), 0) * 4096.0 / (self.prices.mean * scale)
            self.cached_losses[v] = CachedLoss(
                self.sweep.decay + int(min(scaled, LARGEST_CACHED_LOSS)), scale
            )
            return None
        return Proposal(v, target, *changes[target], allowed - self.surcharge(v, target))

    def changes(self, v: int, target: int) -> tuple[Counter[int], Counter[int]]:
        """What v's move adds to each block's volume, and to each block's halo.

        That is the traffic of v's nets after the move, less their traffic before it.
        """
        source, volumes, halos = self.labels[v], Counter[int](), Counter[int]()

        def add_traffic(net: Net, home: int, others: set[int], sign: int) -> None:
            volumes[home] += sign * net.weight * net.times_at_home(len(others))
            halos[home] += sign * net.inward * net.times_at_home(len(others))
            for other in others:
                halos[other] += sign * net.weight
                volumes[other] += sign * net.inward

        for net, counts in self.nets_of[v]:
            home, touched = self.labels[net.owner], set(counts)
            add_traffic(net, home, touched - {home}, -1)
            if counts[source] == 1:  # v was the net's only pin there
                touched.remove(source)
            touched.add(target)
            home = target if net.owner == v else home
            add_traffic(net, home, touched - {home}, +1)
        return volumes, halos

    def priced(self, volumes: Counter[int], halos: Counter[int]) -> int:
        """What these changes cost at the frozen prices."""
        for_volumes = sum(change * self.prices.volume[block] for block, change in volumes.items())
        return for_volumes + sum(
            change * self.prices.halo[block] for block, change in halos.items()
        )

    def at_old_home(self, v: int, target: int) -> int:
        """What a proposal's loss differs by from the priced changes. Admission does not use it.

        A move may make a net touch one block more, or one fewer. A proposal prices that at the
        net's home before the move, even if v owns the net and takes its home along. That way one
        sum over v's nets serves all its targets.
        """
        source, volume, halo = self.labels[v], self.prices.volume, self.prices.halo
        difference = 0
        for net, counts in (pair for pair in self.nets_of[v] if pair[0].owner == v):
            others = len(counts) - 1
            after = others + (counts[target] == 0) - (counts[source] == 1)
            more_blocks = net.times_at_home(after) - net.times_at_home(others)
            difference += more_blocks * net.weight * (volume[source] - volume[target])
            difference += more_blocks * net.inward * (halo[source] - halo[target])
        return difference

    def scale(self, v: int) -> int:
        """The unit of v's losses: about 16 times the square root of the weight of its nets.

        A vertex with more nets has larger losses by chance alone.
        """
        mass = sum(net.weight + net.inward for net, _ in self.nets_of[v])
        half = (mass | 1).bit_length() // 2
        return (8 << half) + (8 * mass >> half)

    def is_inactive(self, v: int, key: int, balance_gain: int) -> bool:
        value, scale = self.cached_losses.get(v, CachedLoss(0, 0))
        left = value - self.sweep.decay - int(self.sweep.temperature * _noise(key))
        return left * scale * self.prices.mean > max(balance_gain, 0) * 4096.0

    def admit(self, proposals: list[Proposal]) -> list[Proposal]:
        """The proposals that still pay if all those before them are made.

        An earlier proposal may yet be refused. So the load that it brings to a block counts against
        the room there, but the load that it takes out of a block makes no room.
        """
        fullest, emptiest, prices = list(self.loads), list(self.loads), self.prices
        volumes, halos, members = list(self.volumes), list(self.halos), Counter(self.labels)
        admitted = []
        for proposal in proposals:
            v, target, volume_changes, halo_changes, allowed = proposal
            source, load = self.labels[v], self.level.loads[v]
            emptiest[source] = _minus(emptiest[source], load)
            members[source] -= 1
            cost = self.penalty(target, fullest[target], load)
            cost -= self.penalty(source, emptiest[source], load)
            fullest[target] = [held + more for held, more in zip(fullest[target], load)]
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
    """A random number with a roughly exponential distribution, as annealing needs."""
    coins = key | 1 << 20
    return ((coins & -coins).bit_length() - 1) * 256 + (key >> 24) % 256


def _minus(first: list[int], second: list[int]) -> list[int]:
    return [a - b for a, b in zip(first, second)]
