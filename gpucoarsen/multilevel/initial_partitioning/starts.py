"""Partitions of the coarsest graph for annealing to start from. On the host."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Floats, Int32s, Int64s
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.coarsening.weights import weight_limits
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import subgraph
from gpucoarsen.multilevel.refinement.annealing import Annealer


class Race(NamedTuple):
    """What a strategy makes its starts from."""

    level: Level
    annealer: Annealer
    promises: Callable[[Int32s], bool]  # whether these labels may beat the best partition so far
    input_volume: int  # the sum of the input's weighted degrees
    key: int


def start_on(
    level: Level, blocks_per_machine: int, start: Callable[[Csr, Int64s, int], Int32s], key: int
) -> Int32s:
    """Splits each machine's vertices among its blocks. Without machines, all are in one."""
    backend, graph, (_, constraints, machine_of, _) = level
    graph, constraints = backend.download(graph), backend.download(constraints)
    limits = weight_limits(graph.vertex_weights, constraints)
    if machine_of is None:
        labels = start(graph, limits, key)
    else:
        machine_of, labels = backend.download(machine_of), np.empty_like(constraints.fixed)
        for machine in np.unique(machine_of).tolist():
            members, first = np.flatnonzero(machine_of == machine), machine * blocks_per_machine
            part = subgraph(graph, machine_of, members.astype(np.int32))
            labels[members] = first + start(part, limits[first : first + blocks_per_machine], key)
    return backend.upload(_with_fixed(labels, constraints, blocks_per_machine))


def core_start(level: Level, blocks_per_machine: int) -> Int32s:
    """The vertices by their weighted degree for their weight, so that the core lies together.

    It is made on the input, so the backend reads the edges and sorts.
    """
    backend, graph, (_, constraints, machine_of, _) = level
    xp, weights = backend.xp, graph.vertex_weights
    before = xp.concatenate([xp.zeros(1, "int64"), xp.cumsum(graph.edge_weights)])[graph.offsets]
    order = xp.argsort((before[:-1] - before[1:]) / xp.maximum(weights, 1), kind="stable")
    order, weights = backend.download((order, weights))
    constraints, machine_of = backend.download((constraints, machine_of))
    limits, labels = weight_limits(weights, constraints), np.empty_like(constraints.fixed)
    for machine, first in enumerate(range(0, len(limits), blocks_per_machine)):
        line = order if machine_of is None else order[machine_of[order] == machine]
        own, line_weights = limits[first : first + blocks_per_machine], weights[line]
        # The first block is filled to its limit, since the cut gets cheaper towards the fringe.
        shares, rest = own.astype(np.float64), max(int(line_weights.sum() - own[0]), 0)
        shares[1:] *= rest / max(sum(own[1:].tolist()), 1)
        labels[line] = first + _runs(line_weights, shares)
    return backend.upload(_with_fixed(labels, constraints, blocks_per_machine))


def _with_fixed(labels: Int32s, constraints: Constraints, blocks_per_machine: int) -> Int32s:
    if constraints.fixed.max() < 0:
        return labels
    labels = _renamed(labels, constraints, blocks_per_machine)
    return np.where(constraints.fixed < 0, labels, constraints.fixed)


def _renamed(labels: Int32s, constraints: Constraints, blocks_per_machine: int) -> Int32s:
    """Blocks of one machine and one size swap numbers, so that fixed vertices lie in their own."""
    k, is_fixed = len(constraints.limits), constraints.fixed >= 0
    kinds = np.column_stack([np.arange(k) // blocks_per_machine, constraints.limits])
    kinds = np.unique(kinds, axis=0, return_inverse=True)[1].reshape(-1)
    pairs = labels[is_fixed].astype(np.int64) * k + constraints.fixed[is_fixed]
    pairs, counts = np.unique(pairs, return_counts=True)
    numbers, is_taken = np.full(k, -1, np.int32), np.zeros(k, bool)
    for pair in pairs[np.argsort(-counts, kind="stable")].tolist():
        block, wanted = divmod(pair, k)
        if numbers[block] < 0 and not is_taken[wanted] and kinds[block] == kinds[wanted]:
            numbers[block], is_taken[wanted] = wanted, True
    by_kind = np.argsort(kinds, kind="stable")
    numbers[by_kind[numbers[by_kind] < 0]] = by_kind[~is_taken[by_kind]]
    return numbers[labels]


def scattered_start(graph: Csr, limits: Int64s, key: int) -> Int32s:
    """The vertices in random order."""
    order = np.argsort(hashes(key, np.arange(len(graph.vertex_weights))), kind="stable")
    labels = np.empty(len(order), np.int32)
    labels[order] = _runs(graph.vertex_weights[order], limits)
    return labels


def _runs(weights: Int64s, shares: Int64s | Floats) -> Int64s:
    """Cuts a line of vertices into one run for each block, in proportion to their shares."""
    reached, ends = np.cumsum(weights), np.cumsum(shares, dtype=np.float64)
    middles = (reached - weights / 2) / max(int(weights.sum()), 1)
    return np.searchsorted(ends[:-1] / max(ends[-1], 1), middles)
