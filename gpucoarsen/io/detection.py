"""Which format a file has, as far as its marks and its name tell; and what we do not read."""

import re
from itertools import pairwise

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.io.dimacs import looks_like_dimacs
from gpucoarsen.io.matrix_market import BANNER, BANNER_BYTES
from gpucoarsen.io.metis import first_numeric_row
from gpucoarsen.io.tokens import REAL, Tokens
from gpucoarsen.io.unpacking import PICKLE, is_zip

_HEAD_BYTES = 2**16
_JUDGED_ROWS = 1000
_XML = rb"\s*(<\?.*?\?>\s*|<!--.*?-->\s*|<!doctype[^>]*>\s*)*+<"
_MARKS = {
    "graphml": _XML + rb"graphml",
    "gexf": _XML + rb"gexf",
    "gml": rb'(\s*(#[^\n]*|(creator|version)\s+("[^"]*"|[\d.]+)))*+\s*graph\s*\[',
    "pajek": rb"(\s*%[^\n]*)*+\s*\*(network|vertices)\b",
    "dgl": rb'\s*\{(?=.*"node_type")(?=.*"num_nodes_per_(type|chunk)")',
    "json": rb"""\s*(\{\s*(["'(]|-?\d+\s*:)|\[\s*[\[{(]|\[\s*("[^"\n]*"|-?\d+)\s*,"""
    rb"""|\(\s*(-?\d+|'[^'\n]*')(\s*,\s*(-?[\d.]+|'[^'\n]*')){1,2}\s*\),?[ \t]*\n)""",
}
_HYPERGRAPH = "this is a hypergraph, as for hMETIS or PaToH; only graphs can be partitioned"
_MESH = (
    "this is a mesh, which lists elements and not edges; "
    "for a METIS mesh, m2gmetis makes the graph of its elements or nodes"
)
_REFUSED_MARKS = {
    rb"\s*version https://git-lfs": "this is a Git LFS pointer; fetch the file with: git lfs pull",
    rb"\s*(\$MeshFormat|MeshVersionFormatted|ply\s*\nformat|C?OFF\s*\n|# vtk DataFile)": _MESH,
    rb"\s*(<!doctype html|<html)": "this is a web page; download the raw file that it shows",
    rb"\s*(<\?xml|<!doctype)": "this XML is not supported; GraphML and GEXF are",
    rb"(\s*//[^\n]*)*+\s*(strict\s+)?(di)?graph(\s+[^\n{]*)?\s*\{(?!')": (
        "Graphviz's DOT is not supported; read it with NetworkX, whose graphs we take"
    ),
    rb"\s*dl\s+n\s*=": "UCINET's DL is not supported; save an edge list",
    rb"\s*nodedef>": "GUESS's GDF is not supported; save GraphML or an edge list",
    rb"\s*LEDA\.GRAPH": "LEDA's format is not supported; save an edge list",
    rb"\s*0[ \t]*\n\s*\d+[ \t]+\d+[ \t]*\n\s*[01][ \t]+[01]{3}[ \t]*\n": (
        "Scotch's source graph is not supported; Scotch's gcv converts it to Chaco's, which we read"
    ),
    rb"\s*<NUMBER OF (ZONES|NODES|LINKS)>": (
        "the TNTP format is not supported; save its table of links, with the header source,target"
    ),
    rb"\s*0 \d+ \S*[a-z_]\S* [a-z_]\S*[ \t]*\n\s*\S+ \d+( [\d.e+-]+)?[ \t]*\n": (
        "spatial weights (GWT or GAL) are not supported; "
        "the lines of a GWT file below its first are an edge list"
    ),
    rb"\s*>>(graph|sparse|digraph)6<<": "graph6 is not supported; read it with NetworkX",
}
_NAMES = {
    "metis": "m?graph|metis|chaco",
    "mtx": "mtx",
    "adjlist": "adjlist",
    "sif": "sif",
    "gml": "gml",
    "json": "jsonl?",
    "table": "csv|tsv|edges|edgelist|el|konect|ncol",
}
_REFUSED_NAMES = {
    "hgr|hmetis|patoh": _HYPERGRAPH,
    "mesh|msh|obj|off|ply|stl|vtk|ele": _MESH,
    "g6|s6|d6": "this is graph6, which is not supported; NetworkX reads it",
}


def binary_format(name: str, data: bytes) -> str | None:
    if re.match(rb"\x80[\x02-\x05]", data) or _has_suffix(name, "pkl|pickle|gpickle"):
        raise InputError(PICKLE)
    if data.startswith(b"\x89HDF"):
        raise InputError("HDF5 is not supported; save the edges as .npy or Parquet")
    if data.startswith(b"MATLAB 5.0 MAT-file"):
        raise InputError("MATLAB's .mat is not supported; pass the matrix from scipy.io.loadmat")
    if data.startswith(b"SQLite format 3\0"):
        raise InputError("SQLite is not supported; export the table of edges as CSV")
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith((b"PAR1", b"ARROW1")) and b"\0" in data[:_HEAD_BYTES]:
        return "parquet"
    return "npz" if is_zip(data) else None


def marked_format(text: bytes) -> str | None:
    """The format that a text shows by how it begins."""
    head = text[:_HEAD_BYTES]
    for format, mark in _MARKS.items():
        if re.match(mark, head, re.IGNORECASE | re.DOTALL):
            return format
    for mark, cause in _REFUSED_MARKS.items():
        if re.match(mark, head, re.IGNORECASE):
            raise InputError(cause)
    if BANNER.search(head[:BANNER_BYTES]):
        return "mtx"
    return "dimacs" if looks_like_dimacs(head) else None


def named_format(name: str) -> str | None:
    for suffixes, cause in _REFUSED_NAMES.items():
        if _has_suffix(name, suffixes):
            raise InputError(f"by its name, {cause}. If the name is wrong, give --format")
    return next(
        (format for format, suffixes in _NAMES.items() if _has_suffix(name, suffixes)), None
    )


def refuse_hypergraph_or_mesh(tokens: Tokens) -> None:
    """Both list sets of vertices below a line that counts those sets."""
    if not len(tokens.values) or tokens.kinds.max() >= REAL:
        return
    row = first_numeric_row(tokens)
    first, end = tokens.offsets[row : row + 2]
    if end - first > 3:
        return
    (count, *more), lengths = tokens.values[first:end].tolist(), np.diff(tokens.offsets[row + 1 :])
    lengths, largest = lengths[lengths > 0], tokens.values[end:].max(initial=0)
    # A mesh counts its nodes from 1, and an element has none twice.
    if not more and count == len(lengths) > 0 and lengths.min() > 2 and _are_sets(tokens, row + 1):
        raise InputError(f"{_MESH}. If it is an edge list below its size, give --header")
    weighted = more[1:] in ([10], [11])
    if (
        more
        and count + more[0] * weighted == len(lengths)
        and more[1:] in ([], [0], [1], [10], [11])
    ):
        # A METIS graph's first number is its vertices, so none of them would be larger.
        is_uneven = len(set(lengths[:count].tolist())) > 1 or lengths.max(initial=0) > 3
        if is_uneven and (count < largest <= more[0] or largest == more[0] < count):
            raise InputError(_HYPERGRAPH)


def _are_sets(tokens: Tokens, first_row: int) -> bool:
    bounds = pairwise(tokens.offsets[first_row : first_row + _JUDGED_ROWS].tolist())
    rows = (tokens.values[start:end].tolist() for start, end in bounds)
    return all(0 not in row and len(set(row)) == len(row) for row in rows)


def _has_suffix(name: str, suffixes: str) -> bool:
    return bool(re.fullmatch(rf".*\.({suffixes})", name, re.IGNORECASE))
