"""A graph in any dialect is read rightly, or refused with an option that then reads it so."""

import csv
import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpucoarsen import InputError
from gpucoarsen.graph.columns.names import usual_ends
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables import body
from gpucoarsen.io.tables.layout import find_layout
from tests.graphs import randoms
from tests.io.readings import edges_in, read

NAMES = ["{}", "10{}", "v{}", "Ann {} Lee", "a;b{}", "Doe, J{}", 'say "{}"', "Zoë{}", "x|y{}"]
HEADERS = [
    "source target",
    "From To",
    "u v",
    "src_id dst_id",
    "node1 node2",
    "bus0 bus1",
    "payer payee",
]
EXTRAS = {
    "weight": lambda row, random: random.randrange(2, 9) / 2,
    "date": lambda row, random: f"2024-01-{random.randrange(10, 29)}",
    "timestamp": lambda row, random: 1_700_000_000 + 20 * row,
    "tags": lambda row, random: random.choice(["red;big", "blue, small", "plain", 'a "b"']),
}
TRIANGLES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)]
AWKWARD = ["#", "#a", "# a", "#1", "%", "%C3%89", "%a", "% b", "10.0.0.1", "1.5", "a b"]
AWKWARD += ["a,b", "a;b", "source", "to", "7", "007", "x|y", "é", '"', "a\n#b", "1 2", "u", "v"]
awkward_names = st.sampled_from(AWKWARD) | (
    st.text("ab1 #%.,;", min_size=1, max_size=4).map(str.strip).filter(bool)
)


def dialect_of(random):
    """The text, the graph, and the right value of each option that a refusal may name."""
    n, name = random.randrange(5, 30), random.choice(NAMES)
    pairs = {(random.randrange(v), v) for v in range(1, n) for _ in range(2)}
    edges = [[name.format(v) for v in random.sample(pair, 2)] for pair in sorted(pairs)]
    random.shuffle(edges)
    ends = random.choice(HEADERS).split()
    columns = dict(zip(ends, zip(*edges)))
    for extra in random.sample(list(EXTRAS), random.randrange(4)):
        columns[extra] = [EXTRAS[extra](row, random) for row in range(len(edges))]
    order, has_header = random.sample(list(columns), len(columns)), random.random() < 0.7

    stream, delimiter = io.StringIO(), random.choice(",;\t| ")
    quoting, line_end = (
        random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        random.choice(["\n", "\r\n"]),
    )
    stream.write(random.choice(["", "", "# exported today", "Network" * has_header]) + line_end)
    writer = csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerows([order] * has_header + list(zip(*(columns[column] for column in order))))
    right = {"source": order.index(ends[0]) + 1, "target": order.index(ends[1]) + 1}
    right |= {"weight": order.index("weight") + 1 if "weight" in order else "none"}
    right |= {"delimiter": delimiter, "header": has_header, "format": "edgelist", "decimal": "."}
    weights = columns.get("weight", [1] * len(edges))
    return stream.getvalue(), dict(zip(map(frozenset, edges), weights)), right


@settings(max_examples=20 * settings().max_examples)
@given(randoms)
def test_a_graph_in_a_random_dialect(random):
    (text, expected, right), options = dialect_of(random), {}
    for _ in range(len(right)):
        try:
            found = edges_in(read(text, **options))
        except InputError as error:
            named = set(re.findall(r"--(?:no-)?(\w+)", str(error))) & right.keys() - options.keys()
            assert named, (error, text)
            options |= {name: right[name] for name in named}
            continue
        assert found.keys() == expected.keys(), text
        assert found == expected or not right["header"], text  # only a name shows the weights
        return
    pytest.fail(text)


@settings(max_examples=20 * settings().max_examples)
@given(
    ids=st.lists(awkward_names, min_size=6, max_size=6, unique=True),
    delimiter=st.sampled_from(",;\t| "),
    header=st.sampled_from([None, ["source", "target"], ["from", "to", "weight"]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_names_are_read_rightly_or_refused(ids, delimiter, header, quoting):
    text, weight = io.StringIO(), [2] * (header is not None and len(header) > 2)
    rows = [[ids[u], ids[v], *weight] for u, v in TRIANGLES]
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([header] * bool(header) + rows)
    try:
        found = edges_in(read(text.getvalue()))
    except InputError:
        return
    # Names such as source and to are a header, whatever follows.
    rows = rows[not header and bool(usual_ends(rows[0])) :]
    assert found.keys() == {frozenset(row[:2]) for row in rows}, text.getvalue()


@settings(max_examples=8 * settings().max_examples)
@given(randoms)
def test_arrows_parser_and_pythons_agree_even_on_damaged_text(monkeypatch, random):
    text, _, right = dialect_of(random)
    for _ in range(random.randrange(3)):
        at = random.randrange(len(text) // 2, len(text) + 1)
        text = (
            text[:at] + random.choice(['"', " ", "\n", "\n#", "\t", right["delimiter"]]) + text[at:]
        )
    data = text.replace("\r", "").encode()
    try:
        layout = find_layout(
            text.replace("\r", "")[: len(text) // 3].rpartition("\n")[0].encode(),
            ReadOptions(**right),
        )
    except InputError:
        return
    wanted = right["source"] - 1, right["target"] - 1
    if quick := body._by_arrow(data, layout, wanted):
        with monkeypatch.context() as patch:
            patch.setattr(body, "_by_arrow", lambda *_: None)
            slow = body.read_body(data, layout, wanted)
        assert (quick.columns, list(quick.lines)) == (slow.columns, slow.lines), text
