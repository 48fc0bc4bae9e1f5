"""Results as a compact table, or as JSON."""

import json
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from gpucoarsen.api.hierarchy import Hierarchy
from gpucoarsen.api.result import Result, graph_in, has_partial_sums
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import Graph

_MOST_ROWS = 16
_MOST_LOADS = 3  # that get a column
_BAR_WIDTH = 24


def print_result(result: Result, as_json: bool, stream: IO[str]) -> None:
    print(json.dumps(_figures(result)) if as_json else _table(result), file=stream)


def print_hierarchy(hierarchy: Hierarchy, errors: list[float], as_json: bool) -> None:
    """`errors` has each level's eigenvalue error, or is empty."""
    levels: list[dict[str, Any]] = [_size(graph) for graph in hierarchy.levels]
    figures = {**levels[0], "levels": levels, "backend": hierarchy.backend}
    lines = repr(hierarchy).splitlines()
    lines[0] += f" {'eigenvalue error':>17}" if errors else ""
    for number, error in enumerate(errors):
        levels[number]["eigenvalue_error"] = None if np.isnan(error) else error
        lines[number + 1] += "" if np.isnan(error) else f" {error:17.4f}"
    print(json.dumps(figures) if as_json else "\n".join(lines))


def _size(graph: Graph | GraphData) -> dict[str, int]:
    return {"vertices": graph.num_vertices, "edges": graph.num_edges}


def _figures(result: Result) -> dict[str, Any]:
    return {
        **_size(graph_in(result)),
        "directed": graph_in(result).arcs is not None,
        "partial_sums": has_partial_sums(result),
        "estimated": result.estimated,
        **_blocks(result),
        "backend": result.backend,
        "timings": result.timings,
        "machines": result.machines and _blocks(result.machines),
    }


def _blocks(result: Result) -> dict[str, Any]:
    return {
        "k": len(result.block_volumes),
        "mcv": result.mcv,
        "exchange": result.exchange,
        "total_volume": result.total_volume,
        "edge_cut": result.edge_cut,
        "block_weights": result.block_weights.tolist(),
        "block_volumes": result.block_volumes.tolist(),
        "block_halos": result.block_halos.tolist(),
        "constraints": list(result.constraints),
        "block_loads": result.block_loads.tolist(),
        "balanced": result.balanced,
    }


def _table(result: Result) -> str:
    graph, k, names = graph_in(result), len(result.block_volumes), result.constraints
    titles = ["weight"] if len(names) == 1 else names[:_MOST_LOADS]
    exchanges = np.maximum(result.block_volumes, result.block_halos)

    def line(block: Any, loads: Iterable[str], volume: str, halo: str, bar: str = "") -> str:
        cells = "".join(f" {load:>{max(len(title), 12)}}" for load, title in zip(loads, titles))
        return f"{block:>7}{cells} {volume:>12} {halo:>12}  {bar}".rstrip()

    edges = f"{graph.num_edges:,} {'arcs' if graph.arcs else 'edges'}"
    job = ", with partial sums" if has_partial_sums(result) else ""
    lines = [
        f"{graph.num_vertices:,} vertices, {edges}, {k:,} blocks{job}",
        line("block", titles, "volume", "halo"),
    ]
    for block in np.sort(np.argsort(-exchanges, kind="stable")[:_MOST_ROWS]).tolist():
        loads = map(_number, result.block_loads[block].tolist())
        bar = "#" * round(_BAR_WIDTH * exchanges[block] / max(result.exchange, 1))
        volume, halo = result.block_volumes[block], result.block_halos[block]
        lines.append(line(block, loads, f"{volume:,}", f"{halo:,}", bar))
    if k > _MOST_ROWS:
        lines.append(f"(the {_MOST_ROWS} busiest blocks; --json lists all)")
    if len(names) > _MOST_LOADS:
        lines.append(f"({_MOST_LOADS} of {len(names)} constraints; --json lists all)")
    if result.estimated:
        lines.append(
            "(volumes and halos are estimates of the rows that sampling moves in an epoch)"
        )
    if result.machines:
        lines.append(f"{len(result.machines.block_volumes):,} machines: {_totals(result.machines)}")
    lines.append(
        f"{_totals(result)}, {'balanced' if result.balanced else 'NOT balanced'} "
        f"({result.timings['total']:.2f} s on {result.backend})"
    )
    return "\n".join(lines)


def _totals(result: Result) -> str:
    return (
        f"exchange {result.exchange:,}, MCV {result.mcv:,}, total volume {result.total_volume:,}, "
        f"edge cut {_number(result.edge_cut)}"
    )


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.10g}"
