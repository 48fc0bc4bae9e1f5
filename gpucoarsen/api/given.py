"""The forms in which `evaluate`, `refine`, `repartition` and `compare` take a partition."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from gpucoarsen.api.request import BlockCount, Blocks
from gpucoarsen.api.result import Result, absent_in, graph_in, labels_in
from gpucoarsen.graph.adapters.tables import column_names
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.previous import Previous, goes_by_index, previous_of
from gpucoarsen.io.partition_files import (
    previous_by_text,
    previous_in_table,
    read_labels,
    read_previous,
)

Partition: TypeAlias = Blocks | Result | str | os.PathLike[str]


def layout_in(given: Any) -> BlockCount | None:
    """The k of a result. Other forms leave it to their labels."""
    if not isinstance(given, Result):
        return None
    machines = given.machines
    return (machines.k, given.k // machines.k) if machines else given.k


def as_previous(graph: GraphData, given: Partition | Previous) -> Previous:
    """It may lack some of the graph's vertices, and have others."""
    if isinstance(given, Previous):
        return given
    if isinstance(given, str | os.PathLike):
        return read_previous(Path(given), graph)
    if isinstance(given, Result):
        own = graph_in(given)
        if len(absent_in(given).ids):  # which may have come from a file
            ids, blocks = (np.fromiter(c, object) for c in zip(*given.mapping.items()))
            return previous_by_text(graph, ids, blocks.astype(np.int32))
        goes_by_id = own is not graph and (own.has_ids or graph.has_ids or own.node_types)
        return previous_of(graph, given.mapping if goes_by_id else labels_in(given))
    return previous_in_table(given, graph) if _is_table(given) else previous_of(graph, given)


def as_labels(graph: GraphData, given: Partition) -> Any:
    """It must have a block for each vertex. Arrays stay where they are, and are checked later."""
    if isinstance(given, str | os.PathLike):
        return read_labels(Path(given), graph)
    if isinstance(given, Result):
        # The result's graph may have had the vertices in another order.
        own = graph_in(given)
        if own is graph or not (own.has_ids and graph.has_ids):
            return labels_in(given)
    if isinstance(given, Result) or _is_table(given):
        return as_previous(graph, given).for_each_vertex(graph)
    is_series = hasattr(type(given), "reindex")
    has_ids = goes_by_index(graph, given) if is_series else isinstance(given, Mapping)
    if has_ids and graph.has_ids and len(cast(Any, given)) > graph.num_vertices:
        return previous_of(graph, given, "labels").for_each_vertex(graph)
    return given


def _is_table(given: Any) -> bool:
    has_columns = hasattr(type(given), "columns") or hasattr(type(given), "column_names")
    return has_columns and bool(column_names(given))
