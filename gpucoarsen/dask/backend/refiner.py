"""Refinement on shards, with the same result as on any backend.

In a sub-round the shards find their nets' connectivity sets, the client says whose turn it is, the
shards propose, and the client admits. Only the client keeps anything from one sub-round to the
next, so a lost worker costs one sub-round.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gpucoarsen.arrays import (
    Constraints,
    Int32s,
    Int64s,
    Records,
    Rows,
    Sweep,
    Totals,
    UInt16s,
)
from gpucoarsen.backends.cpu.refinement.active_vertices import first_group, turn_in
from gpucoarsen.backends.cpu.refinement.admission import Proposed, admit, proposed_from
from gpucoarsen.backends.cpu.refinement.cached_losses import is_active
from gpucoarsen.backends.cpu.refinement.prices import penalty, set_prices
from gpucoarsen.dask.backend.cluster import Cluster, each, narrowed, share
from gpucoarsen.dask.backend.connectivity_sets import (
    Figures,
    figures_of,
    find_connectivity,
    share_labels,
)
from gpucoarsen.dask.backend.nets import ShardedNets, owned_nets
from gpucoarsen.dask.backend.proposals import Pricing, SubRound, Turns, propose_moves
from gpucoarsen.dask.backend.shards import shards_of
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import sum_loads, take_rows


class ShardedRefiner:
    def __init__(
        self, cluster: Cluster, nets: ShardedNets, constraints: Constraints, labels: Int32s
    ) -> None:
        self._cluster, self._nets, self._constraints, self.decay = cluster, nets, constraints, 0
        self._labels, self._k = labels.astype(np.uint16), len(constraints.limits)
        self._cached_losses = np.zeros(len(labels), np.int64)
        self._loads = sum_loads(constraints.loads, labels, self._k)
        self._sizes = np.bincount(labels, minlength=self._k)
        self._owners = [] if nets.owners is None else [share(cluster, nets.owners)]
        self._owned: Rows | None = owned_nets(nets)
        self._figures = self._find_connectivity()

    def labels(self) -> Int32s:
        return self._labels.astype(np.int32)

    def totals(self) -> Totals:
        sums = self._loads, self._figures.volumes, self._figures.halos, self._sizes
        return Totals(*map(np.copy, sums))

    def cut_pins(self) -> int:
        return int(self._figures.cut_pins[0])

    def run(self, sweeps: Sequence[Sweep]) -> None:
        for sweep in sweeps:
            for number in range(sweep.sub_rounds):
                now = SubRound(
                    sweep, self.totals(), self._constraints.limits, self._constraints.floors
                )
                self._make(
                    _admitted(now, number, self._constraints.loads, self._propose(now, number))
                )
            self.decay = sweep.decay

    def _find_connectivity(self) -> Figures:
        cluster, parts = self._cluster, shards_of(self._nets.pins.entries).parts
        self._connectivity = []  # frees the workers' memory first
        inputs = share_labels(cluster, self._labels, self._k), *self._owners
        self._connectivity = each(cluster, partial(find_connectivity, self._k), parts, *inputs)
        return cluster.gather(cluster.submit([(figures_of, self._connectivity)]))[0]

    def _propose(self, now: SubRound, number: int) -> Records:
        constraints, shards = self._constraints, shards_of(self._nets.incident.entries)
        active = np.empty(len(self._labels) // now.sweep.sub_rounds + 1, np.int32)
        state = now.totals, now.excess, constraints, self._labels, self._cached_losses
        active = active[: _list_active(*state, *now.pricing(), number, active)]
        tasks = []
        for part, own in zip(
            shards.parts, np.split(active, np.searchsorted(active, shards.bounds[1:-1]))
        ):
            owned = self._owned and take_rows(self._owned, own)
            turns = Turns(
                own, narrowed(constraints.loads[own]), self._labels[own], owned, self._nets.mutual
            )
            tasks.append((partial(propose_moves, now, turns), part, self._connectivity))
        moves, cached_losses = map(
            np.concatenate, zip(*self._cluster.gather(self._cluster.submit(tasks)))
        )
        self._cached_losses[active[cached_losses != 0]] = cached_losses[cached_losses != 0]
        return moves

    def _make(self, moves: Records) -> None:
        if not len(moves):
            return
        loads = self._constraints.loads[moves["vertex"]]
        self._labels[moves["vertex"]] = moves["target"]
        for blocks, sign in (moves["source"].copy(), -1), (moves["target"].copy(), 1):
            self._loads += sign * sum_loads(loads, blocks, self._k)
            self._sizes += sign * np.bincount(blocks, minlength=self._k)
        self._figures = self._find_connectivity()


@kernel
def _list_active(
    totals: Totals,
    excess: Int64s,
    constraints: Constraints,
    labels: UInt16s,
    cached_losses: Int64s,
    sweeps: Records,
    pricing: Pricing,
    sub_round: int,
    active: Int32s,
) -> int:
    """Lists the free, active vertices whose turn it is, ascending. Returns their number."""
    sweep, n, count = sweeps[0], len(labels), 0
    prices = set_prices(totals, sweep, *pricing)
    for group in range((n + sweep.sub_rounds - 1) // sweep.sub_rounds):
        v = turn_in(group, n, sweep.key, sub_round, sweep.sub_rounds)
        if v < n and constraints.fixed[v] < 0:
            balance_gain = penalty(prices, excess, int64(labels[v]), constraints.loads, v, 1)
            active[count] = v
            count += is_active(prices, sweep, cached_losses[v], draw(sweep.key, v), balance_gain)
    return count


def _admitted(now: SubRound, number: int, loads: Int64s, moves: Records) -> Records:
    """From all proposals, in the order of their vertices."""
    start = _first_vertex(now.sweep.key, number, now.sweep.sub_rounds, len(loads))
    moves = np.roll(moves, -int(np.searchsorted(moves["vertex"], start)))
    proposed = proposed_from(moves, np.array([len(moves)], np.int32), *now.limits.shape)
    return moves[: _admit(now.totals, now.excess, loads, proposed, *now.pricing())]


@kernel
def _first_vertex(key: int, sub_round: int, sub_rounds: int, n: int) -> int:
    """The vertex at which this sub-round's order of admission begins."""
    return sub_rounds * first_group(key, sub_round, (n + sub_rounds - 1) // sub_rounds)


@kernel
def _admit(
    totals: Totals,
    excess: Int64s,
    loads: Int64s,
    proposed: Proposed,
    sweeps: Records,
    pricing: Pricing,
) -> int:
    """Gathers the admitted proposals at the front of `proposed.moves`. Returns their number."""
    prices = set_prices(totals, sweeps[0], *pricing)
    return admit(totals, excess, loads, prices, proposed, 1, len(proposed.moves))
