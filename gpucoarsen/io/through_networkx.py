"""GraphML, GEXF, GML and Pajek, which NetworkX parses."""

import io
import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.networks import from_networkx, vertex_attribute
from gpucoarsen.graph.checks.capacity import check_graph_size
from gpucoarsen.graph.columns.names import WEIGHT
from gpucoarsen.graph.columns.unused import mention_unused, numeric_attributes
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.extras import import_extra
from gpucoarsen.io.options import ReadOptions

TITLES = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek"}
_NO_WEIGHTS = {"id", "networkx_key"}  # they only number the edges


def read_through_networkx(text: bytes, format: str, options: ReadOptions) -> GraphData:
    networkx = import_extra("networkx", f"reading {TITLES[format]}", "networkx")
    parse = partial(_pajek, keeps_arcs=options.directed) if format == "pajek" else _PARSERS[format]
    try:
        graph = parse(networkx, text.decode())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the parsers raise whatever a damaged file leads them to
        cause = str(error) or type(error).__name__
        raise InputError(f"NetworkX cannot read this {TITLES[format]} file: {cause}") from error
    if vertex_attribute(graph, "weight"):
        logging.getLogger("gpucoarsen").warning(
            "the vertices' attribute 'weight' was not used; to balance it, read the file with "
            "NetworkX and pass Graph(..., vertex_weights='weight')"
        )
    return from_networkx(graph, _weight_name(graph, options), options.directed, is_chosen=True)


def _weight_name(graph: Any, options: ReadOptions) -> str | None:
    if options.weight is not None:
        return None if options.unweighted else str(options.weight)
    numeric = numeric_attributes(data for _, _, data in graph.edges(data=True)) - _NO_WEIGHTS
    named = (name for name in numeric if WEIGHT.fullmatch(str(name)))
    chosen = min(named, key=lambda name: (name.lower() != "weight", name), default=None)
    mention_unused(numeric - {chosen})
    return chosen


def _xml(text: str) -> io.BytesIO:
    """The text is UTF-8 by now, whatever its declaration says."""
    return io.BytesIO(re.sub(r"\A\s*<\?xml.*?\?>", "", text, flags=re.DOTALL).encode())


def _gexf(networkx: Any, text: str) -> Any:
    """Writers spell the namespace in many ways, of which NetworkX knows a few."""
    known = r"\g<1>http://www.gexf.net/1.2draft"
    return networkx.read_gexf(
        _xml(
            re.sub(r"""(xmlns(:\w+)?=["'])https?://(www\.)?gexf\.net/1\.\d(draft)?""", known, text)
        )
    )


def _gml(networkx: Any, text: str) -> Any:
    # NetworkX takes only ASCII, and takes repeated edges only in a multigraph.
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"\bmultigraph\s+[01]", text):
        text = re.sub(r"(?m)(^|\s)graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    graph = networkx.parse_gml(text, label="id")
    labels = {node: label for node, label in graph.nodes(data="label") if label is not None}
    named = len(set(labels.values())) == len(graph)
    return networkx.relabel_nodes(graph, labels) if named else graph


def _pajek(networkx: Any, text: str, keeps_arcs: bool) -> Any:
    """NetworkX would misread comments, vertices left out, and lists or later sections of edges."""
    sections: list[tuple[str, list[str]]] = []
    for line in map(str.strip, text.split("\n")):
        if line.startswith("*"):
            sections.append((line.lower(), []))
        elif line and sections and not line.startswith("%"):
            sections[-1][1].append(line)
    directed = any(lines and not title.startswith(("*edges", "*v")) for title, lines in sections)
    count, described, rest = 0, {}, ["*arcs" if directed else "*edges"]
    for title, lines in sections:
        if title.startswith("*vertices") and not count:
            count, described = int(title.split()[1]), {int(v.split()[0]): v for v in lines}
            check_graph_size(count, 0)
        elif kind := re.match(r"\*(arcs|edges)(list)?", title):
            if kind[2]:
                lines = [f"{u} {v}" for u, *listed in map(str.split, lines) for v in listed]
            rest += _both_ways(lines) if keeps_arcs and directed and kind[1] == "edges" else lines
        elif title.startswith("*matrix"):
            entries = [entry for line in lines for entry in line.split()]
            if len(entries) != count * count:
                raise InputError(f"the Pajek matrix is not {count:,} by {count:,}")
            rest += [
                f"{i // count + 1} {i % count + 1} {x}" for i, x in enumerate(entries) if float(x)
            ]
        elif not title.startswith("*network") or count:
            break  # a project file goes on with partitions and further networks
    for line in rest[1:]:
        if len(line.split()) < 2:
            raise InputError(f"the edge {line!r} is incomplete; is the file truncated?")
    numbers = range(1, count + 1)
    labelled = [
        described[v] if " " in described.get(v, "").expandtabs() else f"{v} {v}" for v in numbers
    ]
    for vertices in (labelled, [f"{v} {v}" for v in numbers]):  # equal labels would be one vertex
        graph = networkx.parse_pajek([f"*vertices {count}", *vertices, *rest])
        if len(graph) == count:
            return graph
    raise InputError(f"an edge has an end that is none of the {count:,} vertices")


def _both_ways(edges: list[str]) -> list[str]:
    """Pajek's edges, for a file that has arcs too."""
    ends = (line.split(maxsplit=2) for line in edges)
    return edges + [" ".join([*e[1::-1], *e[2:]]) for e in ends if len(set(e[:2])) == 2]


_PARSERS: dict[str, Callable[[Any, str], Any]] = {
    "graphml": lambda networkx, text: networkx.read_graphml(_xml(text)),
    "gexf": _gexf,
    "gml": _gml,
}
