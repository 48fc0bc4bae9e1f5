"""A partition's figures in the user's units.

The search counts in integers. Where those are rounded, the figures are summed again from the
user's own weights.
"""

from typing import Any, cast

import numpy as np

from gpucoarsen.arrays import Array, Totals
from gpucoarsen.graph.checks.values import unscaled
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.loads import Loads, in_user_units
from gpucoarsen.traffic.hypergraph.plan import SharingPlan
from gpucoarsen.traffic.plan import Plan


def figures_of(
    graph: GraphData, loads: Loads, plan: Plan, totals: Totals, cut: int
) -> dict[str, Any]:
    """By the names that `Result` has."""
    scale = _volume_scale(graph)
    volumes, halos = unscaled(totals.volumes, scale), unscaled(totals.halos, scale)
    total, edge_cut = (
        unscaled(plan.total_volume(totals, cut), scale),
        unscaled(cut, graph.edge_scale),
    )
    if graph.own_net_weights is not None:
        volumes, edge_cut, total = cast(SharingPlan, plan).sums_of(graph.own_net_weights)
        halos = volumes.copy()
    elif graph.own_weights:
        edge_cut = graph.own_weights.cut(plan.labels) / (1 if graph.arcs else 2)
    block_loads = in_user_units(totals.loads, loads.scales)
    for column, own in loads.own:
        block_loads[:, column] = np.bincount(plan.labels, own, plan.k)
    is_whole = loads.scales[0] == 1
    return {
        "mcv": volumes.max().item(),
        "exchange": max(volumes.max(), halos.max()).item(),
        "total_volume": total,
        "edge_cut": edge_cut,
        "block_volumes": volumes,
        "block_halos": halos,
        "block_loads": block_loads,
        "block_weights": (totals.loads if is_whole else block_loads)[:, 0].copy(),
    }


def traffic_of(graph: GraphData, plan: Plan, pooled: int = 1) -> Array:
    if graph.own_net_weights is not None:
        return cast(SharingPlan, plan).shared_weight(graph.own_net_weights, pooled)
    return unscaled(plan.traffic(pooled), _volume_scale(graph))


def _volume_scale(graph: GraphData) -> float:
    """A hypergraph's volumes are sums of net weights, which may be fractions."""
    return graph.edge_scale if graph.nets else 1
