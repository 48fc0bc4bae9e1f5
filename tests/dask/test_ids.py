"""Ids in parts get their ranks as positions, whatever the parts."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen.dask.reading.ends import named_arcs
from gpucoarsen.dask.reading.ids import numbered, survey_ids
from tests.shards import CLUSTER

KINDS = {
    "signed": (st.integers(-(2**63), 2**63 - 1), int),
    "unsigned": (st.integers(0, 2**64 - 1), int),
    "text": (st.text(min_size=1).map("n{}".format) | st.integers(0, 9), str),
}


@pytest.mark.parametrize("kind", KINDS)
@given(drawn=st.data())
def test_a_position_is_the_rank_of_its_id(kind, drawn):
    names, typed = KINDS[kind]
    ids = st.sampled_from(drawn.draw(st.lists(names, min_size=1, max_size=12)))
    tables = drawn.draw(st.lists(st.lists(st.tuples(ids, ids), min_size=1), min_size=1, max_size=4))
    parts = [
        named_arcs(
            *(pa.chunked_array([[str(e[end]) for e in rows]], "large_string") for end in (0, 1)),
            None,
            are_any=True,
        )
        for rows in [*tables, []]
    ]
    numbering = numbered(CLUSTER, parts, list(map(survey_ids, parts)))
    found = (
        np.concatenate(list(numbering.fetch_ids())) if numbering.fetch_ids else numbering.own_ids
    )
    assert len(found) == numbering.vertices and found.tolist() == sorted(set(found.tolist()))
    for rows, arcs in zip(tables, numbering.parts):
        ends = zip(found[arcs.tails].tolist(), found[arcs.heads].tolist())
        assert [(typed(u), typed(v)) for u, v in ends] == [(typed(u), typed(v)) for u, v in rows]
