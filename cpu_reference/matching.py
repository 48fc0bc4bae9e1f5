"""The greedy matching, and the clusters that grow out of it."""

import struct
from collections import defaultdict

from cpu_reference.graph import Edge, Graph, edge
from cpu_reference.randomness import tie_break

HALVING = 2**21  # what a priority loses when its rating halves


def prioritise(ratings: dict[Edge, float], groups: list[int], key: int) -> dict[Edge, int]:
    """32 bits: the rating's exponent, 11 bits of its fraction, and 10 to break ties.

    An edge between two groups gets 0, and is never contracted.
    """
    priorities = {}
    for (u, v), rating in ratings.items():
        (bits,) = struct.unpack("<q", struct.pack("<d", rating))
        priority = ((bits >> 41) + 1) * 2**10 + tie_break(key, (u, v))
        priorities[u, v] = priority if groups[u] == groups[v] else 0
    return priorities


def match(
    graph: Graph, priorities: dict[Edge, int], max_weight: int, rating_threshold: bool
) -> list[int]:
    """Each vertex's mate, or -1.

    With `rating_threshold`, a vertex refuses any edge that rates under half of its best one.
    """
    floor = [0] * len(graph.vertices)
    if rating_threshold:
        for ends, priority in priorities.items():
            for v in ends:
                floor[v] = max(floor[v], priority - HALVING)
    mates = [-1] * len(graph.vertices)
    for u, v in sorted(priorities, key=lambda e: (-priorities[e], e)):
        light = graph.vertex_weights[u] + graph.vertex_weights[v] <= max_weight
        if mates[u] < 0 and mates[v] < 0 and light and priorities[u, v] > max(floor[u], floor[v]):
            mates[u], mates[v] = v, u
    return mates


def pair_leaders(mates: list[int]) -> list[int]:
    return [v if mate < 0 else min(v, mate) for v, mate in enumerate(mates)]


def cluster_two_hop(
    graph: Graph, priorities: dict[Edge, int], mates: list[int], groups: list[int], max_weight: int
) -> list[int]:
    """Each vertex's leader, once the light unmatched vertices have joined clusters too.

    They queue behind their best neighbour's pair, or behind that neighbour if it is single, or
    by group if they have no neighbour to go to. A queue is cut wherever its weight passes a
    multiple of `max_weight`. Its first piece includes the pair; the others are clusters of
    their own. So a star's leaves shrink as fast as anything else.
    """
    leaders, weights = pair_leaders(mates), graph.vertex_weights
    queues: dict[int, list[int]] = defaultdict(list)
    for v in graph.vertices:
        if mates[v] < 0 and 2 * weights[v] <= max_weight:
            choices = [(-priorities[edge(u, v)], u) for u in graph.adjacency[v]]
            priority, best = min(choices, default=(0, 0))
            queues[leaders[best] if priority else len(mates) + groups[v]].append(v)

    for anchor, queue in queues.items():
        paired = anchor < len(mates) and mates[anchor] >= 0
        load = weights[anchor] + weights[mates[anchor]] if paired else 0
        piece_leaders = {0: anchor} if paired else {}
        for v in queue:
            load += weights[v]
            leaders[v] = piece_leaders.setdefault(max(load - 1, 0) // max_weight, v)
    return leaders
