"""A cluster that fails ends a call with the cause, whether it holds a graph or only makes runs."""

import gc
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client

import gpucoarsen
from gpucoarsen import BackendError
from gpucoarsen.api.hardware import Hardware
from gpucoarsen.api.many_runs import best_run
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.schedulers import health

START = "from dask.__main__ import main; main()"
WITHOUT_US = "import sys; sys.modules['gpucoarsen'] = None; "


@contextmanager
def process(folder, *arguments, before=""):
    line = [sys.executable, "-c", before + START, *arguments, "--no-dashboard", "--host=127.0.0.1"]
    with subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL) as started:
        try:
            yield started
        finally:
            started.kill()


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a scheduler or a worker on loopback. The first call also makes the current client."""
    monkeypatch.setattr(health, "PATIENCE_SECONDS", 2)
    (tmp_path / "edges.csv").write_text("0,1\n1,2\n2,3\n")
    with ExitStack() as stack:

        def started(role, before=""):
            own = (
                ["--port=0", "--dashboard-address=127.0.0.1:0"]
                if role == "scheduler"
                else ["--no-nanny", "--nthreads=1"]
            )
            found = stack.enter_context(
                process(tmp_path, role, "--scheduler-file=address", *own, before=before)
            )
            if role == "scheduler":
                started.client = stack.enter_context(Client(scheduler_file=tmp_path / "address"))
            else:
                started.client.wait_for_workers(1, timeout=60)
            return found

        yield started


def both_uses_fail(client, folder, message):
    with pytest.raises(BackendError, match=message):
        gpucoarsen.partition(folder / "edges.csv", 2, runs=2, executor=client)
    with pytest.raises(BackendError, match=message):
        gpucoarsen.dask.partition(folder / "edges.csv", 2, executor=client)


def as_a_run(client, task):
    return best_run(lambda seed, hardware: task(), range(1), Hardware("cpu"), client)


def on_a_shard(client, task):
    cluster = DaskCluster(client)
    return cluster.gather(cluster.submit([(task,)]))


def killing(victim):
    pid = victim.pid
    return lambda: os.kill(pid, signal.SIGKILL)


def test_a_scheduler_without_our_package(start, tmp_path):
    start("scheduler", WITHOUT_US)
    both_uses_fail(start.client, tmp_path, "^the scheduler needs gpucoarsen .*, but has none")


def test_workers_that_are_missing_or_die_and_a_lost_scheduler(start, tmp_path, caplog):
    scheduler, client = start("scheduler"), start.client
    both_uses_fail(client, tmp_path, "it has no workers")
    worker = start("worker", WITHOUT_US)
    both_uses_fail(client, tmp_path, "the worker .* needs gpucoarsen .*, but has none")
    worker.kill()
    while client.nthreads():
        time.sleep(0.05)
    with pytest.raises(BackendError, match="it has no workers"):
        as_a_run(client, killing(start("worker")))
    start("worker")
    with pytest.raises(BackendError, match="the scheduler was lost"):
        as_a_run(client, killing(scheduler))
    both_uses_fail(client, tmp_path, "the scheduler was lost")
    gc.collect()
    assert "Task exception was never retrieved" not in caplog.text


@pytest.mark.parametrize("use", [as_a_run, on_a_shard])
def test_the_last_worker_dies_while_its_result_is_fetched(start, use):
    start("scheduler")
    kill = killing(start("worker"))

    class FatalToSend:
        def __reduce__(self):
            kill()

    with pytest.raises(BackendError, match="it has no workers"):
        use(start.client, FatalToSend)
