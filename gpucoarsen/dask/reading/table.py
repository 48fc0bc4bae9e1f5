"""From a Dask DataFrame, or from files, to a graph in shards."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gpucoarsen.api.offers import Feature, check_offered
from gpucoarsen.dask.backend.cluster import Remote, each
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.dask.reading.arcs import Arcs, BadRow, Span
from gpucoarsen.dask.reading.cleaning import sharded_edges, survey
from gpucoarsen.dask.reading.ends import IDS_OPTION, Conversion, named_arcs, positions
from gpucoarsen.dask.reading.files import Pieces, pieces_of
from gpucoarsen.dask.reading.ids import TEXT, Numbering, numbered, survey_ids
from gpucoarsen.dask.reading.piece import checked_columns
from gpucoarsen.errors import BackendError, InputError
from gpucoarsen.graph.adapters.tables import columns_of, edge_columns
from gpucoarsen.graph.checks.capacity import MAX_VERTICES, check_graph_size
from gpucoarsen.graph.checks.values import flag, whole_number
from gpucoarsen.graph.columns.choice import SAMPLE_ROWS, Choices, Columns
from gpucoarsen.graph.columns.doubt import settled_by
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.dgl_folders import check_edge_counts
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_count
from gpucoarsen.multilevel.progress import announce
from gpucoarsen.schedulers.clients import import_dask
from gpucoarsen.schedulers.sizing import check_workers, shard_count

_REMEDY = "call the columns source, target and weight"
_AS_IDS = f"{IDS_OPTION} takes the ends as ids"


class Sharding(NamedTuple):
    """The options that say how a table becomes a graph in shards."""

    num_vertices: int | None = None
    shards: int | None = None
    ids: bool = False
    by_position: bool = False  # as DGL counts nodes, even without their number


class _Table(NamedTuple):
    """Edges that the workers can read part by part."""

    names: list[str]  # of the parts, for messages
    read_positions: Callable[[], list[Remote]]
    read_ids: Callable[[bool], list[Remote]]  # as `Piece.read_ids`
    files: Pieces = Pieces([], {}, {})


def read_shards(
    cluster: DaskCluster, edges: Any, options: ReadOptions, sharding: Sharding
) -> GraphData:
    """Its vertices are those that the same table has in memory: usually the ids that occur."""
    if options.hypergraph:
        check_offered({Feature.SHARDS, Feature.HYPERGRAPH})
    options.check()
    given, shards, as_ids = 0, sharding.shards, flag(sharding.ids, "ids")
    if sharding.num_vertices is not None:
        given = whole_number(sharding.num_vertices, "num_vertices", 1, MAX_VERTICES)
    shards = None if shards is None else whole_number(shards, "shards", 1)
    table = _table_of(cluster, edges, options, given or MAX_VERTICES)
    counted = sum(table.files.node_types.values()) or given
    if given and given != counted:
        raise InputError(f"num_vertices is {given:,}, but the metadata has {counted:,} nodes")
    if as_ids and counted:
        raise InputError("ids does not go with num_vertices or DGL's chunks, which count positions")

    has_positions = sharding.by_position or any(own.is_edge_index for own in table.files.pieces)
    numbering = None
    if counted or (has_positions and not as_ids):
        parts = table.read_positions()
    else:
        numbering = _numbering(cluster, table, as_ids)
        parts, numbering = numbering.parts, numbering._replace(parts=[])
    surveys = _surveys(cluster, survey, parts, table.names)
    sizes = ((piece.edge_type, found.rows) for piece, found in zip(table.files.pieces, surveys))
    check_edge_counts(table.files.edge_counts, sizes)
    if skipped := [found.skipped for found in surveys if found.skipped]:
        announce_count(sum(own.lines for own in skipped), skipped[0].first)
    n = counted or max((found.vertices for found in surveys), default=0)
    arcs, workers = 2 * sum(found.rows for found in surveys), cluster.watchdog.workers()
    check_graph_size(n, 0)
    shards = shard_count(workers, n, arcs, shards)
    check_workers(workers, n, arcs // shards)
    announce("shuffling")
    if options.transpose:
        parts = each(cluster, Arcs.reversed, parts)
    graph = GraphData.of(sharded_edges(cluster, parts, surveys, n, shards, options.directed))
    graph = replace(graph, encoding=options.encoding)
    if numbering:
        return replace(graph, own_ids=numbering.own_ids, fetch_ids=numbering.fetch_ids)
    return graph.with_types(table.files.node_types) if table.files.node_types else graph


def _table_of(cluster: DaskCluster, edges: Any, options: ReadOptions, most_vertices: int) -> _Table:
    if isinstance(edges, str | os.PathLike):
        files = pieces_of(Path(edges), options, most_vertices)
        cluster.watchdog.check()
        return _Table(
            [str(piece.path) for piece in files.pieces],
            lambda: cluster.submit([(piece.read,) for piece in files.pieces]),
            lambda are_any: cluster.submit([(partial(p.read_ids, are_any),) for p in files.pieces]),
            files,
        )
    if not isinstance(edges, import_dask("dask.dataframe").DataFrame):
        raise InputError(
            f"edges must be a Dask DataFrame or a path, not a {type(edges).__name__}; "
            "gpucoarsen.partition takes graphs that are in memory"
        )
    cluster.watchdog.check()
    with _reading("partition 0 of the edges"):
        first = cluster.delayed(_head, edges.partitions[0].to_delayed()[0])
        (head,) = cluster.gather(cluster.compute([first]))
    with settled_by(_REMEDY):
        columns = checked_columns(columns_of(head, Choices(is_edge_list=len(head.columns) == 2)))
    parts = edges.iloc[:, [column for column in columns if column is not None]].to_delayed()

    def read(convert: Conversion) -> list[Remote]:
        task = partial(_arcs_of, Columns(0, 1, None if columns.weight is None else 2), convert)
        return cluster.compute([cluster.delayed(task, part) for part in parts])

    names = [f"partition {number} of the edges" for number in range(len(parts))]
    spans = Span(most_vertices), Span(most_vertices)
    return _Table(names, lambda: read(partial(positions, spans)), lambda _: read(named_arcs))


def _numbering(cluster: DaskCluster, table: _Table, is_asked: bool) -> Numbering:
    parts = table.read_ids(is_asked)
    surveys = _surveys(cluster, survey_ids, parts, table.names)
    by_kind = {
        found.type == TEXT: name for found, name in zip(surveys, table.names) if found.distinct
    }
    if len(by_kind) > 1 and not is_asked:  # such as an error page among the files
        raise InputError(
            f"{by_kind[True]} has names, but {by_kind[False]} has only numbers; {_AS_IDS}"
        )
    return numbered(cluster, parts, surveys)


def _head(table: Any) -> Any:
    return table.head(SAMPLE_ROWS)


def _arcs_of(columns: Columns, convert: Conversion, table: Any) -> Any:
    try:
        return convert(*edge_columns(table, columns))
    except BadRow as bad:
        raise bad.named() from None


def _surveys(
    cluster: DaskCluster, surveyor: Callable[[Any], Any], parts: list[Remote], names: list[str]
) -> list[Any]:
    """One at a time, so that an error has the name of the first bad part."""
    surveys = []
    for name, found in zip(names, each(cluster, surveyor, parts)):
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
