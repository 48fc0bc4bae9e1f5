"""The shortcuts of the CPU's sweeps change no label, in runs too long for the reference."""

import numpy as np
import pytest

from gpucoarsen import partition
from gpucoarsen.backends.cpu.refinement import refiner
from gpucoarsen.graph.generator import complex_network

NETWORK = complex_network(8000, 40_000)


@pytest.mark.parametrize(
    ("k", "objective"), [(2, "mcv"), (2, "cut"), (5, "mcv"), (8, "volume"), (7, "exchange")]
)
def test_labels_are_the_same_when_every_vertex_gets_its_proposal(monkeypatch, k, objective):
    options = {"objective": objective, "balance": ["vertices", "edges"][: 1 + (k == 7)]}
    expected = partition(NETWORK, k, **options, threads=2).labels
    count_pins = refiner.count_pins

    def all_on_boundary(*arguments):
        counts, totals, boundary = count_pins(*arguments)
        return counts, totals, np.ones_like(boundary)

    monkeypatch.setattr(refiner, "count_pins", all_on_boundary)
    assert partition(NETWORK, k, **options, threads=1).labels.tolist() == expected.tolist()
