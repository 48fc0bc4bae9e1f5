"""Partitions of the coarsest graph for annealing to start from. On the host."""

from collections.abc import Callable

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Int32s, Int64s
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.hierarchy import Level
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import subgraph


def start_on(
    level: Level, blocks_per_machine: int, start: Callable[[Csr, Int64s, int], Int32s], key: int
) -> Int32s:
    """Splits each machine's vertices among its blocks. Without machines, all are in one."""
    backend, graph, (_, constraints, machine_of) = level
    graph, constraints = backend.download(graph), backend.download(constraints)
    limits = _weight_limits(graph.vertex_weights, constraints)
    if machine_of is None:
        labels = start(graph, limits, key)
    else:
        machine_of, labels = backend.download(machine_of), np.empty_like(constraints.fixed)
        for machine in np.unique(machine_of).tolist():
            members, first = np.flatnonzero(machine_of == machine), machine * blocks_per_machine
            part = subgraph(graph, machine_of, members.astype(np.int32))
            labels[members] = first + start(part, limits[first : first + blocks_per_machine], key)
    return backend.upload(np.where(constraints.fixed < 0, labels, constraints.fixed))


def _weight_limits(weights: Int64s, constraints: Constraints) -> Int64s:
    """A limit per block for `weights`: those of the largest constraint, scaled to their total."""
    totals = constraints.loads.sum(axis=0)
    total, largest, limits = (
        int(weights.sum()),
        int(totals.max()),
        constraints.limits[:, totals.argmax()],
    )
    scaled = (min(limit * total // max(largest, 1), total) for limit in limits.tolist())
    return np.fromiter(scaled, np.int64)


def scattered_start(graph: Csr, limits: Int64s, key: int) -> Int32s:
    """The vertices in random order, cut into runs in proportion to the blocks' limits."""
    weights = graph.vertex_weights
    order = np.argsort(hashes(key, np.arange(len(weights))), kind="stable")
    reached, ends = np.cumsum(weights[order]), np.cumsum(limits, dtype=np.float64)
    middles = (reached - weights[order] / 2) / max(reached[-1], 1)
    labels = np.empty(len(weights), np.int32)
    labels[order] = np.searchsorted(ends[:-1] / max(ends[-1], 1), middles)
    return labels
