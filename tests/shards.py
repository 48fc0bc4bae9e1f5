"""Graphs in shards for the tests, without Dask."""

from itertools import pairwise

import numpy as np

from gpucoarsen.arrays import Csr
from gpucoarsen.dask.backend.cluster import InProcess
from gpucoarsen.dask.backend.shards import joined
from gpucoarsen.dask.reading.arcs import Arcs
from gpucoarsen.dask.reading.cleaning import sharded_edges, survey
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import data_of
from gpucoarsen.verification.comparison import as_csr

CLUSTER = InProcess()


def from_arcs(n, tails, heads, weights=None, shards=3, parts=2, directed=False):
    cuts = np.array_split(np.arange(len(tails)), parts)
    tails, heads = np.array(tails, np.int32), np.array(heads, np.int32)
    arcs = [Arcs(tails[c], heads[c], None if weights is None else weights[c]) for c in cuts]
    return GraphData.of(sharded_edges(CLUSTER, arcs, list(map(survey, arcs)), n, shards, directed))


def sharded(graph, shards=3, directed=False):
    """From a public graph, or from a Csr."""
    csr = graph
    if not isinstance(graph, Csr):
        data, directed = data_of(graph), graph.directed
        csr = Csr(*data.network.all_arcs.successors, data.network.all_arcs.weights, data.sizes)
    n = len(csr.vertex_weights)
    tails = np.repeat(np.arange(n), np.diff(csr.offsets))
    weights = csr.edge_weights if len(csr.edge_weights) else None
    return from_arcs(n, tails, csr.neighbours, weights, shards, directed=directed)


def sharded_arcs(graph, shards):
    """From a graph of the reference."""
    return sharded(as_csr(graph), shards, graph.directed).network.all_arcs


def rows_of(graph):
    """Each row's sorted (neighbour, weight), of a Csr that is whole or in shards."""
    offsets, heads, weights = graph[:3]
    if not isinstance(heads, np.ndarray):
        _, own_offsets, heads, weights = joined(heads.parts)
        assert own_offsets.tolist() == offsets.tolist()
    arcs = list(zip(heads.tolist(), weights.tolist() or [1] * len(heads), strict=True))
    return [sorted(arcs[start:stop]) for start, stop in pairwise(offsets)]
