import os
import sys

import psutil
import pytest

from gpucoarsen import partition
from gpucoarsen.graph.checks import capacity
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.jit import processors


@pytest.fixture
def host(monkeypatch, tmp_path):
    """64 processors, and control groups made of the given files."""
    monkeypatch.setattr(processors, "processors", lambda: 64)
    monkeypatch.setattr(processors, "_CGROUPS", tmp_path)
    monkeypatch.setattr(processors, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(processors, "_quotas", processors._quotas.__wrapped__)
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)

    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return lay_out


OLD = {"own": "5:memory:/x\n4:cpu,cpuacct:/docker/x", "cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({}, 64),
        ({"own": "0::/", "cpu.max": "max 100000"}, 64),
        ({"own": "0::/", "cpu.max": "200000 100000"}, 2),
        ({"own": "0::/", "cpu.max": "10000 100000"}, 1),
        ({"own": "0::/a/b", "a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        (OLD | {"cpu/cpu.cfs_quota_us": "400000"}, 4),
        (OLD | {"cpu/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_a_quota_limits_the_default(host, files, threads):
    host(files)
    assert processors.default_threads() == threads


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"])
@pytest.mark.parametrize(
    ("value", "threads"), [("3", 3), ("4,2", 4), ("100", 16), ("0", 16), ("", 16), ("all", 16)]
)
def test_a_variable_limits_each_share(host, monkeypatch, name, value, threads):
    monkeypatch.setenv(name, value)
    assert processors.default_threads(sharers=4) == threads


def test_a_call_sets_no_affinity_and_starts_no_process(monkeypatch):
    seen, watched = [], {"subprocess.Popen", "os.fork", "os.posix_spawn", "os.system"}
    monkeypatch.setattr(os, "sched_setaffinity", lambda *_: seen.append("affinity"))
    sys.addaudithook(lambda event, _: seen.append(event) if event in watched else None)
    try:
        partition(complex_network(12_000, 70_000), 4, preset="fast", threads=2)
    finally:
        watched.clear()  # a hook cannot be removed
    assert seen == []


@pytest.mark.parametrize(
    "files",
    [
        {
            "own": "0::/slurm/job/step",
            "slurm/job/memory.max": "5000",
            "slurm/job/step/memory.max": "max",
        },
        {"own": "0::/a/b", "a/memory.max": "9000", "a/b/memory.max": "5000", "memory.max": "7000"},
        {"own": "5:memory:/slurm/job", "memory/slurm/memory.limit_in_bytes": "5000"},
        {"own": "0::/", "memory.max": "5000"},
    ],
)
def test_the_memory_limit_is_the_lowest_on_the_way_up(host, files):
    host(files)
    assert capacity.memory_bytes.__wrapped__() == 5000


def test_the_memory_is_known_without_sysconf_as_on_windows(host, monkeypatch):
    expected = min(psutil.virtual_memory().total, capacity.memory_bytes.__wrapped__())
    monkeypatch.delattr(capacity.os, "sysconf")
    assert capacity.memory_bytes.__wrapped__() == pytest.approx(expected, rel=0.01)
