"""Generated graphs of any size, and their files."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gpucoarsen import Graph, Hypergraph, read_graph
from gpucoarsen.arrays import Array, Csr
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.jit.compiler import kernel

_AVERAGE_DEGREE = 20
_SCALE_CHANCES = 0.45, 0.30, 0.15, 0.10
_SPACE, _NEWLINE, _ZERO = b" \n0"


def generate(shape: str, edges: int) -> Graph:
    """A shape may also be a graph file."""
    if shape == "network":
        return complex_network(2 * edges // _AVERAGE_DEGREE, edges)
    if shape == "communities":
        return _nested_communities(edges)
    v = np.arange(edges, dtype=np.int32)
    if shape == "star":
        return Graph.from_edges(v * 0, v + 1)
    if shape == "path":
        return Graph.from_edges(v, v + 1)
    if shape == "triangles":
        return Graph.from_edges(v, v - v % 3 + (v + 1) % 3)
    if shape == "grid":
        side = int((edges / 2) ** 0.5)
        cells = v[: side * side].reshape(side, side)
        pairs = (cells[1:], cells[:, 1:]), (cells[:-1], cells[:, :-1])
        return Graph.from_edges(*(np.concatenate(ends, axis=None) for ends in pairs))
    return read_graph(shape)


def _nested_communities(draws: int) -> Graph:
    """Each draw joins a vertex to one of its community on some scale, preferring the first ones."""
    n, random = draws // 12, np.random.default_rng(0)
    tails = random.integers(n, size=draws, dtype=np.int32)
    spans = random.choice(np.array([2**6, 2**10, 2**14, n], np.int32), draws, p=_SCALE_CHANCES)
    heads = tails // spans * spans + (spans * random.random(draws) ** 3).astype(np.int32)
    shuffled = random.permutation(n).astype(np.int32)
    return Graph.from_edges(shuffled[tails], shuffled[np.minimum(heads, n - 1)], num_vertices=n)


def generate_hypergraph(pins: int, has_huge_net: bool = False) -> Hypergraph:
    """The nets' sizes follow a power law. Most pins lie near their net's centre."""
    random, n = np.random.default_rng(1), pins // 5
    sizes = np.minimum(1 + random.zipf(2.2, pins), 5000)
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), pins)]
    nets = np.repeat(np.arange(len(sizes)), sizes)
    steps = (10 * sizes[nets] * random.standard_cauchy(len(nets))).astype(np.int64)
    vertices = random.permutation(n)[(random.integers(n, size=len(sizes))[nets] + steps) % n]
    incidence = sparse.csc_array((np.ones(len(nets)), (vertices, nets)), (n, len(sizes)))
    huge = sparse.csc_array(np.ones((n, int(has_huge_net))))
    return Hypergraph(sparse.hstack([incidence, huge]).astype(bool))


def earlier_state(graph: Graph) -> Graph:
    """Without the last twentieth of its vertices, and without a random seventh of its edges."""
    edges, kept = sparse.triu(graph.to_scipy()).tocoo(), graph.num_vertices * 19 // 20
    is_old = (edges.col < kept) & (np.random.default_rng(1).integers(7, size=edges.nnz) > 0)
    return Graph.from_edges(edges.row[is_old], edges.col[is_old], num_vertices=kept)


def edge_table(graph: Graph) -> Any:
    """A pandas table with each edge once, in either direction and in random order."""
    import pandas

    csr = data_of(graph).csr
    tails = np.repeat(np.arange(graph.num_vertices, dtype=np.int32), np.diff(csr.offsets))
    once = (tails < csr.neighbours) ^ ((tails ^ csr.neighbours) & 1).astype(bool)
    arcs = np.random.default_rng(0).permutation(np.flatnonzero(once))
    return pandas.DataFrame({"source": tails[arcs], "target": csr.neighbours[arcs]}, dtype="int64")


def write_npz(path: Path, graph: Graph) -> None:
    """As SciPy saves an adjacency matrix: with a weight of 8 bytes for each arc."""
    matrix = graph.to_scipy()
    matrix.indptr, matrix.indices = (a.astype(np.int32) for a in (matrix.indptr, matrix.indices))
    sparse.save_npz(path, matrix, compressed=False)


def write_metis(path: Path, graph: Graph) -> None:
    """Without weights."""
    csr, n = data_of(graph).csr, graph.num_vertices
    text = np.empty(len(csr.neighbours) * (len(str(n)) + 1) + n, np.uint8)
    with path.open("wb") as stream:
        stream.write(f"{n} {graph.num_edges}\n".encode())
        text[_spell_backwards(csr, text) :].tofile(stream)


@kernel
def _spell_backwards(graph: Csr, text: Array) -> int:
    """Fills the end of `text`, and returns where that begins."""
    at = len(text)
    for v in range(len(graph.vertex_weights) - 1, -1, -1):
        at -= 1
        text[at] = _NEWLINE
        for arc in range(graph.offsets[v + 1] - 1, graph.offsets[v] - 1, -1):
            number = graph.neighbours[arc] + 1
            while number:
                at -= 1
                text[at], number = _ZERO + number % 10, number // 10
            if arc > graph.offsets[v]:
                at -= 1
                text[at] = _SPACE
    return at
