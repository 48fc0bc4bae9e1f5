"""Which way the arcs of a file point."""

import logging

from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.options import ReadOptions

_log = logging.getLogger("gpucoarsen")


def without_columns(graph: GraphData, options: ReadOptions) -> GraphData:
    """Applies `source` and `target` to a format whose edges have just a first and a second end."""
    if options.swaps_ends:
        return graph.reversed()
    if str(options.source) not in ("None", "1") or str(options.target) not in ("None", "2"):
        raise InputError(
            "this file has no columns for --source and --target to choose from; "
            "--transpose turns its edges round"
        )
    return graph


def as_matrix(graph: GraphData, options: ReadOptions) -> GraphData:
    """Says which way a matrix's arcs point, since a product needs the other way."""
    if graph.arcs and options.transpose == options.swaps_ends:
        _log.warning(
            "data travels from a matrix's row to its column. In y = A x it travels from the "
            "column to the row; for that, add --transpose"
        )
    return graph
