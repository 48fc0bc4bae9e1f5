"""What blocks send if they may add up rows first.

An arc (u, v) from block p to block q is served by u's row, or by p's share of v's sum. So the rows
and the sums are the two sides of a bipartite graph, whose edges are the arcs between blocks. The
fewest that serve all arcs are a minimum vertex cover, which a maximum matching gives (König).
"""

from collections import Counter
from typing import NamedTuple

from cpu_reference.graph import Graph
from cpu_reference.nets import Net

Arc = tuple[int, int]
Node = tuple[int, int]  # a row (u, q), or a sum (v, p)


class Cover(NamedTuple):
    summed: set[Arc]  # the arcs that belong to their head's sum, and not to their tail's row
    volumes: list[int]
    halos: list[int]


def minimum_cover(graph: Graph, labels: list[int], k: int) -> Cover:
    """Of all minimum covers, the one with the fewest sums. It does not depend on the matching.

    In an undirected graph that rule holds from the lower block to the higher. The way back uses
    the same vertices, with rows for sums and sums for rows.

    An arc that the cover serves twice, or that stays in its block, belongs to its busier end.
    """
    sums_of: dict[Node, list[Node]] = {}
    for u, v in graph.arcs():
        if labels[u] < labels[v] or (graph.directed and labels[u] > labels[v]):
            sums_of.setdefault((u, labels[v]), []).append((v, labels[u]))
    rows, sums = _koenig_cover(sums_of)
    if not graph.directed:
        rows = sums = rows | sums

    volumes, halos = [0] * k, [0] * k
    for u, q in rows:
        volumes[labels[u]] += 1
        halos[q] += 1
    for v, p in sums:
        volumes[p] += 1
        halos[labels[v]] += 1

    tails, heads = Counter(u for u, _ in graph.arcs()), Counter(v for _, v in graph.arcs())

    def is_summed(u: int, v: int) -> bool:
        by_row, by_sum = (u, labels[v]) in rows, (v, labels[u]) in sums
        return by_sum if by_row != by_sum else (heads[v], u) > (tails[u], v)

    return Cover({arc for arc in graph.arcs() if is_summed(*arc)}, volumes, halos)


def sum_nets(graph: Graph, summed: set[Arc]) -> list[Net]:
    """Each vertex has a net that sends its row, and a net that receives its sums.

    In an undirected graph those two have the same pins, so they are one net.
    """
    rows, sums = [{v} for v in graph.vertices], [{v} for v in graph.vertices]
    for u, v in graph.arcs():
        if (u, v) in summed:
            sums[v].add(u)
        else:
            rows[u].add(v)
    if not graph.directed:
        return [Net(v, frozenset(rows[v]), 1, 1) for v in graph.vertices]
    return [
        net
        for v in graph.vertices
        for net in (Net(v, frozenset(rows[v]), 1, 0), Net(v, frozenset(sums[v]), 0, 1))
    ]


def _koenig_cover(sums_of: dict[Node, list[Node]]) -> tuple[set[Node], set[Node]]:
    """The rows that no alternating path from a free row reaches, and the sums that one does."""
    mate: dict[Node, Node] = {}  # of each matched sum
    for row in sums_of:
        _augment(sums_of, mate, row)
    reached, sums = list(sums_of.keys() - mate.values()), set[Node]()
    for row in reached:
        reached += [mate[total] for total in sums_of[row] if total not in sums]
        sums.update(sums_of[row])
    return sums_of.keys() - reached, sums


def _augment(sums_of: dict[Node, list[Node]], mate: dict[Node, Node], root: Node) -> None:
    """Matches one more row, along a shortest alternating path to a free sum, if there is one."""
    paths, seen = [(root, dict[Node, Node]())], set[Node]()
    for row, changes in paths:
        for total in sums_of[row]:
            if total not in mate:
                mate.update({**changes, total: row})
                return
            if total not in seen:
                seen.add(total)
                paths.append((mate[total], {**changes, total: row}))
