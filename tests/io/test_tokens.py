import os
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen.io.tables import names
from gpucoarsen.io.tokens import TEXT, tokenise


@given(st.lists(st.floats(-1e280, 1e280).filter(lambda x: x == 0 or abs(x) > 1e-280), min_size=1))
def test_reals_are_pythons_to_the_last_digit_or_two(values):
    found = tokenise(" ".join(map(repr, values)).encode()).numbers(slice(None), "x")
    assert found.tolist() == pytest.approx(values, rel=1e-15, abs=0)


def test_every_length_of_number_before_every_kind_of_character():
    for digits in range(1, 12):
        number = "98765432101"[:digits]
        for end in [" ", "\n", "\t", ",", ".5 ", "x ", "/ ", ": ", "é ", "e1 "]:
            tokens = tokenise(f"{number}{end}1 2 3 4 5".encode(), ",")
            assert tokens.values[1:].tolist() == [1, 2, 3, 4, 5]
            assert len(tokens.offsets) == 2 + (end == "\n")
            if end[0] in "x/:é":
                assert tokens.kinds[0] == TEXT
            else:
                assert tokens.numbers(slice(1), "x")[0] == float(number + end.strip(","))


@given(st.lists(st.lists(st.integers(-(10**18) + 1, 10**18 - 1), max_size=4), min_size=1))
def test_integers_are_exact_even_where_threads_share_the_text(rows):
    rows = rows * (40_000 // len(rows))
    tokens = tokenise("".join(f"{' '.join(map(str, row))}      \n" for row in rows).encode())
    assert tokens.values.tolist() == [value for row in rows for value in row]
    assert (tokens.offsets[1:] - tokens.offsets[:-1]).tolist() == list(map(len, rows))


def test_damaged_files_with_bounds_checks_on():
    done = subprocess.run(
        [sys.executable, "-m", "tests.io.fuzz", "4000"],
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert 400 < int(done.stdout) < 3600


@given(st.lists(st.tuples(*[st.text("ab\0é", max_size=19)] * 2), min_size=1, max_size=40))
def test_names_are_numbered_in_order_of_first_mention(monkeypatch, edges):
    monkeypatch.setattr(names, "_BATCH_ROWS", 300)
    edges = edges + [(f"{v}", f"{v // 2}") for v in range(700)] + edges[::-1]
    found = names.number_names(
        *(pa.chunked_array([column], "large_string") for column in zip(*edges))
    )
    ids = found.names.to_pylist()
    assert ids == list(dict.fromkeys(name for ends in edges for name in ends))
    assert [(ids[u], ids[v]) for u, v in zip(found.sources, found.targets)] == edges
    assert all(name in edges[row] for name, row in zip(ids, found.first_rows))
