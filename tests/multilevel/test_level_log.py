"""The line for each level says what the search really did."""

import logging
import re

import pytest

from gpucoarsen import partition
from gpucoarsen.graph.generator import complex_network

NETWORK = complex_network(12_000, 50_000)


def numbers(line):
    return [int(text.replace(",", "")) for text in re.findall(r"(?<![.\d])[\d,]+(?= )", line)]


@pytest.mark.parametrize(
    ("preset", "objective", "figure"), [("fast", "mcv", "mcv"), ("paper", "cut", "edge_cut")]
)
def test_levels_shrink_and_grow_again_and_end_with_the_result(caplog, preset, objective, figure):
    with caplog.at_level(logging.DEBUG, "gpucoarsen"):
        result = partition(NETWORK, 2, objective=objective, preset=preset)
    lines = [record.getMessage() for record in caplog.records if record.name == "gpucoarsen.levels"]
    steps = " ".join(line.split()[0] for line in lines)
    assert re.fullmatch(r"(coarsened )+initial( refined)+( input)?", steps)
    sizes, turn = [numbers(line)[0] for line in lines], steps.count("coarsened")
    assert sizes[:turn] == sizes[turn:-1][::-1] and sizes[-1] == 12_000
    *_, before, after = numbers(lines[-1])
    assert before > after == getattr(result, figure)
    assert f"{result.block_weights.max() / 6180:.1%} of the limit" in lines[-1]
    assert result.labels.tolist() == partition(NETWORK, 2, 0.03, objective, preset).labels.tolist()
