"""The public function `read_graph`."""

import os
from typing import Literal, TypeAlias

from gpucoarsen.api.hypergraph import Hypergraph, hypergraph_data
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import flag
from gpucoarsen.graph.columns.choice import Column
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import NO_GRAPH, Graph, GraphInput, data_of, graph_of
from gpucoarsen.graph.hypergraphs.adapters import is_hypergraph
from gpucoarsen.io.hypergraphs.reading import TITLES
from gpucoarsen.io.options import Format, ReadOptions
from gpucoarsen.io.reading import File, errors_in, read_file, reading_of

GraphOrPath: TypeAlias = GraphInput | str | os.PathLike[str]


def read_graph(
    path: File,
    *,
    format: Format | None = None,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    bipartite: bool = False,
    constraint: int | Literal["all"] | None = None,
    directed: bool = False,
    transpose: bool = False,
    comments: bool | None = None,
) -> Graph:
    """Read a graph from a file, compressed or not.

    A file that has two readings is refused, and the message names the option for each.

    Parameters
    ----------
    path : str, path or open file
        "-" is standard input. A folder holds Parquet files, or the chunks of a DGL dataset.
    format : str, optional
        One of "metis", "mtx", "npz", "npy", "parquet", "edgelist" (or "csv" or "tsv"), "matrix",
        "adjlist", "sif", "edge-index", "dimacs", "json", "graphml", "gexf", "gml", "pajek" and
        "dgl". By default it is found from the content and the name.
    source, target : str or int, optional
        The columns of an edge list that hold the ends, by name or by number from 1. In a
        format without columns, such as a matrix, the source 2 and the target 1 transpose.
    weight : str or int, optional
        The column or attribute with the edge weights. "none" ignores those of any format.
    header : bool, optional
        Whether the first row of an edge list names its columns.
    delimiter : str, optional
        The character between the columns, or "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark of the weights.
    encoding : str, optional
        The encoding of the text if it is not UTF-8, such as "cp1251".
    bipartite : bool
        Whether sources and targets, or rows and columns, are different vertices even where they
        have the same name. A table whose whole numbers overlap, under names such as userId and
        movieId, needs this. If they are one kind of vertex, it needs `source` and `target`.
    constraint : int or "all", optional
        Which of a METIS file's vertex weights to balance, counted from 1. The default is all.
    directed : bool
        Whether to keep the direction of each edge, as for `Graph`.
    transpose : bool
        Whether to turn each arc round. It needs `directed`. For the product y = A x, give both.
    comments : bool, optional
        Whether the lines of a table that begin with # or % are comments.

    Returns
    -------
    Graph
        With the file's ids in `ids`, if it has its own.

    Raises
    ------
    InputError
        If the file cannot be read. The message has its name, the line and the cause.

    Examples
    --------
    >>> import io
    >>> read_graph(io.StringIO("from,to\\nAda,Bob\\nBob,Cy\\n")).ids.tolist()
    ['Ada', 'Bob', 'Cy']
    """
    table = source, target, weight, header, delimiter, decimal
    meaning = (
        bipartite or None,
        constraint,
        flag(directed, "directed"),
        flag(transpose, "transpose"),
    )
    reading = reading_of(path, ReadOptions(format, *table, encoding, *meaning, comments=comments))
    graph = reading.read()
    with errors_in(path):
        if graph.nets:
            raise InputError(f"{NO_GRAPH}. It was read as {TITLES[reading.findings[0].value]}")
        return graph_of(graph)


def input_data(graph: GraphOrPath) -> GraphData:
    """What a public function makes of its argument `graph`."""
    return data_of(read_graph(graph) if isinstance(graph, str | os.PathLike) else graph).placed()


def graph_or_hypergraph(graph: GraphOrPath | Hypergraph) -> GraphData:
    """As `input_data`, for the functions that take a hypergraph too."""
    if isinstance(graph, str | os.PathLike):
        return read_file(graph, ReadOptions())
    if isinstance(graph, Hypergraph) or is_hypergraph(graph):
        return hypergraph_data(graph)
    return input_data(graph)
