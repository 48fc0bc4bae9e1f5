"""Partitions of the coarsest graph for annealing to start from. On the host."""

import numpy as np

from gpucoarsen.arrays import Array, Constraints, Csr
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import subgraph


def grown_start(graph: Csr, rules: Constraints, devices: int, key: int) -> Array:
    """Splits each machine's vertices among its devices. Without machines, all are in one."""
    fixed, limits = rules.fixed, _weight_limits(graph.vertex_weights, rules)
    machine_of, labels = np.where(fixed < 0, -1 - fixed, fixed // devices), fixed.copy()
    for machine in np.unique(machine_of).tolist():
        inside, first = machine_of == machine, machine * devices
        part = graph if inside.all() else subgraph(graph, inside)
        labels[inside] = first + grown_blocks(part, limits[first : first + devices], key)
    return np.where(fixed < 0, labels, fixed)


def _weight_limits(weights: Array, rules: Constraints) -> Array:
    """A limit per block for `weights`: those of the largest constraint, scaled to their total."""
    totals = rules.loads.sum(axis=0)
    total, largest, limits = int(weights.sum()), int(totals.max()), rules.limits[:, totals.argmax()]
    scaled = (min(limit * total // max(largest, 1), total) for limit in limits.tolist())
    return np.fromiter(scaled, np.int64)
