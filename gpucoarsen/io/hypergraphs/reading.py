"""Whether a file holds a hypergraph, in which format, and which options apply to that."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import transposed
from gpucoarsen.io import detection
from gpucoarsen.io.findings import BY_MARK, BY_NAME, BY_OPTION, Reading, as_format
from gpucoarsen.io.hypergraphs import counted
from gpucoarsen.io.hypergraphs.documents import KEYS, read_document
from gpucoarsen.io.hypergraphs.tables import table_reading
from gpucoarsen.io.json.parsing import parse_json
from gpucoarsen.io.matrix_market import read_incidence_matrix
from gpucoarsen.io.meshes.formats import mesh_format
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.dense_matrix import read_incidence_table
from gpucoarsen.io.tables.layout import find_layout
from gpucoarsen.io.tokens import Tokens, tokenise

COUNTED: dict[str, Callable[[Tokens], GraphData]] = {
    "hmetis": counted.read_hmetis,
    "patoh": counted.read_patoh,
    "metis-mesh": counted.read_metis_mesh,
    "metis4-mesh": partial(counted.read_metis_mesh, has_code=True),
}
TITLES = {
    "hmetis": "hMETIS",
    "patoh": "PaToH",
    "metis-mesh": "a METIS mesh",
    "metis4-mesh": "a METIS 4 mesh",
    "mesh": "a mesh",
    "json": "JSON of nets",
    "nets": "a table of nets",
    "matrix": "an incidence matrix",
}
_SUFFIXES = {"hmetis": "hgr|hmetis", "patoh": "patoh", "metis-mesh": "mesh"}
# The options that mean nothing for a hypergraph, and those that mean something in some formats.
_REFUSED = "directed", "bipartite", "constraint"
_ONLY_FOR = {
    **dict.fromkeys(("source", "target", "weight"), ("nets", "parquet")),
    **dict.fromkeys(("header", "delimiter", "comments"), ("nets", "matrix")),
    "decimal": ("nets",),
}


def text_reading(name: str, text: bytes, options: ReadOptions) -> Reading | None:
    """None for a text that may well be a graph, unless the options say that it is none."""
    format, evidence = options.format, BY_OPTION
    if format is None:
        format, evidence = _format_of(name, text, options)
    if format in COUNTED:
        return counted_reading(tokenise(text, _separator(text)), format, evidence)
    if format == "json" and (options.hypergraph or _has_a_hypergraphs_key(text)):
        return as_format(format, evidence, partial(read_document, text))
    if format != "nets" and not options.hypergraph:
        return None
    if format == "mtx":
        return as_format(
            format, evidence, partial(read_incidence_matrix, tokenise(text, _separator(text)))
        )
    if format == "matrix":
        read = partial(read_incidence_table, text, find_layout(text, options), options)
        return as_format(format, evidence, read)
    if format not in ("nets", "adjlist", "csv", "tsv"):
        raise InputError(f"the format {format} holds graphs, so it does not go with --hypergraph")
    found = as_format("nets", evidence, table_reading(text, options))
    # --format nets would take every cell for a vertex, so it does not repeat each reading.
    found.findings[0] = found.findings[0]._replace(options=())
    return found


def counted_reading(tokens: Tokens, format: str, evidence: str) -> Reading:
    if format == "metis-mesh" and evidence != BY_OPTION:
        format = counted.metis_mesh_format(tokens)

    def read() -> GraphData:
        hypergraph = COUNTED[format](tokens)
        return hypergraph if format == "patoh" else replace(hypergraph, first_number=1)

    return as_format(format, evidence, read)


def hypergraph_format(name: str, head: bytes) -> str | None:
    """The one that a file's name or its first bytes show."""
    named = (
        format for format, suffixes in _SUFFIXES.items() if detection.has_suffix(name, suffixes)
    )
    return "mesh" if mesh_format(name, head, is_hypergraph=False) else next(named, None)


def with_options(hypergraph: GraphData, format: str, options: ReadOptions) -> GraphData:
    """Applies the options that all formats share, and refuses those that do not apply."""
    if name := first_of(name for name in _REFUSED if getattr(options, name) not in (None, False)):
        raise InputError(f"--{name} has no meaning for a hypergraph")
    for name, formats in _ONLY_FOR.items():
        if _is_given(options, name) and format not in formats:
            raise InputError(f"--{name} has no meaning for a hypergraph in the format {format}")
    hypergraph = transposed(hypergraph) if options.transpose else hypergraph
    return hypergraph.without_edge_weights() if options.unweighted else hypergraph


def _format_of(name: str, text: bytes, options: ReadOptions) -> tuple[str | None, str]:
    if marked := detection.marked_format(text):
        return marked, BY_MARK
    is_table = any(_is_given(options, option) for option in _ONLY_FOR)
    if not is_table and (own := hypergraph_format(name, text)):
        return own, BY_NAME
    if not options.hypergraph:
        return None, ""
    if (named := detection.named_format(name)) in ("mtx", "json", "metis"):
        return named, BY_NAME
    if not is_table and (found := counted.counted_format(tokenise(text), is_hypergraph=True)):
        return found, "its first line counts what follows"
    return "nets", "it is a hypergraph, and has no header that counts"


def _is_given(options: ReadOptions, name: str) -> bool:
    """--weight none goes with every format."""
    return getattr(options, name) is not None and not (name == "weight" and options.unweighted)


def _separator(text: bytes) -> str:
    """A spreadsheet saves the numbers of these formats with commas or semicolons between."""
    found = re.search(rb"^\d+([,;])", text[: 2**12], re.MULTILINE)
    return found[1].decode() if found else " "


def _has_a_hypergraphs_key(text: bytes) -> bool:
    if not any(f'"{key}"'.encode() in text for key in KEYS):
        return False
    document = parse_json(text)
    return isinstance(document, dict) and bool(document.keys() & KEYS)
