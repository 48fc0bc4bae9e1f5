"""The annotations check something: mypy rejects these slips."""

import re

from mypy import api

from tests.pages import ROOT

SLIPS = """
from gpucoarsen.arrays import Constraints, Csr, Int32s, Int64s, Nets
from gpucoarsen.backends.cpu import matching
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.protocol import Backend, RatingStages
from gpucoarsen.jit.intrinsics import prefetch


def slips(any: Backend, cpu: CpuBackend, gpu: CudaBackend, rating: RatingStages, graph: Csr,
          nets: Nets, constraints: Constraints, labels: Int32s, offers: Int64s) -> None:
    any.refiner(nets, constraints, labels)
    any.refiner(graph, constraints, labels)  # arg-type
    any.refiner(nets, constraints, graph.vertex_weights)  # arg-type
    cpu.contract_nets(nets, labels, 2)
    cpu.contract_nets(graph, labels, 2)  # arg-type
    gpu.contract_nets(graph, labels, 2)  # arg-type
    any.contract_nets(any.upload(graph), labels, 2)  # arg-type
    matching._read_mates(0, 1, offers, labels)  # call-arg
    cpu.workers.over_rows(matching._read_mates, graph.offsets, offers, labels)  # arg-type
    prefetch(labels)  # call-arg
    rating.refiner(nets, constraints, labels)  # attr-defined
"""


def test_mypy_rejects_each_slip_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / "slips.py").write_text(SLIPS)
    output = api.run([str(tmp_path / "slips.py")])[0]
    found = set(re.findall(r"slips.py:(\d+): error: .*\[([\w-]+)\]", output))
    lines = enumerate(SLIPS.split("\n"), 1)
    expected = {(str(number), line.split("# ")[1]) for number, line in lines if "# " in line}
    assert expected <= found and dict(found).keys() == dict(expected).keys(), output
