"""Partitions of the coarsest graph for annealing to start from. On the host."""

import numpy as np

from gpucoarsen.arrays import Array, Constraints, Csr
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.initial_partitioning.growing import grow_bisection
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import bisect_recursively
from gpucoarsen.multilevel.presets import InitialPartitioning
from gpucoarsen.multilevel.refinement.fm import improve_cut


def weight_limits(weights: Array, rules: Constraints) -> Array:
    """A limit per block for `weights`: those of the largest constraint, scaled to their total."""
    totals = rules.loads.sum(axis=0)
    total, largest, limits = int(weights.sum()), int(totals.max()), rules.limits[:, totals.argmax()]
    scaled = (min(limit * total // max(largest, 1), total) for limit in limits.tolist())
    return np.fromiter(scaled, np.int64)


def scattered_start(weights: Array, limits: Array, key: int) -> Array:
    """The vertices in random order, cut into runs in proportion to the blocks' limits."""
    order = np.argsort(hashes(key, np.arange(len(weights))), kind="stable")
    reached, ends = np.cumsum(weights[order]), np.cumsum(limits, dtype=np.float64)
    middles = (reached - weights[order] / 2) / max(reached[-1], 1)
    labels = np.empty(len(weights), np.int32)
    labels[order] = np.searchsorted(ends[:-1] / max(ends[-1], 1), middles)
    return labels


def grown_start(graph: Csr, limits: Array, settings: InitialPartitioning, key: int) -> Array:
    """Compact blocks with a low cut."""

    def grow_and_improve(part: Csr, side_limits: Array, key: int) -> Array:
        sides = grow_bisection(part, side_limits, key)
        improve_cut(part, sides, side_limits, settings.fm_passes, settings.fm_patience, key)
        return sides

    bisect = grow_and_improve if len(limits) <= settings.most_fm_blocks else grow_bisection
    return bisect_recursively(graph, limits, bisect, key)
