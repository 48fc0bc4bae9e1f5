"""Finishes a cycle so that its blocks are connected, and keeps them so while it refines."""

import time
from dataclasses import replace

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Int32s
from gpucoarsen.multilevel.balance.transfers import Order
from gpucoarsen.multilevel.connectivity.bridges import bridged
from gpucoarsen.multilevel.connectivity.pieces import (
    components_of,
    count_strays,
    in_strays,
    without_strays,
)
from gpucoarsen.multilevel.connectivity.skeleton import places_in_order, skeleton_of
from gpucoarsen.multilevel.finishing import Finisher
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.refinement.annealing import Candidate, NetLevel, by_rank
from gpucoarsen.randomness import Stage, derive

# Where the coarse levels have left at most this share of the vertices in strays, the input level
# is first annealed freely, since that makes few more.
_FEW_STRAYS = 0.01
# Each round lets another part of the vertices move. The last is one that gains less than this.
_MOST_ROUNDS, _LEAST_GAIN = 4, 0.02


def joined_on_a_coarse_level(
    blocks_per_machine: int, level: Level, labels: Int32s
) -> tuple[NetLevel, Int32s]:
    """Gives the strays away early, while annealing can still restore the balance cheaply."""
    download = level.backend.download
    graph, constraints = download(level.graph), download(level.net_level.constraints)
    labels = download(labels)
    is_stray = in_strays(graph, components_of(graph), labels, constraints.fixed >= 0)
    labels = without_strays(graph, constraints, labels, is_stray, blocks_per_machine)
    return level.without_evictions().net_level, level.backend.upload(labels)


class ConnectedBlocks:
    """The rule for balancing, and the steps around that. Its graph is the input, on the host."""

    def __init__(self, graph: Csr) -> None:
        self._graph, self._components = graph, components_of(graph)

    def count_strays(self, labels: Int32s) -> int:
        return count_strays(self._graph, self._components, labels)

    def order(self, labels: Int32s, key: int) -> Order:
        return Order(places_in_order(self._graph, labels, key), self._components)

    def finish(self, finisher: Finisher, level: Level, labels: Int32s, key: int) -> Candidate:
        """In place of `Finisher.finish`."""
        backend, started, annealer = level.backend, time.perf_counter(), finisher.annealer
        given, level = backend.download(labels), level.without_evictions()
        rules = backend.download(level.net_level.constraints), annealer.blocks_per_machine
        joined = self._joined(given, *rules)
        if np.count_nonzero(joined != given) <= _FEW_STRAYS * len(given):
            given = backend.download(finisher.annealed(level, backend.upload(joined), key).labels)
            joined = self._joined(given, *rules)
        best = _evened(finisher, level, joined, key)
        annealer.log.refined("joined", level.pins, None, best.totals, started)
        if best.rank.is_even and np.array_equal(backend.download(best.labels), given):
            return best
        for number in range(_MOST_ROUNDS):
            before, own_key = best.rank, derive(key, Stage.CONNECTING, number)
            best = min(best, self._round(finisher, level, best, own_key), key=by_rank)
            if best.rank >= before._replace(objective=int((1 - _LEAST_GAIN) * before.objective)):
                break
        if best.rank.balanced:
            return best
        return min(best, _evened(finisher, level, best.labels, key, at_any_cost=True), key=by_rank)

    def _joined(self, labels: Int32s, constraints: Constraints, size: int) -> Int32s:
        is_stray = in_strays(self._graph, self._components, labels, constraints.fixed >= 0)
        if (constraints.fixed[is_stray] >= 0).any():
            labels, fixed = bridged(self._graph, self._components, labels, constraints.fixed, size)
            constraints = constraints._replace(fixed=fixed)
            is_stray = in_strays(self._graph, self._components, labels, fixed >= 0)
        return without_strays(self._graph, constraints, labels, is_stray, size)

    def _round(self, finisher: Finisher, level: Level, start: Candidate, key: int) -> Candidate:
        """Anneals around a skeleton. A vertex that ends up in a stray goes back."""
        backend, annealer, started = level.backend, finisher.annealer, time.perf_counter()
        labels = backend.download(start.labels)
        is_held = skeleton_of(self._graph, labels, key)
        fixed = np.where(is_held, labels, backend.download(level.net_level.constraints.fixed))
        held = level.constrained(fixed=backend.upload(fixed)).net_level
        refiner, phase = annealer.refiner(backend, held, start.labels), annealer.preset.finest
        annealer.anneal(refiner, held, replace(phase, sweeps=-(-phase.sweeps // 2)), key)
        moved = backend.download(annealer.polish(refiner, held, key).best.labels)
        is_stray = in_strays(self._graph, self._components, moved, fixed >= 0)
        reached = _evened(finisher, level, np.where(is_stray, labels, moved), key)
        annealer.log.refined("connected", level.pins, start.totals, reached.totals, started)
        return reached


def _evened(
    finisher: Finisher, level: Level, labels: Int32s, key: int, at_any_cost: bool = False
) -> Candidate:
    labels = finisher.balanced(level, labels, key, at_any_cost=at_any_cost).labels
    return finisher.measured(level, labels)
