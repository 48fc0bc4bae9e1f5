"""The last step of a cycle: refining the input level, and making it meet the limits and floors."""

import time

from gpucoarsen.arrays import Constraints, Csr, Int32s, Int64s
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.problem import Problem, Rank
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, by_rank
from gpucoarsen.multilevel.refinement.chains import Route, rebalanced
from gpucoarsen.multilevel.refinement.packing import pack


class Finisher:
    def __init__(self, problem: Problem, annealer: Annealer, has_edges: bool = True) -> None:
        """`has_edges` says whether this process can read the graph, as chains must."""
        self._problem, self._annealer, self._has_edges = problem, annealer, has_edges
        self.before_packing: Rank | None = None  # of the latest partition that it had to mend

    def finish(self, level: Level, labels: Int32s, key: int) -> Candidate:
        """Annealing usually does it all. Chains come next, and bin packing is the last resort."""
        given, best = self._annealed(level, labels, key)
        if self._has_edges and self._annealer.is_spoilt(given.rank, best.rank):
            # Annealing has scattered vertices, because no neighbour had room for them.
            labels = self.chained(level, labels, key)
            best = min(best, self._annealed(level, labels, key)[1], key=by_rank)
        if self._has_edges and not best.rank.is_even:
            started = time.perf_counter()
            labels = self.chained(level, best.labels, key)
            best = self._polished("chained", level, best, labels, key, started)
        if not best.rank.is_even:
            started, backend = time.perf_counter(), level.backend
            labels = backend.upload(pack(self._exact(level), backend.download(best.labels), key))
            before, best = best, self._polished("packed", level, best, labels, key, started)
            if best is not before:
                self.before_packing = min(given.rank, before.rank, key=lambda own: own.objective)
        return best

    def chained(
        self,
        level: Level,
        labels: Int32s,
        key: int,
        limits: Int64s | None = None,
        directly: bool = False,
    ) -> Int32s:
        """Rebalanced by chains.py, to the problem's limits unless others are given."""
        backend, (graph, route) = level.backend, self._route(level)
        labels, route = backend.download(labels), route._replace(directly=directly)
        return backend.upload(rebalanced(graph, self._exact(level, limits), labels, route, key))

    def measured(self, level: Level, labels: Int32s) -> Candidate:
        totals = self._annealer.refiner(level.backend, level.net_level, labels).totals()
        return self._annealer.candidate(labels, totals)

    def _route(self, level: Level) -> tuple[Csr, Route]:
        """The graph on the host, and the ways that chains may take in it."""
        return level.backend.download(level.graph), Route(self._annealer.blocks_per_machine)

    def _annealed(self, level: Level, labels: Int32s, key: int) -> tuple[Candidate, Candidate]:
        """The partition as it was given, and the better of that and what annealing made of it."""
        (backend, _, net_level), annealer, started = level, self._annealer, time.perf_counter()
        refiner = annealer.refiner(backend, net_level, labels)
        given = annealer.candidate(labels, refiner.totals())
        annealer.anneal(refiner, net_level, annealer.preset.finest, key)
        # On a small graph, annealing may leave a perfect partition and never find it again.
        best = min(annealer.polish(refiner, net_level, key), given, key=by_rank)
        annealer.log.refined("input", level.pins, given.totals, best.totals, started)
        return given, best

    def _polished(
        self, step: str, level: Level, best: Candidate, labels: Int32s, key: int, started: float
    ) -> Candidate:
        (backend, _, net_level), annealer = level, self._annealer
        reached = annealer.polish(annealer.refiner(backend, net_level, labels), net_level, key)
        annealer.log.refined(step, level.pins, best.totals, reached.totals, started)
        return min(reached, best, key=by_rank)

    def _exact(self, level: Level, limits: Int64s | None = None) -> Constraints:
        """On the host, with the true limits and floors, and not those where the penalty begins."""
        constraints = level.backend.download(level.net_level.constraints)
        limits = self._problem.limits if limits is None else limits
        return constraints._replace(limits=limits, floors=self._problem.floors)
