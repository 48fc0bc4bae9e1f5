"""Graphs in NumPy's .npy, and in the tables of Parquet and Feather."""

from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.graph.adapters import arrays, tables
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.binary_loading import load_npy
from gpucoarsen.io.direction import as_matrix
from gpucoarsen.io.findings import Reading, about_columns
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.edge_list import graph_from_columns


def read_npy(data: bytes, options: ReadOptions) -> GraphData:
    return read_array(load_npy(data), options)


def read_array(array: Array, options: ReadOptions) -> GraphData:
    weight = None if options.unweighted else "weight"
    if options.format == "edge-index" and array.ndim == 2 and len(array) == 2:
        n = int(array.max(initial=0)) + 1
        return arrays.from_edges(array[0], array[1], None, n, options.directed)
    if options.bipartite and array.ndim == 2 and (options.format == "matrix" or array.shape[1] > 3):
        left, right = (np.arange(1, count + 1) for count in array.shape)
        return as_matrix(
            arrays.from_two_sides(array, left, right, weight, options.directed), options
        )
    if array.ndim == 2 and array.shape[1] in (2, 3) and options.format != "matrix":
        if options.format != "edgelist" and array.shape == (2, 3):
            raise two_readings(
                "a 2 by 3 array may be three edges, or two with weights",
                Meaning({"format": "edge-index"}, "reads the first"),
                Meaning({"format": "edgelist"}, "reads the second"),
            )
        is_square = options.format != "edgelist" and len(array) == array.shape[1]
        if not (is_square and arrays.is_adjacency_matrix(array)):
            weights = array[:, 2] if array.shape[1] == 3 and weight else None
            return graph_from_columns(array[:, 0], array[:, 1], weights, options)
    graph = arrays.from_array(array, weight, options.directed)
    return as_matrix(graph, options) if len(array) == array.shape[1] else graph


def table_reading(table: Any, options: ReadOptions) -> Reading:
    chosen = tables.columns_of(table, options.choices)

    def read() -> GraphData:
        sources, targets, weights = tables.edge_columns(table, chosen.columns)
        chosen.check_one_kind(sources, targets)
        return graph_from_columns(sources, targets, weights, options)

    head = table.slice(0, 9)
    first = [tables.column_values(head, c).tolist() for c in chosen.columns if c is not None]
    return Reading(about_columns(chosen), read, [list(map(str, row)) for row in zip(*first)])
