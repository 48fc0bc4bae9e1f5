"""The shortcuts of the CPU's sweeps change no label, in runs too long for the reference."""

import numpy as np
import pytest

from gpucoarsen import partition
from gpucoarsen.backends.cpu.refinement import mover
from gpucoarsen.generator import complex_network

NETWORK = complex_network(8000, 40_000)


@pytest.mark.parametrize(
    ("k", "objective"), [(2, "mcv"), (2, "cut"), (5, "mcv"), (8, "volume"), (7, "exchange")]
)
def test_labels_are_the_same_when_every_vertex_gets_its_proposal(monkeypatch, k, objective):
    options = {"objective": objective, "balance": ["vertices", "edges"][: 1 + (k == 7)]}
    expected = partition(NETWORK, k, **options, threads=2).labels
    count_pins = mover.count_pins

    def all_exposed(*arguments):
        counts, totals, exposed = count_pins(*arguments)
        return counts, totals, np.ones_like(exposed)

    monkeypatch.setattr(mover, "count_pins", all_exposed)
    monkeypatch.setattr(mover, "empty_ledger", lambda *_: np.zeros((0, 5), np.int32))
    assert partition(NETWORK, k, **options, threads=1).labels.tolist() == expected.tolist()
