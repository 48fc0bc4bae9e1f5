"""The preset `paper`: multilevel bisection for the cut, recursively, then MCV postprocessing."""

from gpucoarsen.arrays import Array, Constraints, Csr
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.coarsening.levels import coarse_levels
from gpucoarsen.multilevel.initial_partitioning.growing import grow_bisection
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import bisect_recursively
from gpucoarsen.multilevel.presets import PaperPreset
from gpucoarsen.multilevel.problem import Problem, rank
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.fm import improve_cut
from gpucoarsen.multilevel.refinement.packing import pack
from gpucoarsen.randomness import Stage, derive

_STARTS, _FM_PASSES, _FM_PATIENCE, _POSTPROCESSING_ROUNDS = 8, 8, 200, 20


class PaperMethod:
    """Coarsening runs on the backend. FM and postprocessing are sequential, so on the host."""

    def __init__(
        self, backend: Backend, problem: Problem, preset: PaperPreset, watch: Stopwatch
    ) -> None:
        self._backend, self._problem, self._preset, self._watch = backend, problem, preset, watch
        self._graph: Csr = backend.download(problem.graph)

    def partition(self, key: int) -> Array:
        labels = bisect_recursively(self._graph, self._problem.limits[:, 0], self._bisect, key)
        return self.refine(self._backend.upload(labels), key)

    def refine(self, labels: Array, key: int) -> Array:
        backend, problem = self._backend, self._problem
        with self._watch.phase("postprocessing"):
            totals, _ = problem.traffic.measure(
                backend, problem.network, problem.loads, labels, len(problem.limits)
            )
            labels, sizes = backend.download(labels), backend.download(problem.network.sizes)
            fixed = backend.download(problem.fixed)
            rules = Constraints(self._graph.vertex_weights.reshape(-1, 1), fixed, problem.limits)
            if not rank(problem, totals).balanced:
                labels = pack(rules, labels, key)
            if problem.objective.is_maximum:
                rounds, key = _POSTPROCESSING_ROUNDS, derive(key, Stage.POSTPROCESSING)
                labels = backend.postprocess(self._graph, sizes, rules, labels, rounds, key)
            return backend.upload(labels)

    def _bisect(self, graph: Csr, limits: Array, key: int) -> Array:
        """One multilevel bisection: coarsen, grow the best of several starts, and refine by FM."""
        backend, settings = self._backend, self._preset.coarsening
        with self._watch.phase("coarsening"):
            finest = self._problem.graph if graph is self._graph else backend.upload(graph)
            target = 2 * settings.vertices_per_block
            levels = [
                backend.download(level)
                for level in coarse_levels(backend, finest, settings, target, key)
            ]
        graphs = [graph, *(level.graph for level in levels)]
        with self._watch.phase("initial"):
            sides = self._best_start(graphs.pop(), limits, key)
        with self._watch.phase("refinement"):
            while levels:
                sides = sides[levels.pop().coarse_of]
                self._fm(graphs.pop(), sides, limits, derive(key, Stage.LOCAL_SEARCH, len(levels)))
        return sides

    def _best_start(self, graph: Csr, limits: Array, key: int) -> Array:
        def start(number: int) -> tuple[tuple[int, int], Array]:
            own_key = derive(key, Stage.START, number)
            sides = grow_bisection(graph, limits, own_key)
            return self._fm(graph, sides, limits, own_key), sides

        starts = self._backend.suited_to(0).each(start, range(_STARTS), len(graph.neighbours))
        return min(starts, key=lambda outcome: outcome[0])[1]

    def _fm(self, graph: Csr, sides: Array, limits: Array, key: int) -> tuple[int, int]:
        return improve_cut(graph, sides, limits, _FM_PASSES, _FM_PATIENCE, key)
