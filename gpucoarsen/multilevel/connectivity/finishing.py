"""Finishes a cycle so that its blocks are connected, and keeps them so while it refines."""

import time
from dataclasses import replace

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s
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
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, NetLevel, by_rank
from gpucoarsen.multilevel.refinement.chains import Route, rebalanced
from gpucoarsen.multilevel.refinement.transfers import Order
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


class ConnectingFinisher(Finisher):
    def __init__(self, problem: Problem, annealer: Annealer, graph: Csr) -> None:
        """The graph is on the host."""
        super().__init__(problem, annealer)
        self._graph, self._components = graph, components_of(graph)

    def finish(self, level: Level, labels: Int32s, key: int) -> Candidate:
        backend, started = level.backend, time.perf_counter()
        given, level = backend.download(labels), level.without_evictions()
        joined = self._joined(level, given)
        if np.count_nonzero(joined != given) <= _FEW_STRAYS * len(given):
            given = backend.download(self._annealed(level, backend.upload(joined), key)[1].labels)
            joined = self._joined(level, given)
        best = self._evened(level, joined, key)
        self._annealer.log.refined("joined", level.pins, None, best.totals, started)
        if best.rank.is_even and np.array_equal(backend.download(best.labels), given):
            return best
        for number in range(_MOST_ROUNDS):
            before, own_key = best.rank, derive(key, Stage.CONNECTING, number)
            best = min(best, self._round(level, best, own_key), key=by_rank)
            if best.rank >= before._replace(objective=int((1 - _LEAST_GAIN) * before.objective)):
                break
        return (
            best if best.rank.balanced else min(best, self._forced(level, best, key), key=by_rank)
        )

    def chained(
        self,
        level: Level,
        labels: Int32s,
        key: int,
        limits: Int64s | None = None,
        directly: bool = False,
    ) -> Int32s:
        """Chains that keep blocks connected miss some good moves, so free ones are tried first."""
        backend, route = level.backend, Route(self._annealer.blocks_per_machine, directly)
        given, exact = backend.download(labels), self._exact(level, limits)
        free = rebalanced(self._graph, exact, given, route, key)
        if free is not given and not count_strays(self._graph, self._components, free):
            labels = backend.upload(free)
        return super().chained(level, labels, key, limits, directly)

    def _forced(self, level: Level, start: Candidate, key: int) -> Candidate:
        """In place of bin packing: chains that may leave a machine, and that fill empty blocks."""
        backend, (graph, route), constraints = level.backend, self._route(level), self._exact(level)
        route = route._replace(blocks_per_machine=len(constraints.limits))
        floors = constraints.floors.copy()
        floors[:, 0] = np.maximum(floors[:, 0], start.totals.sizes == 0)
        labels = backend.download(start.labels)
        labels = rebalanced(graph, constraints._replace(floors=floors), labels, route, key)
        return self.measured(level, backend.upload(labels))

    def _route(self, level: Level) -> tuple[Csr, Route]:
        def order_of(labels: Int32s, key: int) -> Order:
            return Order(places_in_order(self._graph, labels, key), self._components)

        return self._graph, Route(self._annealer.blocks_per_machine, order_of=order_of)

    def measured(self, level: Level, labels: Int32s) -> Candidate:
        strays = count_strays(self._graph, self._components, level.backend.download(labels))
        found = super().measured(level, labels)
        return found._replace(rank=found.rank._replace(stray_pieces=strays))

    def _joined(self, level: Level, labels: Int32s) -> Int32s:
        constraints = level.backend.download(level.net_level.constraints)
        size = self._annealer.blocks_per_machine
        is_stray = in_strays(self._graph, self._components, labels, constraints.fixed >= 0)
        if (constraints.fixed[is_stray] >= 0).any():
            labels, fixed = bridged(self._graph, self._components, labels, constraints.fixed, size)
            constraints = constraints._replace(fixed=fixed)
            is_stray = in_strays(self._graph, self._components, labels, fixed >= 0)
        return without_strays(self._graph, constraints, labels, is_stray, size)

    def _round(self, level: Level, start: Candidate, key: int) -> Candidate:
        """Anneals around a skeleton. A vertex that ends up in a stray goes back."""
        backend, annealer, started = level.backend, self._annealer, time.perf_counter()
        labels = backend.download(start.labels)
        is_held = skeleton_of(self._graph, labels, key)
        fixed = np.where(is_held, labels, backend.download(level.net_level.constraints.fixed))
        held = level.constrained(fixed=backend.upload(fixed)).net_level
        refiner, phase = annealer.refiner(backend, held, start.labels), annealer.preset.finest
        annealer.anneal(refiner, held, replace(phase, sweeps=-(-phase.sweeps // 2)), key)
        moved = backend.download(annealer.polish(refiner, held, key).labels)
        is_stray = in_strays(self._graph, self._components, moved, fixed >= 0)
        reached = self._evened(level, np.where(is_stray, labels, moved), key)
        annealer.log.refined("connected", level.pins, start.totals, reached.totals, started)
        return reached

    def _evened(self, level: Level, labels: Int32s, key: int) -> Candidate:
        return self.measured(level, self.chained(level, level.backend.upload(labels), key))
