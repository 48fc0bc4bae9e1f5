"""Size-constrained label propagation. cpu_reference/label_propagation.py has the rule."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.backends.protocol import BALLOTS, PROPAGATION_SUB_ROUNDS
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, draw, int64, prefetch
from gpucoarsen.jit.rows import row
from gpucoarsen.jit.voting import most_frequent
from gpucoarsen.jit.workers import Workers
from gpucoarsen.randomness import derive

_BATCH = 64  # vertices whose neighbours' labels are fetched together


class _Clustering(NamedTuple):
    labels: Int32s  # per vertex
    # A row per cluster, so that one cache line has both: its weight, and that of the vertices
    # that ask to join it.
    weights: Int64s
    groups: Int32s  # per vertex; or empty, if all are in one
    max_weight: int


class _Turns(NamedTuple):
    """Each array has an entry for each run of `PROPAGATION_SUB_ROUNDS` consecutive vertices."""

    vertices: Int32s  # the one whose turn it is
    targets: Int32s  # the cluster that it asks to join, or -1


def propagate_labels(
    workers: Workers, graph: Csr, groups: Int32s, max_weight: int, rounds: int, key: int
) -> Int32s:
    n = len(graph.vertex_weights)
    labels, weights = np.arange(n, dtype=np.int32), np.zeros((n, 2), np.int64)
    weights[:, 0] = graph.vertex_weights
    clustering = _Clustering(labels, weights, groups if groups.any() else groups[:0], max_weight)
    runs = -(-n // PROPAGATION_SUB_ROUNDS)
    turns = _Turns(np.empty(runs, np.int32), np.empty(runs, np.int32))
    pieces = workers.split(np.arange(runs + 1) * BALLOTS, taper=True)

    def ask(round_key: int, sub_round: int, piece: tuple[int, int]) -> None:
        ballots, counts = np.empty(_BATCH * BALLOTS, np.int32), np.empty(_BATCH, np.int64)
        _ask(*piece, graph, labels, turns, round_key, sub_round, ballots, counts)

    for round_key in (derive(key, number) for number in range(rounds)):
        for sub_round in range(PROPAGATION_SUB_ROUNDS):
            workers.map(partial(ask, round_key, sub_round), pieces)
            _admit(graph.vertex_weights, clustering, turns, round_key)
    return labels


@kernel
def _ask(
    first: int,
    end: int,
    graph: Csr,
    labels: Int32s,
    turns: _Turns,
    key: int,
    sub_round: int,
    ballots: Int32s,
    counts: Int64s,
) -> None:
    """Fills in these runs' turns: each vertex asks for the cluster that most ballots name.

    `ballots` and `counts` are scratch for one batch. Three simple passes over it are faster than
    one, because the processor can overlap their cache misses.
    """
    n = len(labels)
    for run in range(first, end):
        place = (draw(key, n + run) + sub_round) % PROPAGATION_SUB_ROUNDS
        turns.vertices[run] = min(run * PROPAGATION_SUB_ROUNDS + place, n)
    for batch in range(first, end, _BATCH):
        size = min(_BATCH, end - batch)
        for index in range(size):
            soon = graph.offsets[turns.vertices[min(batch + index + 8, end - 1)]]
            prefetch(graph.neighbours, soon)
            prefetch(graph.neighbours, soon + 16)
            v = int64(turns.vertices[batch + index])
            counts[index] = _draw_ballots(graph, v, draw(key, v), ballots, index * BALLOTS)
        for position in range(size * BALLOTS):
            ballots[position] = labels[ballots[position]]
        for index in range(size):
            v = int64(turns.vertices[batch + index])
            own = int64(clamped(labels, v))
            best = most_frequent(ballots, index * BALLOTS, counts[index], own, draw(key, v))
            turns.targets[batch + index] = -1 if best == own else best


@helper
def _draw_ballots(graph: Csr, v: int, lot: int, ballots: Int32s, first: int) -> int:
    """Writes `BALLOTS` vertices from `first` on, and returns how many of them count."""
    arc = graph.offsets[v]
    total = clamped(graph.offsets, v + 1) - arc
    if total and len(graph.edge_weights):
        total = 0
        for own in row(graph.offsets, v):
            total += graph.edge_weights[own]
    if not total:
        for ballot in range(BALLOTS):
            ballots[first + ballot] = 0
        return 0
    span = max(total, BALLOTS)
    stride, rest = span // BALLOTS, span % BALLOTS
    shift = lot % total if total > BALLOTS else 0
    if not len(graph.edge_weights):
        for ballot in range(BALLOTS):
            unit = min((ballot * span + shift) // BALLOTS, total - 1)
            ballots[first + ballot] = graph.neighbours[arc + unit]
        return min(total, BALLOTS)
    passed = graph.edge_weights[arc]
    for ballot in range(BALLOTS):
        # The same unit as above, in a form that cannot overflow.
        unit = min(ballot * stride + (ballot * rest + shift) // BALLOTS, total - 1)
        while passed <= unit:
            arc += 1
            passed += graph.edge_weights[arc]
        ballots[first + ballot] = graph.neighbours[arc]
    return min(total, BALLOTS)


@kernel
def _admit(vertex_weights: Int64s, clustering: _Clustering, turns: _Turns, key: int) -> None:
    """Adds up who asks for each cluster, draws lots where they do not all fit, and moves them."""
    (labels, weights, groups, max_weight), (vertices, targets), count = clustering, turns, 0
    for run in range(len(targets)):
        vertices[count], targets[count] = vertices[run], targets[run]
        count += targets[run] >= 0
    asking, count = count, 0
    for index in range(asking):
        prefetch(weights, 2 * clamped(targets, index + AHEAD))
        v, target = vertices[index], targets[index]
        may_ask = weights[target, 0] + vertex_weights[v] <= max_weight
        if len(groups):
            may_ask &= groups[target] == groups[v]
        weights[target, 1] += vertex_weights[v] * may_ask
        vertices[count], targets[count] = v, target
        count += may_ask
    for index in range(count):
        prefetch(weights, 2 * clamped(targets, index + AHEAD))
        room, demand = max_weight - weights[targets[index], 0], weights[targets[index], 1]
        if demand > room and draw(key, -1 - vertices[index]) % demand >= room:
            vertices[index] = -1
    for index in range(count):
        prefetch(weights, 2 * clamped(targets, index + AHEAD))
        prefetch(weights, 2 * labels[max(vertices[min(index + AHEAD, count - 1)], 0)])
        v, target = vertices[index], targets[index]
        weights[target, 1] = 0
        if v >= 0:
            weights[labels[v], 0] -= vertex_weights[v]
            weights[target, 0] += vertex_weights[v]
            labels[v] = target
