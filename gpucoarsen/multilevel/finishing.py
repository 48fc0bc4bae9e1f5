"""The last step of a cycle: refining the input level, and making it meet the limits and floors."""

import time
from dataclasses import dataclass

from gpucoarsen.arrays import Int32s, Int64s
from gpucoarsen.backends.protocol import Refiner
from gpucoarsen.multilevel.balance.restoring import Connectivity, Restored, Rules, restored
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, Polished, by_rank

# Annealing can move about this share of the boundary. For more overload, it scatters vertices.
# That does no harm where so large a share of the pins is in cut nets anyway.
_MOVABLE_BOUNDARY, _THICK_BOUNDARY = 0.1, 0.25


@dataclass
class Finisher:
    annealer: Annealer
    connectivity: Connectivity | None = None
    has_edges: bool = True  # whether this process can hold the graph
    unpacked: int | None = None  # the objective before the latest bin packing that was needed

    def finish(self, level: Level, labels: Int32s, key: int) -> Candidate:
        """Annealing usually brings balance too."""
        refiner = self.annealer.refiner(level.backend, level.net_level, labels)
        given = self.annealer.candidate(labels, refiner.totals())
        is_thin = self._is_thin(refiner, level)
        best, unpressed = self._annealed(refiner, level, given, key)
        del refiner  # frees its counts
        if is_thin:
            rival = self.annealed(level, self.balanced(level, labels, key).labels, key)
            best = min(best, rival, key=by_rank)
        if not best.rank.is_even:
            best = self._evened_at_any_cost(level, given, best, key)
        if unpressed and self.has_edges:
            # High penalties scatter the last excess. So chains race them, wherever they may win.
            for start in [unpressed] if is_thin else [given, unpressed]:
                if start.rank.objective < best.rank.objective:
                    rival = self.measured(level, self.balanced(level, start.labels, key).labels)
                    best = min(best, rival, key=by_rank)
        return best

    def has_thin_boundary(self, level: Level, labels: Int32s) -> bool:
        """Whether it is too thin for the overload. Then a start that is balanced first may win."""
        return self._is_thin(self.annealer.refiner(level.backend, level.net_level, labels), level)

    def annealed(self, level: Level, labels: Int32s, key: int) -> Candidate:
        refiner = self.annealer.refiner(level.backend, level.net_level, labels)
        given = self.annealer.candidate(labels, refiner.totals())
        return self._annealed(refiner, level, given, key).best

    def balanced(
        self,
        level: Level,
        labels: Int32s,
        key: int,
        *,
        limits: Int64s | None = None,
        directly: bool = False,
        at_any_cost: bool = False,
    ) -> Restored:
        """To the true limits unless others are given, and not to those where the penalty begins."""
        backend, problem = level.backend, self.annealer.problem
        constraints = backend.download(level.net_level.constraints)._replace(
            limits=problem.limits if limits is None else limits, floors=problem.floors
        )
        graph = backend.download(level.graph) if self.has_edges else None
        size = self.annealer.blocks_per_machine
        rules = Rules(graph, constraints, size, self.connectivity, directly)
        labels, is_packed = restored(rules, backend.download(labels), key, at_any_cost)
        return Restored(backend.upload(labels), is_packed)

    def measured(self, level: Level, labels: Int32s) -> Candidate:
        totals = self.annealer.refiner(level.backend, level.net_level, labels).totals()
        return self.with_strays(level, self.annealer.candidate(labels, totals))

    def with_strays(self, level: Level, found: Candidate) -> Candidate:
        """Its rank counts them, if blocks must be connected."""
        if not self.connectivity:
            return found
        strays = self.connectivity.count_strays(level.backend.download(found.labels))
        return found._replace(rank=found.rank._replace(stray_pieces=strays))

    def _is_thin(self, refiner: Refiner, level: Level) -> bool:
        rank = self.annealer.rank(refiner.totals())
        needed = min((rank.overload + rank.underload) / _MOVABLE_BOUNDARY, _THICK_BOUNDARY)
        return self.has_edges and refiner.cut_pins() < needed * level.pins

    def _annealed(self, refiner: Refiner, level: Level, given: Candidate, key: int) -> Polished:
        annealer, net_level, started = self.annealer, level.net_level, time.perf_counter()
        annealer.anneal(refiner, net_level, annealer.preset.finest, key)
        best, unpressed = annealer.polish(refiner, net_level, key)
        # On a small graph, annealing may leave a perfect partition and never find it again.
        best = min(best, given, key=by_rank)
        annealer.log.refined("input", level.pins, given.totals, best.totals, started)
        return Polished(best, unpressed)

    def _evened_at_any_cost(
        self, level: Level, given: Candidate, best: Candidate, key: int
    ) -> Candidate:
        (backend, _, net_level), annealer, started = level, self.annealer, time.perf_counter()
        even, is_packed = self.balanced(level, best.labels, key, at_any_cost=True)
        reached = annealer.polish(annealer.refiner(backend, net_level, even), net_level, key).best
        annealer.log.refined("balanced", level.pins, best.totals, reached.totals, started)
        if is_packed and reached.rank < best.rank:
            self.unpacked = min(best.rank.objective, given.rank.objective)
        return min(reached, best, key=by_rank)


def gathered(annealer: Annealer, level: Level, labels: Int32s, key: int) -> Int32s:
    """Sends misplaced vertices home, by greedy sweeps on the edge cut.

    Sweeps on the volume may as well move their neighbours to them. Two in one community then hold
    each other in place, since it sends to their block until both are gone.
    """
    backend, graph, net_level = level
    edges = backend.cut_nets(graph._replace(edge_weights=graph.edge_weights[:0]), 0)
    return annealer.descended(backend, net_level._replace(nets=edges), labels, key)[0]
