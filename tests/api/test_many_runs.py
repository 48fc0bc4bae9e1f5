import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from gpucoarsen import partition
from gpucoarsen.cli.commands import app
from gpucoarsen.graph.generator import complex_network

GRAPH = complex_network(3000, 12_000)
RUNS = 8


def best_labels(executor):
    return partition(GRAPH, 4, seed=5, runs=RUNS, executor=executor).labels.tolist()


@pytest.fixture(scope="module")
def expected():
    results = [partition(GRAPH, 4, seed=seed) for seed in range(5, 5 + RUNS)]
    assert len({result.mcv for result in results}) > 1
    return min(results, key=lambda result: (result.mcv, result.total_volume)).labels.tolist()


def test_runs_keep_the_best_seed(expected):
    assert best_labels(None) == expected


def test_an_executor_gets_one_task_per_worker(expected):
    shares = []

    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            shares.append((arguments[-1].place, arguments[-1].sharers))
            return super().submit(*arguments)

    with Counting(3) as executor:
        assert best_labels(executor) == expected
    assert shares == [(0, 3), (1, 3), (2, 3)]  # so that they share the cores and the GPUs


def test_processes(expected):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert best_labels(executor) == expected


def test_a_dask_cluster_that_loses_a_busy_worker(expected, write, tmp_path):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(**settings) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as caller,
    ):
        processes = client.run(os.getpid)
        outcome = caller.submit(best_labels, client)
        busy = []
        while not busy:
            assert not outcome.done(), outcome.result()
            time.sleep(0.01)
            busy = [
                w
                for w, keys in client.processing().items()
                if any("run_on" in str(key) for key in keys)
            ]
        os.kill(processes[busy[0]], signal.SIGKILL)
        assert outcome.result(timeout=240) == expected
        assert busy[0] not in client.nthreads()

        path, output = write("4 3\n2\n1 3\n2 4\n3\n"), tmp_path / "blocks"
        command = [
            "partition",
            path,
            2,
            "--runs",
            2,
            "--scheduler",
            cluster.scheduler_address,
            "-o",
            output,
        ]
        app(list(map(str, command)), standalone_mode=False)
        assert output.read_text() in ("0\n0\n1\n1\n", "1\n1\n0\n0\n")
