"""From a Dask DataFrame, or from files, to a graph in shards."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from gpucoarsen.backends.sharded.cluster import Remote, each
from gpucoarsen.dask.clients import import_dask
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.dask.sizing import check_workers, shard_count
from gpucoarsen.errors import BackendError, InputError
from gpucoarsen.graph.adapters.tables import columns_of, edge_columns
from gpucoarsen.graph.arcs import Arcs, BadRow, Span, checked_arcs
from gpucoarsen.graph.capacity import MAX_VERTICES, check_graph_size
from gpucoarsen.graph.columns import SAMPLE_ROWS, Choices, Columns, Remedies
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.sharding import Survey, sharded_edges, survey
from gpucoarsen.graph.values import whole_number
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.pieces.files import pieces_of
from gpucoarsen.multilevel.progress import announce

_REMEDIES = Remedies(
    ends="edges[[source, target]] picks the ends",
    weight="the column of weights is called weight",
)


def read_shards(
    cluster: DaskCluster,
    edges: Any,
    options: ReadOptions,
    num_vertices: int | None,
    shards: int | None,
) -> GraphData:
    given = 0
    if num_vertices is not None:
        given = whole_number(num_vertices, "num_vertices", 1, MAX_VERTICES)
    shards = None if shards is None else whole_number(shards, "shards", 1)
    types: dict[str, int] = {}
    if isinstance(edges, str | os.PathLike):
        pieces, types = pieces_of(Path(edges), options, given or MAX_VERTICES)
        _check(cluster)
        parts = cluster.submit([(piece.read,) for piece in pieces])
        names = [str(piece.path) for piece in pieces]
    elif isinstance(edges, import_dask("dask.dataframe").DataFrame):
        _check(cluster)
        parts = _read_frame(cluster, edges, Span(given or MAX_VERTICES))
        names = [f"partition {number} of the edges" for number in range(len(parts))]
    else:
        raise InputError(
            f"edges must be a Dask DataFrame or a path, not a {type(edges).__name__}; "
            "gpucoarsen.partition takes graphs that are in memory"
        )
    surveys = _surveys(cluster, parts, names)
    n = sum(types.values()) or given or max((found.vertices for found in surveys), default=0)
    if given and given != n:
        raise InputError(f"num_vertices is {given:,}, but the metadata has {n:,} nodes")
    check_graph_size(n, 0)
    arcs = 2 * sum(found.rows for found in surveys)
    workers = cluster.watchdog.workers()
    shards = shard_count(workers, n, arcs, shards)
    check_workers(workers, n, arcs // shards)
    announce("shuffling")
    graph = GraphData.of(sharded_edges(cluster, parts, surveys, n, shards, options.directed))
    return graph.with_types(types) if types else graph


def _check(cluster: DaskCluster) -> None:
    check_workers(cluster.watchdog.workers(), 0, 0)
    cluster.watchdog.check_versions()


def _read_frame(cluster: DaskCluster, edges: Any, span: Span) -> list[Remote]:
    with _reading("partition 0 of the edges"):
        first = cluster.delayed(_head, edges.partitions[0].to_delayed()[0])
        (head,) = cluster.gather(cluster.compute([first]))
    columns = columns_of(head, Choices(is_edge_list=True), _REMEDIES)
    used = edges.iloc[:, [column for column in columns if column is not None]]
    read = partial(_arcs_of, Columns(0, 1, None if columns.weight is None else 2), span)
    return cluster.compute([cluster.delayed(read, part) for part in used.to_delayed()])


def _head(table: Any) -> Any:
    return table.head(SAMPLE_ROWS)


def _arcs_of(columns: Columns, span: Span, table: Any) -> Arcs:
    try:
        return checked_arcs(*edge_columns(table, columns), (span, span))
    except BadRow as bad:
        raise bad.named() from None


def _surveys(cluster: DaskCluster, parts: list[Remote], names: list[str]) -> list[Survey]:
    """One at a time, so that an error has the name of the first part that is bad."""
    surveys = []
    for name, found in zip(names, each(cluster, survey, parts)):
        with _reading(name):
            surveys += cluster.gather([found])
    return surveys


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except BackendError as error:
        raise BackendError(f"while reading {name}: {error}") from error
    except Exception as error:  # a DataFrame's reader may raise anything
        named = str(error).startswith(name)
        raise InputError(str(error) if named else f"{name}: {error}") from error
