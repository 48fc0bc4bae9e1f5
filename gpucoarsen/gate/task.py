"""Checking the options of a partitioning task against its graph."""

import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gpucoarsen.backends.arrays import Array, to_host
from gpucoarsen.backends.cpu.rows import sum_by
from gpucoarsen.errors import BalanceError, InputError
from gpucoarsen.gate.values import integers_of, numbers_of, refuse, unscaled, whole_number
from gpucoarsen.graph import Graph


def block_count(graph: Graph, k: Any) -> int:
    k = whole_number(k, "k", 1)
    if k > graph.num_vertices:
        raise InputError(f"k = {k:,} is more than the graph's {graph.num_vertices:,} vertices")
    return k


def block_limits(total: int, k: int, imbalance: Any, targets: Any) -> Array:
    """floor((1 + imbalance) * ceil(a block's share of the total)), in exact decimal arithmetic."""
    if not isinstance(imbalance, numbers.Real) or not 0 <= float(imbalance) < math.inf:
        raise InputError(f"imbalance must be a finite number of at least 0, not {imbalance!r}")
    factor = 1 + Fraction(str(float(imbalance)))

    def limit(share: Fraction) -> int:
        return min(math.floor(factor * math.ceil(share * total)), total)

    if targets is None:
        return np.full(k, limit(Fraction(1, k)), np.int64)
    targets = to_host(numbers_of(targets, "targets", k))
    refuse(targets <= 0, targets, "targets", "but every target must be positive")
    shares = [Fraction(str(target)) for target in targets + 0]
    whole = sum(shares)
    return np.array([limit(share / whole) for share in shares], np.int64)


def labels_of(graph: Graph, labels: Any, k: Any) -> tuple[Array, int]:
    """int32 labels, and k, which by default is one more than the highest label."""
    end = graph.num_vertices if k is None else block_count(graph, k)
    if isinstance(labels, Mapping):
        labels = _by_id(graph, labels, "labels", None)
    labels = integers_of(labels, "labels", 0, end, graph.num_vertices).astype("int32")
    return labels, int(labels.max()) + 1 if k is None else end


def fixed_blocks(graph: Graph, fixed: Any, k: int) -> Array:
    if isinstance(fixed, Mapping):
        fixed = _by_id(graph, fixed, "fixed", -1)
    return to_host(integers_of(fixed, "fixed", -1, k, graph.num_vertices)).astype("int32")


def _by_id(graph: Graph, blocks: Mapping[Any, Any], name: str, missing: int | None) -> list[Any]:
    ids = graph.ids.tolist()
    for stranger in blocks.keys() - set(ids):
        raise InputError(f"{name} names the vertex {stranger!r}, which the graph does not have")
    if missing is None and len(blocks) < len(ids):
        raise InputError(f"{name} lacks the vertex {next(v for v in ids if v not in blocks)!r}")
    return [blocks.get(v, missing) for v in ids]


def check_balance_possible(graph: Graph, limits: Array, fixed: Array | None) -> None:
    """Raises where a simple count shows that no partition can be balanced."""
    weights, scale = graph._csr.vertex_weights, graph._vertex_scale
    if int(weights.max()) > limits.max():
        v = int(weights.argmax())
        raise BalanceError(
            f"{graph._name_of(v)} weighs {unscaled(int(weights[v]), scale):,}, but no block may "
            f"weigh more than {unscaled(int(limits.max()), scale):,}; "
            "raise the imbalance, or lower k"
        )
    if fixed is None:
        return
    held = fixed >= 0
    loads = sum_by(fixed[held], to_host(weights)[held], len(limits))
    for block in np.flatnonzero(loads > limits):
        raise BalanceError(
            f"the vertices fixed to block {block} weigh {unscaled(int(loads[block]), scale):,}, "
            f"but it may weigh only {unscaled(int(limits[block]), scale):,}"
        )
    open_blocks, free = len(limits) - len(np.unique(fixed[held])), int((~held).sum())
    if free < open_blocks:
        raise BalanceError(f"{open_blocks} blocks have no fixed vertex, and only {free} are free")


def no_balance_found(graph: Graph, limits: Array) -> BalanceError:
    weights, scale = to_host(graph._csr.vertex_weights), graph._vertex_scale
    heaviest = ", ".join(
        f"{graph._name_of(v)} ({unscaled(int(weights[v]), scale):,})"
        for v in np.argsort(-weights, kind="stable")[:3].tolist()
    )
    return BalanceError(
        f"found no way to pack the vertices into {len(limits):,} blocks of weight at most "
        f"{unscaled(int(limits.max()), scale):,}. The heaviest are {heaviest}; "
        "raise the imbalance, or lower k"
    )
