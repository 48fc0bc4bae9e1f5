"""Starts that cut no community, and are balanced from the beginning. On the host.

The attempts leave some overload for finer levels to mend. Those can only hand on single vertices,
which is dear where a block consists of a few dense communities.
"""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from gpucoarsen.arrays import Constraints, Int32s
from gpucoarsen.multilevel.balance.chains import Route, misses, rebalanced
from gpucoarsen.multilevel.balance.packing import pack
from gpucoarsen.multilevel.coarsening.communities import whole_communities
from gpucoarsen.multilevel.coarsening.levels import restrict
from gpucoarsen.multilevel.coarsening.weights import weight_limits, weights_of
from gpucoarsen.multilevel.hierarchy import Level, groups_of
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks
from gpucoarsen.multilevel.initial_partitioning.starts import Race, start_on
from gpucoarsen.randomness import derive

_TRIES = 12


def community_starts(race: Race) -> Iterator[Int32s]:
    backend, problem, size = (
        race.level.backend,
        race.annealer.problem,
        race.annealer.blocks_per_machine,
    )
    graph, groups = backend.download((race.level.graph, groups_of(race.level)))
    weights, constraints = graph.vertex_weights, backend.download(race.level.net_level.constraints)
    volumes = weights.astype(np.float64) * (race.input_volume / max(int(weights.sum()), 1))
    heaviest = int(weight_limits(weights, constraints).max())
    for community_of, count in whole_communities(graph, volumes, groups, heaviest):
        if count < len(problem.limits):
            return
        level = _contracted(race, community_of, count)
        grown = (start_on(level, size, grown_blocks, derive(race.key, n)) for n in range(_TRIES))
        # The balance will only add to the first one's cut.
        if race.promises(backend.upload((first := next(grown))[community_of])):
            starts = (
                own[community_of] for own in _balanced(level, [first, *grown], size, race.key)
            )
            yield from filter(race.promises, map(backend.upload, starts))


def _contracted(race: Race, community_of: Int32s, count: int) -> Level:
    """It has the true limits and floors. It lacks nets of its own."""
    (backend, graph, net_level), problem = race.level, race.annealer.problem
    host, (loads, fixed) = backend.suited_to(0), backend.download(net_level.constraints[:2])
    loads = host.sum_loads(loads, community_of, count)
    graph = host.sort_rows(host.contract(backend.download(graph), community_of, count))
    graph = graph._replace(vertex_weights=weights_of(np, loads, race.annealer.load_factors))
    own = Constraints(
        loads, restrict(np, fixed, community_of, count), problem.limits, problem.floors
    )
    machine_of = net_level.machine_of
    if machine_of is not None:
        machine_of = restrict(np, backend.download(machine_of), community_of, count)
    return Level(host, graph, net_level._replace(constraints=own, machine_of=machine_of))


def _balanced(level: Level, tries: list[Int32s], size: int, key: int) -> Iterator[Int32s]:
    """The one that comes nearest to balance in one piece; and if that is not enough, a packing."""
    graph, constraints = level.graph, level.net_level.constraints
    tries = [*tries, *(rebalanced(graph, constraints, own, Route(size), key) for own in tries)]
    tries.sort(key=lambda own: (_cuts(level, own)[0], misses(constraints, own)))
    yield tries[0]
    if any(misses(constraints, tries[0])):
        if level.net_level.machine_of is None:  # packing knows no machines
            packed = (
                pack(constraints, own, derive(key, n)) for n, own in enumerate(tries[:_TRIES])
            )
            tries += list(takewhile(lambda own: not misses(constraints, own)[0], packed))
        nearest = min(tries, key=lambda own: (misses(constraints, own), _cuts(level, own)))
        yield from [nearest] if nearest is not tries[0] else []


def _cuts(level: Level, labels: Int32s) -> tuple[float, float]:
    """The weight of the edges that leave a block: the most of any, and that of all."""
    graph = level.graph
    tails = np.repeat(labels, np.diff(graph.offsets))
    is_cut = tails != labels[graph.neighbours]
    cuts = np.bincount(tails[is_cut], graph.edge_weights[is_cut], minlength=1)
    return cuts.max(), cuts.sum()
