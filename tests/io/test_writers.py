"""A random graph or hypergraph, written as a common tool writes it, is read with no option."""

import csv
import io
import json

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings

from tests.graphs import randoms
from tests.io.readings import edges_in, nets_in, read

NAMES = ["{}", "{}00", "v{}", "Ann {} Lee", "Doe, J{}", "Łódź{}", "10.0.0.{}"]


def network_of(random, name, weighted):
    """Connected, with triangles, and with its edges in any order and direction."""
    n = random.randrange(12, 60)
    shape = nx.powerlaw_cluster_graph(n, random.randrange(2, 4), 0.5, seed=random)
    numbers = random.sample(range(1, n + 1), n)
    edges = [[name.format(numbers[v]) for v in random.sample(pair, 2)] for pair in shape.edges]
    edges = sorted(edges) if random.random() < 0.5 else random.sample(edges, len(edges))
    return [[*ends, random.randrange(1, 20) / 2] if weighted else ends for ends in edges]


def lines(rows, delimiter=" ", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(rows)
    return text.getvalue()


def header(rows):
    return ["source", "target", "weight"][: len(rows[0])]


def frame(rows):
    return pd.DataFrame(rows, columns=header(rows))


def graph(rows):
    return nx.Graph((u, v, {"weight": w[0]} if w else {}) for u, v, *w in rows)


def written(write, *arguments):
    stream = io.BytesIO()
    write(*arguments, stream)
    return stream.getvalue().decode()


def from_r(rows, names, delimiter, corner):
    """R quotes all text, and writes the rows' numbers as text."""
    cells = [[int(c) if str(c).isdigit() else c for c in row] for row in rows]
    table = [[*corner, *names], *([str(i + 1), *row] for i, row in enumerate(cells))]
    return lines(table, delimiter, quoting=csv.QUOTE_NONNUMERIC)


def from_excel(rows):
    cells = [[*row[:2], *(str(w).replace(".", ",") for w in row[2:])] for row in rows]
    gap = [""] * len(rows[0])
    table = [["Our network", *gap[1:]], gap, map(str.title, header(rows)), *cells[:3], gap]
    return "\ufeff" + lines([*table, *cells[3:], gap], ";")


def konect(rows):
    kind = "posweighted" if rows[0][2:] else "unweighted"
    n = len(graph(rows))
    return f"% sym {kind}\n% {len(rows)} {n} {n}\n{lines(rows)}"


# Each with the names that it can hold, and whether it can hold weights.
GRAPHS = {
    "SNAP": (lambda r: f"# Nodes: 9\n# FromNodeId\tToNodeId\n{lines(r, chr(9))}", NAMES[:2], False),
    "KONECT": (konect, NAMES[:1], True),
    "bare": (lambda r: lines(r, ","), NAMES, True),
    "tabs": (lambda r: lines(r, "\t"), NAMES, True),
    "pandas": (lambda r: frame(r).to_csv(), NAMES, True),
    "pandas without an index": (lambda r: frame(r).to_csv(index=False), NAMES, True),
    "pandas without names": (lambda r: pd.DataFrame(r).to_csv(), NAMES, False),
    "write.csv": (lambda r: from_r(r, header(r), ",", [""]), NAMES, True),
    "write.table": (lambda r: from_r(r, header(r), " ", []), NAMES, True),
    "write.table of a matrix": (lambda r: from_r(r, ["V1", "V2"], " ", []), NAMES[:2], False),
    "Excel": (from_excel, NAMES, True),
    "a title": (lambda r: f"Exported today\n\n{frame(r).to_csv(index=False)}", NAMES, True),
    "triples": (
        lambda r: lines(([u, f"rel{i % 3}", v] for i, (u, v) in enumerate(r)), "\t"),
        NAMES,
        False,
    ),
    "matrix": (lambda r: nx.to_pandas_adjacency(graph(r)).to_csv(), NAMES, True),
    "write_edgelist": (lambda r: written(nx.write_edgelist, graph(r)), NAMES[:3], True),
    "write_adjlist": (lambda r: written(nx.write_adjlist, graph(r)), NAMES[:3], False),
    "all neighbours": (lambda r: lines([v, *own] for v, own in graph(r).adj.items()), NAMES, False),
    "colons": (
        lambda r: "".join(f"{v}: {' '.join(own)}\n" for v, own in graph(r).adj.items()),
        NAMES[:3],
        False,
    ),
}


@pytest.mark.parametrize("dialect", GRAPHS)
@settings(max_examples=2 * settings().max_examples)
@given(randoms)
def test_a_graph_is_read_back(dialect, caplog, random):
    write, names, has_weights = GRAPHS[dialect]
    rows = network_of(random, random.choice(names), has_weights and random.random() < 0.5)
    text = write(rows)
    assert edges_in(read(text)) == {frozenset(row[:2]): [*row, 1][2] for row in rows}, text
    assert "hypergraph" not in caplog.text


def test_an_adjacency_list_longer_than_the_sample(caplog):
    network = nx.relabel_nodes(nx.barabasi_albert_graph(5000, 2, seed=1), str)
    found = edges_in(read(written(nx.write_adjlist, network)))
    assert found.keys() == set(map(frozenset, network.edges)) and not caplog.text


def nets_of(random, name, first):
    """Each vertex is in some net, and the nets differ in size."""
    n = random.randrange(8, 30)
    vertices = [name.format(v + first) for v in range(n)]
    nets = [random.sample(vertices, 2 + i % 4) for i in range(random.randrange(n, 2 * n))]
    return [*nets, random.sample(vertices, n)], vertices


def pins(nets):
    return [(v, f"e{e}") for e, net in enumerate(nets) for v in net]


def patoh(nets, vertices):
    return f"{vertices[0]} {len(vertices)} {len(nets)} {len(pins(nets))}\n{lines(nets)}"


def matrix_market(nets, vertices):
    entries = [(v, e + 1) for e, net in enumerate(nets) for v in net]
    banner = "%%MatrixMarket matrix coordinate pattern general\n"
    return banner + lines([(len(vertices), len(nets), len(entries)), *entries])


def hif(nets, _):
    return json.dumps({"incidences": [{"node": v, "edge": e} for v, e in pins(nets)]})


def lists_in_cells(nets, _):
    return pd.DataFrame({"team": [f"t{e}" for e in range(len(nets))], "members": nets}).to_csv(
        index=False
    )


# Each with the names that it can hold, the numbers that they may start from, and whether the file
# shows by itself that it holds a hypergraph.
HYPERGRAPHS = {
    "hMETIS": (lambda nets, v: f"{len(nets)} {len(v)}\n{lines(nets)}", NAMES[:1], [1], False),
    "PaToH": (patoh, NAMES[:1], [0, 1], True),
    "Matrix Market": (matrix_market, NAMES[:1], [1], False),
    "HIF": (hif, NAMES, [0], True),
    "JSON lists": (lambda nets, _: json.dumps(nets), NAMES, [0], False),
    "spaces": (lambda nets, _: lines(nets), NAMES[:3], [0, 1], False),
    "baskets": (lambda nets, _: lines(nets, ","), NAMES, [0], False),
    "padded": (lambda n, _: pd.DataFrame(n).to_csv(header=False, index=False), NAMES, [0], False),
    "pins": (lambda nets, _: lines([("vertex", "net"), *pins(nets)], ";"), NAMES, [0], False),
    "lists in cells": (lists_in_cells, NAMES, [0], False),
    "colons": (
        lambda nets, _: "".join(f"e{e}: {', '.join(net)}\n" for e, net in enumerate(nets)),
        NAMES[:3],
        [0],
        False,
    ),
}


@pytest.mark.parametrize("dialect", HYPERGRAPHS)
@settings(max_examples=2 * settings().max_examples)
@given(randoms)
def test_a_hypergraph_is_read_back(dialect, random):
    write, names, firsts, shows_it = HYPERGRAPHS[dialect]
    nets, vertices = nets_of(random, random.choice(names), random.choice(firsts))
    text = write(nets, vertices)
    assert nets_in(read(text, hypergraph=not shows_it)) == sorted(map(sorted, nets)), text
