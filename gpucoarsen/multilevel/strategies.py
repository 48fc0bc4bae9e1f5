"""The starts that race the first run. Each finds a cut that the run's clusters can hide.

A start is measured on exact nets, and is refined on the input only if it promises to win.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import NamedTuple

from gpucoarsen.arrays import Int32s
from gpucoarsen.multilevel.finishing import gathered
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.initial_partitioning.community_starts import community_starts
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks, is_loose
from gpucoarsen.multilevel.initial_partitioning.starts import Race, core_start, start_on
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, by_rank, mending_factor

_MOST_LOPSIDED_ARCS = 2**22  # that search is sequential


class Strategy(NamedTuple):
    starts: Callable[[Race], Iterator[Int32s]]  # it may have none to offer
    on_input: bool  # or else on the small level, as the attempts
    within: float  # a start promises to win if its figure is below so many times the best


def _lopsided(race: Race) -> Iterator[Int32s]:
    """If the balance is loose, the best cut may split off a part that is smaller than a cluster."""
    problem, is_small = (
        race.annealer.problem,
        len(race.level.graph.neighbours) <= _MOST_LOPSIDED_ARCS,
    )
    if is_small and is_loose(int(problem.loads[:, 0].sum()), problem.limits[:, 0]):
        yield start_on(race.level, race.annealer.blocks_per_machine, grown_blocks, race.key)


def _around_the_core(race: Race) -> Iterator[Int32s]:
    """The best cut may part a dense core from its fringe, but each cluster has some of both."""
    if race.annealer.preset.tries_the_core:
        yield from filter(race.promises, [core_start(race.level, race.annealer.blocks_per_machine)])


STRATEGIES = [
    Strategy(community_starts, on_input=False, within=1.0),
    Strategy(_lopsided, on_input=True, within=inf),
    Strategy(_around_the_core, on_input=True, within=1.25),
]


def winner(
    best: Candidate,
    finest: Level,
    small: Level,
    small_of: Int32s,
    annealer: Annealer,
    finish: Callable[[Level, Int32s, int], Candidate],
    key: int,
) -> Candidate:
    """`best` is the first run's result, and `small_of` maps the input to its small level."""
    graph, nets = finest.graph, finest.net_level.nets
    volume = int(graph.edge_weights.sum()) or len(graph.neighbours)
    of_a_vertex = annealer.net_weight * len(nets.pins.entries) / len(small_of)

    def promises(labels: Int32s) -> bool:
        totals = annealer.refiner(level.backend, level.net_level, labels).totals()
        figure, record = float(annealer.rank(totals).objective), float(best.rank.objective)
        if not strategy.on_input:
            if annealer.problem.objective.is_maximum:  # finer levels even out the volumes
                figure, record = (own.volumes.mean() for own in (totals, best.totals))
            figure -= min(of_a_vertex, figure / 2)  # they also send a misplaced vertex home
            figure *= mending_factor(annealer.rank(totals))
        return figure < strategy.within * record or not best.rank.balanced

    for strategy in STRATEGIES:
        level = finest if strategy.on_input else small
        for labels in strategy.starts(Race(level, annealer, promises, volume, key)):
            if not strategy.on_input:
                labels = gathered(annealer, finest, finest.backend.upload(labels)[small_of], key)
            best = min(best, finish(finest, labels, key), key=by_rank)
    return best
