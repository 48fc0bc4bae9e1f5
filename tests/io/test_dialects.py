"""A graph in any dialect is read rightly, or refused with an option that then reads it so."""

import csv
import io
import re

import pytest
from hypothesis import given, settings

from gpucoarsen import InputError, read_graph
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables import body
from gpucoarsen.io.tables.layout import find_layout
from tests.graphs import edges_of, randoms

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
def test_a_graph_in_a_random_dialect(caplog, random):
    (text, expected, right), options = dialect_of(random), {}
    for _ in range(len(right)):
        caplog.clear()
        try:
            graph = read_graph(io.StringIO(text), **options)
            found = {frozenset(map(str, ends)): w for ends, w in edges_of(graph).items()}
            if found == expected:
                return
            # Only the weights, or a first row of names, may be left to a notice.
            assert found.keys() >= expected.keys() and len(found) <= len(expected) + 1, text
            said = caplog.text
        except InputError as error:
            said = str(error)
        named = set(re.findall(r"--(?:no-)?(\w+)", said)) & right.keys() - options.keys()
        assert named, (said, text)
        options |= {name: right[name] for name in named}
    pytest.fail(text)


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
