"""The levels that one multilevel cycle goes down and comes back up."""

from collections.abc import Iterator
from functools import partial, reduce
from operator import call, getitem
from typing import NamedTuple

from gpucoarsen.backends.arrays import Array, Constraints, Csr, Nets
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.coarsening.levels import CoarseLevel, coarse_levels, restrict
from gpucoarsen.presets import Coarsening
from gpucoarsen.randomness import Stage, derive
from gpucoarsen.refinement.annealing import Annealer, NetLevel

_MOST_WEIGHT = 2**30  # leaves a sample room below the limit of a net's weight


class Site(NamedTuple):
    """A level with its graph, on the backend that works on it."""

    backend: Backend
    graph: Csr
    level: NetLevel

    @property
    def pins(self) -> int:
        return len(self.level.nets.pins.entries)


class _Rung(NamedTuple):
    graph: Csr
    loads: Array
    maps: list[Array]  # level by level, from the rung before


class Ladder:
    """Coarsens below `top`. Of the levels in between it keeps only nets, not graphs."""

    def __init__(
        self,
        top: Site,
        annealer: Annealer,
        settings: Coarsening,
        key: int,
        groups: Array | None = None,
        stop_at: int = 0,
    ) -> None:
        self._backend, self._annealer = top.backend, annealer
        self._settings, self._key = settings, key
        self._levels, self._maps = [top.level], list[Array]()
        groups = top.level.rules.fixed + 1 if groups is None else groups
        target = settings.vertices_per_block * annealer.smallest_blocks
        levels = coarse_levels(
            top.backend,
            top.graph,
            settings,
            target,
            key,
            groups,
            stop_at,
            sort_rows=False,
            loads=top.level.rules.loads,
            factors=annealer.load_factors,
        )
        graph, rungs = top.graph, _spaced(levels, settings.level_gap)
        rung = next(rungs, None)
        while rung:
            # Neither keeps all threads busy by itself, and neither needs the other.
            graph, tasks = rung.graph, (partial(self._add_level, *rung), partial(next, rungs, None))
            _, rung = top.backend.each(call, tasks)
        self.bottom = Site(top.backend, top.backend.sort_rows(graph), self._levels[-1])

    def restrict(self, labels: Array) -> Array:
        """The top's labels at the bottom. They must be constant within each group."""
        for level, coarse_of in zip(self._levels[1:], self._maps):
            labels = restrict(self._backend.xp, labels, coarse_of, len(level.rules.fixed))
        return labels

    def climb(self, labels: Array) -> Array:
        """The bottom's labels at the top, refined on each level in between, which is then freed."""
        del self.bottom
        while self._maps:
            self._levels.pop()
            labels = labels[self._maps.pop()]
            if self._maps:
                labels = self._annealer.refined(
                    self._backend, self._levels[-1], labels, self._key
                ).labels()
        return labels

    def _add_level(self, graph: Csr, loads: Array, maps: list[Array]) -> None:
        coarse_of = reduce(getitem, reversed(maps))
        (nets, rules), n = self._levels[-1], len(graph.vertex_weights)
        fixed = restrict(self._backend.xp, rules.fixed, coarse_of, n)
        nets = self._backend.contract_nets(self._thinned(nets, n), coarse_of, n)
        self._levels.append(NetLevel(nets, Constraints(loads, fixed, rules.limits)))
        self._maps.append(coarse_of)

    def _thinned(self, nets: Nets, vertices: int) -> Nets:
        """A random network's nets hardly merge, so without this every level would be as large."""
        enough = max(self._settings.pins_per_vertex * vertices, self._settings.pins)
        surplus = len(nets.pins.entries) / enough
        if surplus <= self._settings.surplus:
            return nets
        total = int(nets.weights.sum())
        least = round(surplus * total / len(nets.weights))
        if least < 2 or total > _MOST_WEIGHT:
            return nets
        key = derive(self._key, Stage.NET_SAMPLING, vertices)
        return self._backend.sample_nets(nets, least, key)


def _spaced(levels: Iterator[CoarseLevel], gap: float) -> Iterator[_Rung]:
    """Those levels that are `gap` times smaller than the last such, and the final one."""
    maps = []
    for graph, loads, coarse_of in levels:
        maps.append(coarse_of)
        if len(graph.vertex_weights) * gap <= len(maps[0]):
            yield _Rung(graph, loads, maps)
            maps = []
    if maps:
        yield _Rung(graph, loads, maps)


def cross(
    top: Site, annealer: Annealer, settings: Coarsening, labels: Array, other: Array, key: int
) -> Array:
    """A V-cycle from `labels`, up to the top, on levels that can express `other` as well.

    Wherever the two differ, a few coarse moves can then take over the other's choice.
    """
    kinds = labels.astype("int64") * len(top.level.rules.limits) + other
    kinds = kinds * 2 + (top.level.rules.fixed < 0)
    groups = top.backend.xp.unique(kinds, return_inverse=True)[1].astype("int32")
    ladder = Ladder(top, annealer, settings, key, groups)
    labels = annealer.refined(
        top.backend, ladder.bottom.level, ladder.restrict(labels), key
    ).labels()
    return ladder.climb(labels)
