"""Results as a compact table, or as JSON."""

import json
from typing import IO, Any

import numpy as np

from gpucoarsen.coarsening.hierarchy import Hierarchy
from gpucoarsen.graph import Graph
from gpucoarsen.result import Result

_MOST_ROWS = 16
_BAR_WIDTH = 30


def print_result(result: Result, as_json: bool, stream: IO[str]) -> None:
    print(json.dumps(_figures(result)) if as_json else _table(result), file=stream)


def print_hierarchy(hierarchy: Hierarchy, as_json: bool) -> None:
    levels = [_size(graph) for graph in hierarchy.levels]
    figures = {**levels[0], "levels": levels, "backend": hierarchy.backend}
    print(json.dumps(figures) if as_json else hierarchy)


def _size(graph: Graph) -> dict[str, int]:
    return {"vertices": graph.num_vertices, "edges": graph.num_edges}


def _figures(result: Result) -> dict[str, Any]:
    return {
        **_size(result._graph),
        "k": len(result.block_volumes),
        "mcv": result.mcv,
        "total_volume": result.total_volume,
        "edge_cut": result.edge_cut,
        "block_weights": result.block_weights.tolist(),
        "block_volumes": result.block_volumes.tolist(),
        "balanced": result.balanced,
        "backend": result.backend,
        "timings": result.timings,
    }


def _table(result: Result) -> str:
    graph, volumes, k = result._graph, result.block_volumes, len(result.block_volumes)
    lines = [
        f"{graph.num_vertices:,} vertices, {graph.num_edges:,} edges, {k:,} blocks",
        f"{'block':>7} {'weight':>14} {'volume':>12}",
    ]
    for block in np.sort(np.argsort(-volumes, kind="stable")[:_MOST_ROWS]).tolist():
        bar = "#" * round(_BAR_WIDTH * volumes[block] / max(result.mcv, 1))
        weight = _number(result.block_weights[block].item())
        lines.append(f"{block:7} {weight:>14} {volumes[block]:12,}  {bar}".rstrip())
    if k > _MOST_ROWS:
        lines.append(f"(the {_MOST_ROWS} busiest blocks; --json lists all)")
    lines.append(
        f"MCV {result.mcv:,}, total volume {result.total_volume:,}, "
        f"edge cut {_number(result.edge_cut)}, {'balanced' if result.balanced else 'NOT balanced'} "
        f"({result.timings['total']:.2f} s on {result.backend})"
    )
    return "\n".join(lines)


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.10g}"
