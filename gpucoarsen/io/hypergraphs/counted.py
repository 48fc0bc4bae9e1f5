"""hMETIS, PaToH and METIS's meshes: a header that counts, and a set of numbers on each line."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gpucoarsen.arrays import Array, Flags, Int64s, Rows
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.cell_kinds import UNKNOWN, kind_of
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.adapters import with_weights
from gpucoarsen.graph.hypergraphs.building import check_hypergraph_size, from_sizes, numbered
from gpucoarsen.graph.mesh import Mesh
from gpucoarsen.graph.meshes.building import hypergraph_of
from gpucoarsen.io.metis import first_numeric_row, mention_title
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import REAL, Tokens
from gpucoarsen.jit.rows import offsets_of

_JUDGED_ROWS = 1000
# The shape and the nodes of each code in a header of METIS 4.
_CODES = {1: ("triangle", 3), 2: ("tetra", 4), 3: ("hexahedron", 8), 4: ("quad", 4)}


def counted_format(tokens: Tokens, is_hypergraph: bool) -> str | None:
    """The format whose header fits the body. Unless it `is_hypergraph`, no table may fit too."""
    if not len(tokens.values):
        return None
    row = first_numeric_row(tokens)
    first, end = tokens.offsets[row : row + 2]
    if end - first > 6 or tokens.kinds[first:].max() >= REAL:
        return None
    header, body = tokens.values[first:end].tolist(), tokens.values[end:]
    lengths = np.diff(tokens.offsets[row + 1 :])
    lengths = lengths[lengths > 0]
    if len(header) >= 4:
        return "patoh" if _fits_patoh(header, lengths, body) else None
    if len(header) >= 2:
        return "hmetis" if _fits_hmetis(header, lengths, body, is_hypergraph) else None
    # A mesh counts its nodes from 1, and an element has none twice.
    fits = header[0] == len(lengths) > 0 and lengths.min() > 2 and _are_sets(tokens, row + 1)
    return "metis-mesh" if fits else None


def _fits_patoh(header: list[int], lengths: Int64s, body: Array) -> bool:
    base, n, nets, pins, scheme, constraints = [*header, *(0, 1)[len(header) - 4 :]]
    if base > 1 or scheme > 3 or not 0 < nets <= len(lengths):
        return False
    in_nets = pins + nets * (scheme >> 1)
    vertex_weights = n * max(constraints, 1) * (scheme & 1)
    is_in_range = scheme > 1 or body[:in_nets].max(initial=0) < n + base
    return is_in_range and lengths[:nets].sum() == in_nets == len(body) - vertex_weights


def _fits_hmetis(header: list[int], lengths: Int64s, body: Array, is_hypergraph: bool) -> bool:
    nets, n, fmt = [*header, 0][:3]
    if fmt not in (0, 1, 10, 11) or nets + n * (fmt >= 10) != len(lengths):
        return False
    largest = body.max(initial=0)
    if is_hypergraph:
        return bool(fmt or largest <= n)
    is_uneven = len(set(lengths[:nets].tolist())) > 1 or lengths.max(initial=0) > 3
    # A METIS graph's first number counts its vertices, so none of them would be larger.
    return bool(is_uneven and (nets < largest <= n or largest == n < nets))


def read_hmetis(tokens: Tokens) -> GraphData:
    row, fields = _header(tokens, 2, 3, "an hMETIS header is: nets vertices [fmt]")
    count, n, fmt = [*fields, 0][:3]
    if fmt not in (0, 1, 10, 11):
        raise tokens.error_at(tokens.offsets[row] + 2, "fmt {} is not 1, 10 or 11")
    _check_claims(tokens, row, n, count, 0)
    starts = _lines(tokens, row, count, "nets", more=n * (fmt >= 10))
    hypergraph, of_nets = _nets(tokens, starts, n, 1, fmt % 10)
    of_vertices = _weights_after(tokens, starts[-1], n, int(fmt >= 10))
    return with_weights(hypergraph, of_vertices, of_nets)


def read_patoh(tokens: Tokens) -> GraphData:
    row, fields = _header(
        tokens, 4, 6, "a PaToH header is: base cells nets pins [scheme [constraints]]"
    )
    base, n, count, pins, scheme, constraints = [*fields, *(0, 1)[len(fields) - 4 :]]
    if base > 1 or scheme > 3:
        raise LineError(tokens.line(row)[0], "the base must be 0 or 1, and the scheme 0 to 3")
    _check_claims(tokens, row, n, count, pins)
    constraints = max(constraints, 1) * (scheme & 1)
    starts = _lines(tokens, row, count, "nets", more=None if constraints else 0)
    if (listed := starts[-1] - starts[0] - count * (scheme >> 1)) != pins:
        raise LineError(
            tokens.line(row)[0], f"the header has {pins:,} pins, but the nets {listed:,}"
        )
    hypergraph, of_nets = _nets(tokens, starts, n, base, scheme >> 1)
    hypergraph = with_weights(
        hypergraph, _weights_after(tokens, starts[-1], n, constraints), of_nets
    )
    return replace(hypergraph, first_number=base)


def metis_mesh_format(tokens: Tokens) -> str:
    """The header's second number counts weights in METIS 5, and is a shape's code in METIS 4."""
    row = first_numeric_row(tokens)
    header = tokens.values[tokens.offsets[row] : tokens.offsets[row + 1]].tolist()
    lengths = np.diff(tokens.offsets[row + 1 :])
    if len(header) != 2 or header[1] not in _CODES:
        return "metis-mesh"
    shape, size = _CODES[header[1]]
    if not np.isin(lengths, (0, size)).all() or not _are_sets(tokens, row + 1):
        return "metis-mesh"
    if size <= header[1]:  # the weights would leave no nodes
        return "metis4-mesh"
    raise two_readings(
        f"the header's {header[1]} may count weights, or mean the shape {shape}, as in METIS 4",
        Meaning({"format": "metis4-mesh"}, "takes all numbers for nodes"),
        Meaning({"format": "metis-mesh"}, "takes the first ones for weights, as METIS 5 does"),
    )


def read_metis_mesh(tokens: Tokens, has_code: bool = False) -> GraphData:
    row, fields = _header(tokens, 1, 2, "a METIS mesh's header is: elements [weights or code]")
    count, second = [*fields, 0][:2]
    _check_claims(tokens, row, count, 0, 0)
    starts, leading = _lines(tokens, row, count, "elements", more=0), 0 if has_code else second
    sizes, kind = np.diff(starts) - leading, UNKNOWN
    is_wrong = sizes < 1 + (leading > 0)
    if has_code:
        if second not in _CODES:
            raise LineError(tokens.line(row)[0], "the elements' code must be 1, 2, 3 or 4")
        kind, is_wrong = kind_of(*_CODES[second]), sizes != _CODES[second][1]
    if is_wrong.any():
        raise LineError(
            _line_of(tokens, starts[is_wrong.argmax()]),
            f"the element has too {'few or too many' if has_code else 'few'} nodes",
        )
    nodes = tokens.integers(_listed(tokens, starts, leading), "the node", 1, MAX_VERTICES)
    places = (starts[:-1, None] + np.arange(leading)).reshape(-1)
    weights = _weights(tokens, places, "element").reshape(count, leading) if leading else None
    ids, points = numbered(nodes)
    cells, kinds = Rows(offsets_of(sizes), points), np.full(count, kind, np.uint8)
    mesh = Mesh(cells, kinds, np.empty((len(ids), 0)), point_ids=ids)
    return with_weights(hypergraph_of(mesh), weights, None)


def _are_sets(tokens: Tokens, first_row: int) -> bool:
    bounds = pairwise(tokens.offsets[first_row : first_row + _JUDGED_ROWS].tolist())
    rows = (tokens.values[start:end].tolist() for start, end in bounds)
    return all(0 not in row and len(set(row)) == len(row) for row in rows)


def _header(tokens: Tokens, least: int, most: int, form: str) -> tuple[int, list[int]]:
    row = first_numeric_row(tokens)
    first, end = tokens.offsets[row : row + 2]
    if not least <= end - first <= most:
        raise LineError(tokens.line(row)[0], form)
    mention_title(tokens, row)
    return row, tokens.integers(slice(first, end), "in the header,", 0, 2**62).tolist()


def _check_claims(tokens: Tokens, row: int, vertices: int, nets: int, pins: int) -> None:
    try:
        check_hypergraph_size(vertices, nets, pins)
    except InputError as error:
        raise LineError(tokens.line(row)[0], str(error)) from error


def _lines(tokens: Tokens, row: int, count: int, what: str, more: int | None) -> Int64s:
    """Where the tokens of each of `count` lines below the header start, and where the last ends.

    So many `more` lines follow, if that is known. A blank line is only spacing, unless the count
    needs it to be an empty net.
    """
    starts = tokens.offsets[row + 1 :]
    filled, wanted = starts[np.append(np.diff(starts) > 0, True)], count + (more or 0)
    if more is not None and len(filled) - 1 > wanted:
        cause = f"there are more lines than the header's {count:,} {what}"
        raise tokens.error_at(filled[wanted], cause + " and their weights" * bool(more))
    has_empty_nets = what == "nets" and len(starts) > wanted >= len(filled) and not more
    if has_empty_nets and starts[count] == starts[-1] and starts[count - 1] < starts[count]:
        return starts[: count + 1]
    if len(filled) <= count:
        raise _truncated(tokens, len(filled) - 1, count, what)
    return filled[: count + 1]


def _listed(tokens: Tokens, starts: Int64s, leading: int) -> Flags:
    """The tokens of these lines, without the first so many of each."""
    is_listed = np.zeros(len(tokens.values), bool)
    is_listed[starts[0] : starts[-1]] = True
    for place in range(leading):
        is_listed[starts[:-1] + place] = False
    return is_listed


def _nets(
    tokens: Tokens, starts: Int64s, n: int, base: int, leading: int
) -> tuple[GraphData, Array | None]:
    """With `leading` 1, each line begins with the net's weight."""
    sizes = np.diff(starts) - leading
    if (short := first_of(np.flatnonzero(sizes < 0))) is not None:
        raise InputError(f"net {short + 1} lacks its weight")
    pins = tokens.integers(_listed(tokens, starts, leading), "the vertex", base, n - 1 + base)
    weights = _weights(tokens, starts[:-1], "net") if leading else None
    return from_sizes(n, sizes, pins - base), weights


def _weights_after(tokens: Tokens, first: int, n: int, constraints: int) -> Array | None:
    """The vertices' weights, which are all tokens from `first` on."""
    if not constraints:
        return None
    left, wanted = len(tokens.values) - first, n * constraints
    if left < wanted:
        raise _truncated(tokens, left, wanted, "vertex weights")
    if left > wanted:
        raise tokens.error_at(first + wanted, f"there are more than {wanted:,} vertex weights")
    return _weights(tokens, first + np.arange(wanted), "vertex").reshape(n, constraints)


def _weights(tokens: Tokens, places: Int64s, whose: str) -> Array:
    weights = tokens.numbers(places, f"the {whose} weight")
    if (negative := first_of(places[weights < 0])) is not None:
        raise tokens.error_at(negative, f"the {whose} weight {{}} is negative")
    return weights


def _line_of(tokens: Tokens, token: int) -> int:
    return tokens.error_at(token, "").line


def _truncated(tokens: Tokens, found: int, promised: int, what: str) -> LineError:
    return LineError(
        tokens.line(len(tokens.offsets))[0],
        f"the file ends after {found:,} of the header's {promised:,} {what}; is it truncated?",
    )
