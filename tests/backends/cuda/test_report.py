"""`verify`, and its report from a GPU. `make rehearse` goes through all of their whole runs."""

import json
import math
import platform
import time
from pathlib import Path

import numpy as np
import pytest

from gpucoarsen.api import hardware
from gpucoarsen.arrays import Rows
from gpucoarsen.backends.choice import choose_gpu, cpu_backend
from gpucoarsen.backends.cuda import backend as cuda_backend
from gpucoarsen.cli.verify import checks, report, timing
from gpucoarsen.cli.verify.whole_runs import RACES, whole_runs
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.multilevel.presets import FAST
from gpucoarsen.verification.comparison import Comparison
from tests.backends.cuda.host import cupy_stand_in as cupy

# Commit f77bb42 wrote it on the host build. So its times are not those of a GPU.
RELEASED = json.loads((Path(__file__).parents[2] / "released/f77bb42/report.json").read_text())


@pytest.fixture
def few_runs(monkeypatch):
    def chosen(graph):
        return {name: run for name, run in whole_runs(graph).items() if name in names}

    names = "cut", "coarsen, ex_alg"
    monkeypatch.setattr(report, "RACES", names)
    for module in (checks, report):
        monkeypatch.setattr(module, "whole_runs", chosen)


def layout_of(value, path=""):
    """The path and the type of everything in a report. Kernels and runs may have any name."""
    found = {(path, type(value))}
    if isinstance(value, dict) and not path.endswith(("kernel_seconds", "whole_runs")):
        found.update(*(layout_of(item, f"{path}/{key}") for key, item in value.items()))
    elif isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        found.update(*(layout_of(item, f"{path}/") for item in items))
    return found


def test_the_report_has_every_part_and_auto_then_uses_its_size(
    usage, few_runs, monkeypatch, tmp_path
):
    plan = report.Plan(4, 13_000, 13_000, (12_000, 10**18), repeats=1, host_entries=13_000)
    monkeypatch.setattr(report, "FULL", plan)
    assert report.write_report(tmp_path / "report", "cuda", quick=False)
    found = json.loads((tmp_path / "report").read_text())
    assert "NVRTC 13.0" in found["devices"][0] and found["stages"]["refinement"]
    assert found["races"]["refiner"] and "smooth" in found["stages_not_raced"]
    assert all(run["launches"] and run["same"] == [True] for run in found["whole_runs"].values())
    (times,) = found["times"]
    assert times["kernel_seconds"].keys() >= {"propose_moves", "CuPy's sort", "CuPy's scan"}
    assert times["stage_seconds"].keys() >= {"sweeps", "copies to the device", "copies to the host"}
    assert times["peak_bytes"] and len(times["bytes_moved"]) == 2
    assert "too little memory" in found["skipped"][0] and "unfinished" not in found
    assert found["gpu_wins_from_edges"] is None
    # It was cut short, so it says nothing about sizes beyond the one that it timed.
    assert hardware.gpu_edges(FAST.gpu_work, default_threads()) == pytest.approx(3 * times["edges"])
    assert layout_of(RELEASED) <= layout_of(found)


def test_the_runs_that_are_named_elsewhere_exist():
    assert whole_runs(complex_network(100, 300)).keys() >= {*RELEASED["whole_runs"], *RACES}


def test_small_levels_count_as_the_hosts_time(usage, monkeypatch):
    """On a clock that only the host's small levels and the device's matching move."""

    def lasting(seconds, function):
        def slowed(*arguments):
            now[0] += seconds
            calls.append(seconds)
            return function(*arguments)

        return slowed

    now, calls, host = [0.0], [], type(cpu_backend(1))
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(host, "number_clusters", staticmethod(lasting(1, host.number_clusters)))
    monkeypatch.setattr(
        cuda_backend.matching, "favourites", lasting(100, cuda_backend.matching.favourites)
    )
    times = timing.times_of(
        choose_gpu("cuda", cpu_backend(1)), "fast, k=8", complex_network(4000, 9000)
    )
    on_device = sum(times["stage_seconds"].values())
    assert on_device == times["stage_seconds"]["match"] * 2 == 100 * calls.count(100) / 4
    assert times["host_seconds"] == times["warm_seconds"] - on_device > 0


def test_a_race_that_only_large_graphs_show_is_named_with_its_index(few_runs, tmp_path):
    def edit(source):
        right = "add(&weights[place], weight_of(graph, arc));"
        wrong = f"if (arc > 9000) racyAdd(&weights[place], weight_of(graph, arc)); else {right}"
        assert right in source
        return source.replace(right, wrong)

    found = report.Report(tmp_path / "report", report.Plan(20, 13_000, host_entries=20_000))
    with cupy.installed(edit=edit, flags=("-O0",)):
        found.find_gpu("cuda")
        assert not found.fill()
    stage, difference = next(iter(found.content["differences"].items()))
    assert stage == "races: contract" and difference.startswith("result.edge_weights[")


@pytest.mark.parametrize(
    ("found", "expected", "difference"),
    [
        (np.array([np.nan, 0.0]), np.array([np.nan, -0.0]), "result[1] is 0.0, not -0.0"),
        (np.eye(2), np.ones((2, 2)), "result[0, 1] is 0.0, not 1.0"),
        (np.arange(2), np.arange(3), "the shape of result is (2,), not (3,)"),
        (np.zeros(1, "i4"), np.zeros(1, "u4"), "result is int32(1,), not uint32(1,)"),
        (Rows(np.arange(2), [4]), (np.arange(2), [5]), "result.entries[0] is 4, not 5"),
        ([[1], [2]], [[1], [2, 3]], "the length of result[1] is 1, not 2"),
        (np.array([1]), 1, "result is [1], not 1"),
        ((np.array([np.nan]), 3), (np.array([np.nan]), 3), None),
    ],
)
def test_a_difference_names_its_first_index(found, expected, difference):
    assert Comparison("stage", found, expected).difference == difference


@pytest.mark.parametrize("broken", [False, True])
def test_verify_reports_a_difference(usage, few_runs, monkeypatch, capsys, broken):
    monkeypatch.setattr(checks, "CASE_VERTICES", 12)
    monkeypatch.setattr(checks, "NETWORK_SIZE", (2100, 5000))
    if broken:
        monkeypatch.setattr(cuda_backend.ratings, "ALGEBRAIC_SWEEPS", 6)
    assert checks.check_machine("cuda") != broken
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any(line.startswith("cuda:0: host build") for line in lines)
    wrong = [line.split(" DIFFERS")[0] for line in lines if "DIFFERS FROM" in line]
    assert wrong == ["cuda:0 algebraic distance", "cuda:0 coarsen, ex_alg"] * broken


def test_the_report_survives_a_crash_and_names_nobody(usage, monkeypatch, tmp_path):
    def crash(*arguments):
        assert json.loads((tmp_path / "report").read_text())["unfinished"] == "checking the stages"
        raise RuntimeError(f"in {Path.home()}/code.cu on {platform.node()}")

    monkeypatch.setattr(report, "check_stages", crash)
    with pytest.raises(RuntimeError):
        report.write_report(tmp_path / "report", "cuda", quick=True)
    found = json.loads((tmp_path / "report").read_text())
    assert (found["passed"], found["error"]) == (False, "RuntimeError: in PATH on NAME")


@pytest.mark.parametrize(
    ("cpu", "edges"), [((2, 9, 1), 20 + 20 / 7), ((9, 9, 9), 10), ((9, 1, 9), math.inf)]
)
def test_the_size_from_which_the_gpu_wins(cpu, edges):
    times = [{"edges": m, "cpu_seconds": s, "warm_seconds": 2} for m, s in zip((20, 40, 10), cpu)]
    assert timing.break_even_edges(times, start_up=1) == pytest.approx(edges)
