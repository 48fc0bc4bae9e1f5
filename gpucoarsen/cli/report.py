"""Results as a compact table, or as JSON."""

import json
from typing import IO, Any

import numpy as np

from gpucoarsen.api.comparison import Comparison
from gpucoarsen.api.hierarchy import Hierarchy
from gpucoarsen.api.result import Result, graph_in, plan_in
from gpucoarsen.api.tables import block_table, comparison_table, shown_blocks, summary
from gpucoarsen.graph.graph import Graph

_BAR_WIDTH = 24


def print_result(result: Result, as_json: bool, with_pieces: bool, stream: IO[str]) -> None:
    pieces = result.pieces() if with_pieces else None
    if as_json:
        more = {} if pieces is None else {"block_pieces": pieces.tolist()}
        print(json.dumps(_figures(result) | more), file=stream)
        return
    print(_table(result), file=stream)
    if pieces is not None:
        print(f"{pieces.sum():,} pieces, at most {pieces.max():,} in a block", file=stream)


def print_comparison(comparison: Comparison, as_json: bool, with_pieces: bool) -> None:
    rows = []
    for row, result in zip(comparison.rows, comparison.results):
        more = {"block_pieces": result.pieces().tolist()} if with_pieces else {}
        rows.append(row | _figures(result) | more)
    table = comparison_table(comparison.rows)
    if with_pieces:
        table.header.append("pieces")
        for cells, row in zip(table.rows, rows):
            cells.append(f"{sum(row['block_pieces']):,}")
    print(json.dumps(rows) if as_json else table.text())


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


def _size(graph: Graph) -> dict[str, int]:
    return {"vertices": graph.num_vertices, "edges": graph.num_edges}


def _figures(result: Result) -> dict[str, Any]:
    return {
        **graph_in(result).counts,
        "directed": graph_in(result).is_directed,
        "partial_sums": plan_in(result).sends_sums,
        "estimated": result.estimated,
        **_blocks(result),
        "backend": result.backend,
        "timings": result.timings,
        "machines": result.machines and _blocks(result.machines),
    }


def _blocks(result: Result) -> dict[str, Any]:
    return {
        "k": result.k,
        "mcv": result.mcv,
        "exchange": result.exchange,
        "total_volume": result.total_volume,
        "edge_cut": None if np.isnan(result.edge_cut) else result.edge_cut,
        "block_weights": result.block_weights.tolist(),
        "block_volumes": result.block_volumes.tolist(),
        "block_halos": result.block_halos.tolist(),
        "block_messages": result.block_messages.tolist(),
        "constraints": list(result.constraints),
        "block_loads": result.block_loads.tolist(),
        "balanced": result.balanced,
        **({} if result.moved is None else {"moved": result.moved}),
    }


def _table(result: Result) -> str:
    graph, (header, rows) = graph_in(result), block_table(result)
    widths = [7, *(max(len(title), 12) for title in header[1:])]

    def line(cells: list[str], bar: str = "") -> str:
        return f"{' '.join(map(str.rjust, cells, widths))}  {bar}".rstrip()

    edges = f"{graph.num_edges:,} {'arcs' if graph.is_directed else 'edges'}"
    if graph.nets:
        edges = "{nets:,} nets, {pins:,} pins".format(**graph.counts)
    job = ", with partial sums" if plan_in(result).sends_sums else ""
    job += ", counting ghost cells" if graph.mesh and not graph.nets else ""
    lines = [f"{graph.num_vertices:,} vertices, {edges}, {result.k:,} blocks{job}", line(header)]
    for block, cells in zip(shown_blocks(result), rows):
        exchange = max(result.block_volumes[block], result.block_halos[block])
        lines.append(line(cells, "#" * round(_BAR_WIDTH * exchange / max(result.exchange, 1))))
    return "\n".join([*lines, *summary(result, "; --json lists all")])
