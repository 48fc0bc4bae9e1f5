"""The hierarchy that one multilevel cycle goes down and comes back up."""

import time
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import pairwise
from operator import call, getitem
from typing import NamedTuple

from gpucoarsen.arrays import Array, Csr, Int32s, Int64s, Nets
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.coarsening.levels import CoarseLevel, coarse_levels, restrict
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.multilevel.refinement.annealing import Annealer, NetLevel, Scored
from gpucoarsen.randomness import Stage, derive

_FEW_BLOCKS = 32
# Nets are sampled only if that leaves out a third of the pins. A sample keeps at least so many
# pins for each vertex, or if that is less, `Coarsening.pins` for each so many vertices.
_SURPLUS, _PINS_PER_VERTEX, _VERTICES_PER_SAMPLE = 1.5, 500, 200
_LARGE_ARCS, _DENSE_DEGREE = 2**21, 30  # see `Coarsening.refines_dense`
_MOST_WEIGHT = 2**30  # of all nets. Sampling may raise their weights, which must stay below 2**31


class Level(NamedTuple):
    """A level with its graph, on the backend that works on it."""

    backend: Backend
    graph: Csr
    net_level: NetLevel

    @property
    def pins(self) -> int:
        return self.net_level.pins

    def without_evictions(self) -> "Level":
        return self._replace(net_level=self.net_level._replace(evicts=False))

    def constrained(self, **changes: Array) -> "Level":
        constraints = self.net_level.constraints._replace(**changes)
        return self._replace(net_level=self.net_level._replace(constraints=constraints))


# From a coarse level and its labels, to those that refinement starts from.
Mend = Callable[[Level, Int32s], tuple[NetLevel, Int32s]]


class _KeptLevel(NamedTuple):
    graph: Csr
    loads: Int64s
    maps: list[Int32s]  # each coarsening step's `coarse_of`, since the last level that was kept


class NetHierarchy:
    """Coarsens below `finest`. Of the levels in between it keeps only nets, not graphs."""

    def __init__(
        self,
        finest: Level,
        annealer: Annealer,
        settings: Coarsening,
        key: int,
        groups: Int32s | None = None,
        stop_at: int = 0,
        mend: Mend | None = None,
    ) -> None:
        """No cluster spans two `groups`. By default, those are the fixed blocks and the machines.

        With `stop_at`, coarsening ends early, at the first level that is so small.
        `mend` gets each coarse level before that is refined, so the graphs are then kept too.
        """
        self._mend, self._graphs = mend, list[Csr]()
        self._annealer, self._settings, self._key = annealer, settings, key
        if groups is not None:  # only starts need the machines, and these groups may span two
            finest = finest._replace(net_level=finest.net_level._replace(machine_of=None))
        # Each level is on the backend that suits its size, and so is the map down from it.
        self._levels, self._maps = [(finest.backend, finest.net_level)], list[Array]()
        groups = groups_of(finest) if groups is None else groups
        target = settings.vertices_per_block * _counted(annealer.smallest_blocks)
        levels = coarse_levels(
            finest.backend,
            finest.graph,
            settings,
            target,
            key,
            groups,
            stop_at=stop_at,
            sort_rows=False,
            loads=finest.net_level.constraints.loads,
            factors=annealer.load_factors,
            only_guides=True,
        )
        graph, kept_levels = finest.graph, _spaced(levels, settings)
        started, kept = time.perf_counter(), next(kept_levels, None)
        while kept:
            # This level's nets are built while the next graph is, since neither uses all threads.
            graph = kept.graph
            tasks = partial(self._add_level, *kept), partial(next, kept_levels, None)
            _, kept = finest.backend.each(call, tasks, len(graph.neighbours) * 2)
            sizes = len(graph.vertex_weights), len(graph.neighbours), self._levels[-1][1].pins
            annealer.log.built(*sizes, started)
            started = time.perf_counter()
        backend, net_level = self._levels[-1]
        self.coarsest = Level(backend, backend.upload(self._sorted(graph)), net_level)

    def restrict(self, labels: Int32s) -> Int32s:
        """Labels, which must be constant within each group, on the coarsest level."""
        for ((finer, _), (backend, net_level)), coarse_of in zip(
            pairwise(self._levels), self._maps
        ):
            labels = backend.upload(
                restrict(finer.xp, labels, coarse_of, len(net_level.constraints.fixed))
            )
        return labels

    def coarsest_of(self) -> Int32s:
        """For each vertex of the finest level, its vertex on the coarsest."""
        backend, net_level = self._levels[-1]
        found = backend.xp.arange(len(net_level.constraints.fixed), dtype="int32")
        for (backend, _), coarse_of in zip(self._levels[-2::-1], reversed(self._maps)):
            found = backend.upload(found)[coarse_of]
        return found

    def uncoarsen(self, reached: Scored) -> Scored:
        """Projects a partition to the finest level, refining and freeing each level in between."""
        del self.coarsest
        if self._graphs:
            reached = self._refined(reached.labels)
        labels = reached.labels
        while self._maps:
            self._levels.pop()
            labels = self._levels[-1][0].upload(labels)[self._maps.pop()]
            if self._maps:
                reached = self._refined(labels)
                labels = reached.labels
        return reached._replace(labels=self._levels[0][0].upload(labels))

    def _refined(self, labels: Int32s) -> Scored:
        """On the coarsest level that is left."""
        backend, net_level = self._levels[-1]
        if self._mend:
            net_level, labels = self._mend(Level(backend, self._graphs.pop(), net_level), labels)
        return self._annealer.refined(backend, net_level, labels, self._key)

    def _add_level(self, graph: Csr, loads: Int64s, maps: list[Int32s]) -> None:
        """Contracts the nets of the last kept level onto a coarser graph, and keeps that level.

        `loads` has a row for each vertex of `graph`. `maps` has one array for each coarsening step
        from the last kept level to `graph`, finest first. They are joined into one:

            coarse_of[v] = maps[-1][... maps[1][maps[0][v]]]
        """
        (backend, finer), n = self._levels[-1], len(graph.vertex_weights)
        nets, constraints, machine_of, _ = finer
        coarse_of = reduce(getitem, map(backend.upload, reversed(maps)))
        fixed = restrict(backend.xp, constraints.fixed, coarse_of, n)
        if machine_of is not None:
            machine_of = restrict(backend.xp, machine_of, coarse_of, n)
        coarse = constraints._replace(loads=loads, fixed=fixed)
        if len(constraints.old_blocks):
            weights = backend.sum_loads(constraints.move_weights.reshape(-1, 1), coarse_of, n)
            old_blocks = restrict(backend.xp, constraints.old_blocks, coarse_of, n)
            coarse = coarse._replace(old_blocks=old_blocks, move_weights=weights.reshape(-1))
        nets = backend.contract_nets(self._thinned(backend, nets, n), coarse_of, n)
        backend = backend.suited_to(len(nets.pins.entries))
        level = finer._replace(nets=nets, constraints=coarse, machine_of=machine_of)
        self._levels.append((backend, backend.upload(level)))
        self._maps.append(coarse_of)
        if self._mend:
            self._graphs.append(backend.upload(self._sorted(graph)))

    def _sorted(self, graph: Csr) -> Csr:
        """Each backend contracts into rows of its own order, which must not decide anything."""
        builder = self._levels[0][0].suited_to(len(graph.neighbours))
        return builder.sort_rows(builder.upload(graph))

    def _thinned(self, backend: Backend, nets: Nets, vertices: int) -> Nets:
        """A sample of the nets, if the next level would otherwise have too many pins.

        In a network with many far edges, nets hardly merge. So the pins would never get fewer.
        """
        pins = self._settings.pins
        enough = max(min(_PINS_PER_VERTEX, pins // _VERTICES_PER_SAMPLE) * vertices, pins)
        surplus = len(nets.pins.entries) / enough
        if surplus <= _SURPLUS:
            return nets
        total = nets.total_weight()
        least = round(surplus * total / len(nets.weights))
        if least < 2 or total > _MOST_WEIGHT:
            return nets
        key = derive(self._key, Stage.NET_SAMPLING, vertices)
        return backend.sample_nets(nets, least, key)


def groups_of(level: Level) -> Int32s:
    """A group for the free vertices of each machine, and then one for each block's fixed ones."""
    _, (_, fixed, limits, *_), machine_of, _ = level.net_level
    if machine_of is None:
        return fixed + 1
    return level.backend.xp.where(fixed < 0, machine_of, fixed + len(limits))


def _counted(blocks: int) -> int:
    """The number of blocks, where each one past 32 counts as a quarter.

    This sizes the coarsest level. Recursive bisection finds better cuts the smaller that is.
    """
    return min(blocks, _FEW_BLOCKS) + max(blocks - _FEW_BLOCKS, 0) // 4


def _spaced(levels: Iterator[CoarseLevel], settings: Coarsening) -> Iterator[_KeptLevel]:
    """Each level that is `level_gap` times smaller than the last one yielded, and the final one."""
    maps = []
    for graph, loads, coarse_of in levels:
        maps.append(coarse_of)
        n, arcs = len(graph.vertex_weights), len(graph.neighbours)
        is_dense = arcs > max(_LARGE_ARCS, _DENSE_DEGREE * n)
        if n * settings.level_gap <= len(maps[0]) and (settings.refines_dense or not is_dense):
            yield _KeptLevel(graph, loads, maps)
            maps = []
    if maps:
        yield _KeptLevel(graph, loads, maps)


def common_groups(level: Level, labels: Int32s, other: Int32s) -> Int32s:
    """Two vertices share a group if both partitions agree on them, and both are fixed or free."""
    kinds = labels.astype("int64") * len(level.net_level.constraints.limits) + other
    kinds = kinds * 2 + (level.net_level.constraints.fixed < 0)
    return level.backend.xp.unique(kinds, return_inverse=True)[1].astype("int32")


def v_cycle(
    finest: Level,
    annealer: Annealer,
    settings: Coarsening,
    labels: Int32s,
    other: Int32s,
    key: int,
    mend: Mend | None = None,
) -> Int32s:
    """Coarsens within the blocks of both partitions, and refines `labels` on the way back.

    The finest level is left to the caller. This is also how two partitions are combined: wherever
    they differ, a few coarse moves can take over the other's choice.
    """
    groups = common_groups(finest, labels, other)
    hierarchy = NetHierarchy(finest, annealer, settings, key, groups, mend=mend)
    backend = hierarchy.coarsest.backend
    start = annealer.refined(backend, hierarchy.coarsest.net_level, hierarchy.restrict(labels), key)
    return hierarchy.uncoarsen(start).labels
