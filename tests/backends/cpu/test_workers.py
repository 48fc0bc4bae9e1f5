import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gpucoarsen import partition
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cpu.runtime.workers import Workers
from gpucoarsen.generator import complex_network
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.stages import compare_all


def test_with_a_grain_of_one_every_stage_takes_the_threaded_path(monkeypatch):
    backend, submitted, threaded = CpuBackend(3, grain=1), [], set()
    submit = ThreadPoolExecutor.submit
    monkeypatch.setattr(ThreadPoolExecutor, "submit", lambda *a: submitted.append(1) or submit(*a))
    stages = set()
    with backend.session():
        for comparison in compare_all(backend, standard_cases(100)[0]):
            stages.add(comparison.stage)
            if submitted:
                threaded.add(comparison.stage)
            submitted.clear()
    assert threaded == stages and len(stages) == 13


def test_tasks_really_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=60)
    assert sorted(Workers(3).map(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


def test_an_error_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Workers(2).map(lambda number: 1 / number, [3, 2, 1, 0, 1])


def labels_of(threads):
    return partition(
        complex_network(12_000, 70_000), 4, preset="fast", threads=threads
    ).labels.tolist()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_several_callers_at_once_and_a_forked_worker_get_the_same_labels():
    expected = labels_of(1)
    with ThreadPoolExecutor(3) as callers:
        assert list(callers.map(labels_of, [2, 3, 4])) == [expected] * 3
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(labels_of, [2]).get(timeout=120) == expected


def test_threads_share_no_processor_and_the_caller_gets_all_of_its_own_back():
    allowed, meeting = os.sched_getaffinity(0), threading.Barrier(2, timeout=60)

    def place(_):
        meeting.wait()
        return os.sched_getaffinity(0)

    one, other = Workers(2).map(place, range(2))
    assert one | other == allowed == os.sched_getaffinity(0)
    assert not one & other or len(allowed) == 1
    with pytest.raises(ZeroDivisionError):
        Workers(2).map(lambda number: 1 / number, [0, 0])
    assert os.sched_getaffinity(0) == allowed
