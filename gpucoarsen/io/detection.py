"""Which format a file has, as far as its marks and its name tell; and what we do not read."""

import re

from gpucoarsen.errors import InputError
from gpucoarsen.io.dimacs import looks_like_dimacs
from gpucoarsen.io.matrix_market import BANNER, BANNER_BYTES
from gpucoarsen.io.unpacking import PICKLE, is_zip

_HEAD_BYTES = 2**16
_XML = rb"\s*(<\?.*?\?>\s*|<!--.*?-->\s*|<!doctype[^>]*>\s*)*+<"
_MARKS = {
    "graphml": _XML + rb"graphml",
    "gexf": _XML + rb"gexf",
    "gml": rb'(\s*(#[^\n]*|(creator|version)\s+("[^"]*"|[\d.]+)))*+\s*graph\s*\[',
    "pajek": rb"(\s*%[^\n]*)*+\s*\*(network|vertices)\b",
    "dgl": rb'\s*\{(?=.*"node_type")(?=.*"num_nodes_per_(type|chunk)")',
    "json": rb"""\s*(\{\s*(["'(]|-?\d+\s*:)|\[\s*[\[{(]|\[\s*("[^"\n]*"|-?\d+)\s*,"""
    rb"""|[(\[{]\s*(-?\d+|'[^'\n]*')(\s*,\s*(-?[\d.]+|'[^'\n]*'))*\s*,?[)\]}],?[ \t]*\n)""",
}
_REFUSED_MARKS = {
    rb"\s*version https://git-lfs": "this is a Git LFS pointer; fetch the file with: git lfs pull",
    rb"\s*(<!doctype html|<html)": "this is a web page; download the raw file that it shows",
    rb"\s*(<\?xml|<!doctype)": "this XML is not supported; GraphML and GEXF are",
    rb"(\s*//[^\n]*)*+\s*(strict\s+)?(di)?graph(\s+[^\n{]*)?\s*\{(?!')": (
        "Graphviz's DOT is not supported; read it with NetworkX, whose graphs we take"
    ),
    rb"(\s*c\b[^\n]*)*+\s*p +(hs|htd) +\d": (
        "PACE's hitting sets and hypertrees are not supported; "
        "without their lines c and p, hitting sets are a net on each line, for --hypergraph"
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


def binary_format(name: str, data: bytes) -> str | None:
    if re.match(rb"\x80[\x02-\x05]", data) or has_suffix(name, "pkl|pickle|gpickle"):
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
    if has_suffix(name, "g6|s6|d6"):
        raise InputError(
            "by its name, this is graph6, which is not supported; NetworkX reads it. "
            "If the name is wrong, give --format"
        )
    return next((format for format, suffixes in _NAMES.items() if has_suffix(name, suffixes)), None)


def has_suffix(name: str, suffixes: str) -> bool:
    return bool(re.fullmatch(rf".*\.({suffixes})", name, re.IGNORECASE))
