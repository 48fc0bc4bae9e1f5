"""`bench.device` outlives its steps, and splits a run as the CUDA backend would."""

import json
import os
import sys
import time
from functools import partial

import numpy as np
import pytest

from bench.device import steps
from bench.device.host_share import split_of
from bench.device.summary import described
from bench.device.supervisor import Step, supervise
from bench.generated import generate_hypergraph
from gpucoarsen import partition, repartition
from gpucoarsen.backends.cpu import hypergraph, placement
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.multilevel.initial_partitioning import starts

GRAPH = complex_network(4000, 16_000)


def python(name, code, deadline=600, after=()):
    return Step(name, [sys.executable, "-c", code], deadline, after)


def test_a_crash_or_a_hang_costs_only_its_step(tmp_path):
    (tmp_path / "crash.json").write_text('{"passed": true}')  # from an earlier run
    deaf = "import signal, time; signal.signal(15, signal.SIG_IGN); time.sleep(600)"
    summary = supervise(
        [
            python("crash", "import os; print('x' * 10**6, 'the cause', flush=True); os.abort()"),
            python("hang", deaf, deadline=1),
            Step("impossible", [], 600, obstacle="it needs a GPU"),
            python("last", "pass", after=("crash", "hang", "impossible")),
        ],
        tmp_path,
        is_rehearsal=True,
    )
    outcomes = [step["outcome"] for step in summary["steps"].values()]
    assert outcomes == ["failed", "out of time", "not run", "passed"] and not summary["passed"]
    assert os.listdir(tmp_path) == ["summary.json"]
    text = (tmp_path / "summary.json").read_text()
    assert json.loads(text) == summary and "the cause" in text and len(text) < 20_000
    assert "it needs a GPU" in described(summary, tmp_path)


@pytest.mark.parametrize("is_rehearsal", [True, False])
def test_only_a_rehearsal_passes_without_all_its_steps(tmp_path, is_rehearsal):
    lacking = [Step("memcheck", [], 600, obstacle="it is not installed")]
    assert supervise(lacking, tmp_path, is_rehearsal)["passed"] == is_rehearsal


def test_the_steps_fit_in_ten_minutes_and_eight_files(tmp_path):
    planned = steps.steps_of(tmp_path, is_rehearsal=False)
    assert max(step.deadline for step in planned) < 590
    assert sum(str(tmp_path) in " ".join(step.command) for step in planned) + 1 == 8
    assert {*planned[-1].after, "times"} == {step.name for step in planned}


@pytest.mark.parametrize(
    ("module", "function", "job", "share"),
    [
        (starts, "weight_limits", partial(partition, GRAPH, 2), 1),
        (placement, "_spread", partial(repartition, GRAPH, np.arange(3000) % 2), 0),
        (hypergraph, "_join_pins", partial(partition, generate_hypergraph(20_000), 2), 0),
        (hypergraph, "_count", partial(partition, generate_hypergraph(20_000), 2), 0),
    ],
)
def test_the_host_share_follows_the_work(monkeypatch, module, function, job, share):
    """On a clock that only this one function moves."""

    def slowed(*arguments):
        now[0] += 1
        return real(*arguments)

    now, real = [0.0], getattr(module, function)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(module, function, slowed)
    assert split_of(partial(job, preset="fast"), host_entries=10_000).share == share
