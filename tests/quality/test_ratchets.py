import json

import pytest

from tests.quality.ratchets import RECORD, TOLERANCE, cases

CASES, RECORDED = cases(), json.loads(RECORD.read_text())


@pytest.mark.parametrize("name", CASES)
def test_the_figures_are_those_on_record(name):
    """A gain fails too, so that the record keeps it."""
    expected = pytest.approx(RECORDED[name], rel=TOLERANCE)
    assert CASES[name]() == expected, "if this change is meant, run: make record-quality"
