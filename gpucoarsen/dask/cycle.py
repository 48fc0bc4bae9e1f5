"""One multilevel cycle on a graph in shards. Only the central level is ever in one process.

1. Coarsen on the shards, until a level is small enough.
2. The client fetches that central level, with as many of its edges and nets as it may hold, and
   partitions it as it would any coarse level.
3. Refine on the shards: a few levels on the way up, and then the input.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Int32s, Nets, to_host
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.dask.backend.backend import ShardedBackend
from gpucoarsen.dask.presets import ShardedPreset
from gpucoarsen.multilevel.coarsening.levels import coarse_levels, restrict
from gpucoarsen.multilevel.cycles import Cycles
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.presets import Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.progress import Stopwatch, log_level
from gpucoarsen.multilevel.refinement.annealing import Annealer, NetLevel
from gpucoarsen.multilevel.solve import Solution, measured, solve, uploaded
from gpucoarsen.randomness import Stage, derive

# The central level has so many of the client's entries for each vertex. With fewer, its partition
# would suit the sample of the nets, and not the graph.
_ENTRIES_PER_VERTEX = 100


class Centre(NamedTuple):
    """What the client may hold, and how it works on that."""

    entries: int  # the central graph's arcs and its nets' pins, together
    preset: Preset
    run: Callable[[Csr, Callable[[Backend], Any]], Any]  # a task, on the backend that suits a graph


class _Clustering(NamedTuple):
    coarse_of: Int32s  # for each input vertex
    constraints: Constraints

    @property
    def size(self) -> int:
        return len(self.constraints.fixed)


def solve_in_shards(
    backend: ShardedBackend, problem: Problem, preset: ShardedPreset, centre: Centre, seed: int
) -> Solution:
    if len(problem.graph.neighbours) <= centre.entries:
        graph = backend.best_edges(problem.graph, centre.entries, 0)
        arcs = problem.network.arcs and backend.whole(problem.network.arcs)
        whole = problem._replace(network=problem.network._replace(graph=graph, arcs=arcs))
        solution = centre.run(whole.graph, partial(_solve_whole, whole, centre.preset, seed))
        return solution._replace(backend=backend.name)
    problem, watch = uploaded(backend, problem), Stopwatch(backend)
    labels = np.zeros(len(problem.loads), np.int32)
    if len(problem.limits) > 1:
        labels = _ShardedCycle(backend, problem, preset, centre, watch).partition(derive(0, seed))
    return measured(backend, problem, labels, watch)


def _solve_whole(problem: Problem, preset: Preset, seed: int, backend: Backend) -> Solution:
    solution = solve(backend, problem, preset, seed)
    return solution._replace(labels=to_host(solution.labels))


class _ShardedCycle:
    def __init__(
        self,
        backend: ShardedBackend,
        problem: Problem,
        preset: ShardedPreset,
        centre: Centre,
        watch: Stopwatch,
    ) -> None:
        self._backend, self._problem, self._preset = backend, problem, preset
        self._centre, self._watch = centre, watch
        self._cycles = Cycles(backend, problem, preset.on_shards, watch, has_edges=False)
        self._finest, self._annealer = self._cycles.finest, self._cycles.annealer

    def partition(self, key: int) -> Int32s:
        key = derive(key, Stage.START, 0)
        with self._watch.phase("coarsening"):
            refined, central, graph, nets = self._coarsen(key)
        with self._watch.phase("initial"):
            task = partial(
                self._partition_centrally, graph, NetLevel(nets, central.constraints), key
            )
            labels = self._centre.run(graph, task)[central.coarse_of]
            del central, graph, nets, task
        with self._watch.phase("refinement"):
            best = self._cycles.finish(self._finest, self._refine(refined, labels, key), key)
        return self._cycles.delivered(best)

    def _coarsen(self, key: int) -> tuple[list[_Clustering], _Clustering, Csr, Nets]:
        """The levels to refine on the shards, finest first, and the central level."""
        (backend, graph, (_, constraints, *_)), entries = self._finest, self._centre.entries
        settings, n = self._preset.on_shards.coarsening, len(constraints.fixed)
        level, refined = _Clustering(np.arange(n, dtype=np.int32), constraints), list[_Clustering]()
        levels = coarse_levels(
            backend,
            graph,
            settings,
            settings.vertices_per_block * self._annealer.smallest_blocks,
            key,
            constraints.fixed + 1 if constraints.fixed.max() >= 0 else None,
            stop_at=entries // _ENTRIES_PER_VERTEX,
            sort_rows=False,
            loads=constraints.loads,
            factors=self._annealer.load_factors,
            only_guides=True,
        )
        mapped, started = None, time.perf_counter()
        for graph, loads, coarse_of in levels:
            fixed = restrict(np, level.constraints.fixed, coarse_of, len(loads))
            level = _Clustering(
                coarse_of[level.coarse_of], constraints._replace(loads=loads, fixed=fixed)
            )
            log_level("coarsened", level.size, f"{len(graph.neighbours) // 2:,} edges", "", started)
            started = time.perf_counter()
            mapped = self._mapped(level) if 2 * len(graph.neighbours) <= entries else None
            if mapped and 2 * len(mapped.pins.entries) <= entries:
                break  # the client can have this level exactly, and will refine it
            if level.size * settings.level_gap <= (refined[-1].size if refined else n):
                refined.append(level)
        graph = self._backend.best_edges(graph, entries // 2, derive(key, Stage.EDGE_SAMPLING))
        sample = self._sample(mapped or self._mapped(level), entries - len(graph.neighbours), key)
        return refined, level, graph, self._backend.fetch_nets(sample, level.coarse_of, level.size)

    def _mapped(self, level: _Clustering) -> Nets:
        return self._backend.coarse_pins(self._finest.net_level.nets, level.coarse_of, level.size)

    def _sample(self, nets: Nets, room: int, key: int) -> Nets:
        """The nets that are left out have the weight 0. The others' pins fit the room."""
        offsets, least = nets.pins.offsets, max(-(-len(nets.pins.entries) // room), 1)
        while True:
            sample = self._backend.sample_nets(nets, least, derive(key, Stage.NET_SAMPLING, least))
            kept = np.flatnonzero(sample.weights)
            if (offsets[kept + 1] - offsets[kept]).sum() <= room:
                return sample
            least += 1 + least // 8

    def _partition_centrally(
        self, graph: Csr, net_level: NetLevel, key: int, backend: Backend
    ) -> Int32s:
        level = Level(backend, backend.upload(graph), backend.upload(net_level))
        preset, initial = self._centre.preset, self._centre.preset.initial
        annealer = Annealer(self._problem, preset, net_weight=1.0)
        hierarchy = NetHierarchy(level, annealer, preset.coarsening, key, stop_at=initial.vertices)
        start = InitialPartitioner(hierarchy.coarsest, annealer, initial, self._finest, key).best()
        labels = hierarchy.uncoarsen(start).labels
        return to_host(annealer.refined(backend, level.net_level, labels, key).labels)

    def _refine(self, levels: list[_Clustering], labels: Int32s, key: int) -> Int32s:
        """Takes the levels off the list, coarsest first. The labels are those of the input."""
        while levels:
            level = levels.pop()
            mapped = self._mapped(level)
            if len(mapped.pins.entries) > self._preset.most_pins * self._finest.pins:
                levels.clear()  # the finer ones have more
                break
            nets = self._backend.coarse_nets(mapped, level.coarse_of, level.size)
            net_level = NetLevel(nets, level.constraints)
            labels = restrict(np, labels, level.coarse_of, level.size)
            labels = self._annealer.refined(self._backend, net_level, labels, key).labels
            labels = labels[level.coarse_of]
            del mapped, nets, net_level
        return labels
