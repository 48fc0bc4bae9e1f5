"""The formats of the DIMACS and PACE challenges: .gr, .col, .clq and their kin."""

import re

import numpy as np

from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.building.cleaning import clean_arcs
from gpucoarsen.graph.checks.capacity import check_graph_size
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.weights import with_vertex_values
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import Tokens, tokenise

_PROBLEM = re.compile(rb"^[ \t]*p[ \t]+([a-z]+)[ \t]+(\d{1,18})[ \t]+(\d{1,18})\b.*", re.I | re.M)
_COMMENTS = re.compile(rb"(?:\s*[c%#](?:[^\n]*)(?=\n))*\s*", re.I)
_EDGE_MARK = re.compile(rb"^[ \t]*[ae](?=[ \t])", re.I | re.M)
_UNDIRECTED_EDGE = re.compile(rb"^[ \t]*e[ \t]", re.I | re.M)
_OTHER_LINE = re.compile(rb"^[ \t]*(?:c|[pndvx](?=[ \t]))", re.I | re.M)
_VERTEX_LINE = re.compile(rb"^[ \t]*n[ \t]", re.I | re.M)
_NO_GRAPHS = {b"cnf": "a formula", b"wcnf": "a formula"}
_WITH_VERTEX_WEIGHTS = b"edge", b"edges", b"col", b"clq"


def looks_like_dimacs(head: bytes) -> bool:
    """Whether a problem line comes first, after any comments."""
    found = _PROBLEM.search(head)
    return bool(found and _COMMENTS.fullmatch(head[: found.start()]))


def read_dimacs(text: bytes, options: ReadOptions) -> GraphData:
    problem = _PROBLEM.search(text)
    if not problem:
        raise InputError("a DIMACS file needs a line such as: p edge VERTICES EDGES")
    kind, n, promised = problem[1].lower(), int(problem[2]), int(problem[3])
    line = text.count(b"\n", 0, problem.start()) + 1
    if kind in _NO_GRAPHS:
        raise LineError(line, f"this DIMACS file holds {_NO_GRAPHS[kind]}, and not a graph")
    try:
        check_graph_size(n, promised // 2)
    except InputError as error:
        raise LineError(line, str(error)) from error

    tokens = tokenise(_EDGE_MARK.sub(b"", _OTHER_LINE.sub(b"%", text)))
    starts, lengths = _rows(tokens, "the edge")
    # Writers differ on whether an edge counts once or twice.
    if len(starts) < promised != 2 * len(starts):
        raise LineError(
            text.count(b"\n") + 1,
            f"the file ends after {len(starts):,} of the header's {promised:,} edges; "
            "is it truncated?",
        )
    tails, heads = (tokens.integers(starts + end, "the vertex", 1, n) - 1 for end in (0, 1))
    weights = None
    if lengths.max(initial=0) == 3 and not options.unweighted:
        if (short := first_of(starts[lengths < 3])) is not None:
            raise tokens.error_at(short, "the edge lacks its weight")
        weights = tokens.numbers(starts + 2, "the weight")
    directed = options.directed and not _UNDIRECTED_EDGE.search(text)
    graph = GraphData.of(clean_arcs(n, tails, heads, weights, both_ways=False, directed=directed))
    if kind in _WITH_VERTEX_WEIGHTS and _VERTEX_LINE.search(text):
        return with_vertex_values(graph, _vertex_weights(text, n))
    return graph


def _rows(tokens: Tokens, what: str) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.diff(tokens.offsets)
    if (short := first_of(tokens.offsets[:-1][lengths == 1])) is not None:
        raise tokens.error_at(short, f"{what} is incomplete; is the file truncated?")
    return tokens.offsets[:-1][lengths > 0], lengths[lengths > 0]


def _vertex_weights(text: bytes, n: int) -> np.ndarray:
    """From the lines "n VERTEX WEIGHT". Other vertices weigh 1."""
    lines = (
        line[found.end() :] if (found := _VERTEX_LINE.match(line)) else b""
        for line in text.split(b"\n")
    )
    tokens = tokenise(b"\n".join(lines))
    starts, _ = _rows(tokens, "the vertex's line")
    given = tokens.numbers(starts + 1, "the vertex weight")
    weights = np.ones(n, given.dtype)
    weights[tokens.integers(starts, "the vertex", 1, n) - 1] = given
    return weights
