"""Size-constrained label propagation, which builds clusters of many vertices in one step.

At first each vertex is a cluster, with its own number for a label. A round gives each vertex one
turn, in one of eight sub-rounds. In a sub-round the clusters are frozen, and

1. each vertex whose turn it is draws a few *ballots* from its arcs, and asks to join the cluster
   that most of them name;
2. a cluster admits all who ask if they fit. Otherwise they draw lots, so that it fills up on
   average. It may then end somewhat above `max_weight`.
"""

from collections import Counter

from cpu_reference.graph import Graph
from cpu_reference.randomness import draw

SUB_ROUNDS, BALLOTS = 8, 16


def propagate_labels(
    graph: Graph, groups: list[int], max_weight: int, rounds: int, key: int
) -> list[int]:
    labels, n = list(graph.vertices), len(graph.vertices)
    for round_key in (draw(key, number) for number in range(rounds)):
        for sub_round in range(SUB_ROUNDS):
            # One of every eight consecutive vertices.
            turns = [
                first + (draw(round_key, n + run) + sub_round) % SUB_ROUNDS
                for run, first in enumerate(range(0, n, SUB_ROUNDS))
            ]
            turns = [v for v in turns if v < n]
            for v, target in _moves(graph, groups, max_weight, labels, turns, round_key).items():
                labels[v] = target
    return labels


def _moves(
    graph: Graph, groups: list[int], max_weight: int, labels: list[int], turns: list[int], key: int
) -> dict[int, int]:
    """The new label of each vertex that is admitted. A cluster's group is that of its label."""
    room = [max_weight] * len(labels)
    for v, label in enumerate(labels):
        room[label] -= graph.vertex_weights[v]
    asked, demand = {}, Counter[int]()
    for v in turns:
        target, weight = _favourite(graph, labels, v, draw(key, v)), graph.vertex_weights[v]
        if target != labels[v] and groups[target] == groups[v] and weight <= room[target]:
            asked[v] = target
            demand[target] += weight
    return {
        v: target
        for v, target in asked.items()
        if demand[target] <= room[target] or draw(key, -1 - v) % demand[target] < room[target]
    }


def _favourite(graph: Graph, labels: list[int], v: int, lot: int) -> int:
    """The label with the most ballots. In a tie v keeps its own, or else takes a random one."""
    votes = Counter(labels[u] for u in ballots(graph.adjacency[v], lot))

    def standing(label: int) -> tuple[int, bool, int, int]:
        random = (label ^ lot) * 0x9E3779B1 % 2**32 >> 7
        return votes[label], label == labels[v], random, label

    return max(votes, key=standing, default=labels[v])


def ballots(row: dict[int, int], lot: int) -> list[int]:
    """Neighbours, drawn in proportion to their arcs' weights.

    The row's units of weight are lined up. If they are few, each is a ballot. Otherwise the
    ballots are units that lie equally far apart, from a random start.
    """
    total = sum(row.values())
    units = list(range(min(total, BALLOTS)))
    if total > BALLOTS:
        units = [(ballot * total + lot % total) // BALLOTS for ballot in units]
    drawn, passed = [], 0
    for neighbour, weight in sorted(row.items()):
        drawn += [neighbour for unit in units if passed <= unit < passed + weight]
        passed += weight
    return drawn
