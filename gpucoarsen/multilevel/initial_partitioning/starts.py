"""Partitions of the coarsest graph for annealing to start from. On the host."""

from collections.abc import Callable

import numpy as np

from gpucoarsen.arrays import Array, Constraints, Csr
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import subgraph


def start_in_machines(
    graph: Csr,
    rules: Constraints,
    devices: int,
    start: Callable[[Csr, Array, int], Array],
    key: int,
) -> Array:
    """Splits each machine's vertices among its devices. Without machines, all are in one."""
    fixed, limits = rules.fixed, _weight_limits(graph.vertex_weights, rules)
    machine_of, labels = np.where(fixed < 0, -1 - fixed, fixed // devices), fixed.copy()
    for machine in np.unique(machine_of).tolist():
        inside, first = machine_of == machine, machine * devices
        part = graph if inside.all() else subgraph(graph, inside)
        labels[inside] = first + start(part, limits[first : first + devices], key)
    return np.where(fixed < 0, labels, fixed)


def _weight_limits(weights: Array, rules: Constraints) -> Array:
    """A limit per block for `weights`: those of the largest constraint, scaled to their total."""
    totals = rules.loads.sum(axis=0)
    total, largest, limits = int(weights.sum()), int(totals.max()), rules.limits[:, totals.argmax()]
    scaled = (min(limit * total // max(largest, 1), total) for limit in limits.tolist())
    return np.fromiter(scaled, np.int64)


def scattered_start(graph: Csr, limits: Array, key: int) -> Array:
    """The vertices in random order, cut into runs in proportion to the blocks' limits."""
    weights = graph.vertex_weights
    order = np.argsort(hashes(key, np.arange(len(weights))), kind="stable")
    reached, ends = np.cumsum(weights[order]), np.cumsum(limits, dtype=np.float64)
    middles = (reached - weights[order] / 2) / max(reached[-1], 1)
    labels = np.empty(len(weights), np.int32)
    labels[order] = np.searchsorted(ends[:-1] / max(ends[-1], 1), middles)
    return labels
