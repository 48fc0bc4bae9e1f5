import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen import partition
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.jit.packing import Packer
from gpucoarsen.jit.rows import offsets_of
from gpucoarsen.jit.synchronisation import wait_for_team
from gpucoarsen.jit.workers import Workers
from gpucoarsen.verification.cases import standard_cases
from gpucoarsen.verification.stages import compare_all


def test_with_a_grain_of_one_every_stage_takes_the_threaded_path(monkeypatch):
    backend, submitted, threaded = CpuBackend(3, grain=1), [], set()
    post = Workers._post
    monkeypatch.setattr(Workers, "_post", lambda *a: submitted.append(1) or post(*a))
    stages = set()
    with backend.session():
        for comparison in compare_all(backend, standard_cases(100)[0]):
            stages.add(comparison.stage)
            if submitted:
                threaded.add(comparison.stage)
            submitted.clear()
    assert stages - threaded == {"placement"} and len(stages) == 22


@pytest.fixture
def workers():
    before = set(threading.enumerate())
    with closing(Workers(3)) as workers:
        yield workers
    assert set(threading.enumerate()) <= before


def test_tasks_really_run_at_the_same_time(workers):
    barrier = threading.Barrier(3, timeout=60)
    assert sorted(workers.map(lambda _: barrier.wait(), range(3))) == [0, 1, 2]


def test_a_thread_with_nothing_left_to_do_joins_the_tasks_that_a_task_posts(workers):
    barrier = threading.Barrier(3, timeout=60)

    def post(count):
        return sorted(workers.map(lambda _: barrier.wait(), range(count)))

    assert workers.map(post, [0, 3, 0]) == [[], [0, 1, 2], []]


def test_every_member_of_every_team_turns_up_however_teams_and_lists_are_nested(workers):
    def team_size():
        barriers, sizes = {size: threading.Barrier(size, timeout=60) for size in (1, 2, 3)}, []
        workers.team(3, lambda member, size, _: (barriers[size].wait(), sizes.append(size)))
        assert sizes == [len(sizes)] * len(sizes)
        return len(sizes)

    def leaves(depth):
        team_size()
        return sum(workers.map(leaves, [depth - 1] * 2)) if depth else 1

    assert [leaves(depth % 5) for depth in range(200)] == [1, 2, 4, 8, 16] * 40
    assert team_size() == 3


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("on_the_caller", [False, True])
def test_an_error_on_any_thread_stops_the_others_and_reaches_the_caller(
    workers, error, on_the_caller
):
    barrier, caller = threading.Barrier(3, timeout=60), threading.current_thread()

    def fail_or_work_for_ever(_):
        barrier.wait()
        if (threading.current_thread() is caller) == on_the_caller:
            raise error
        while True:
            workers.map(abs, range(2))

    with pytest.raises(error):
        workers.map(fail_or_work_for_ever, range(3))


def test_a_team_does_not_wait_for_a_member_that_has_failed(workers):
    wait, met = numba.njit(nogil=True)(lambda barrier, size: wait_for_team(barrier, size)), []

    def attend(member, size, barrier):
        if member == 2:
            raise MemoryError
        met.append(wait(barrier, size))

    with pytest.raises(MemoryError):
        workers.team(3, attend)
    workers.close()
    assert met == [False, False]


@given(st.lists(st.integers(0, 500), min_size=1, max_size=50), st.integers(1, 5), st.booleans())
def test_pieces_cover_all_rows_in_order(lengths, threads, taper):
    pieces = Workers(threads, grain=3).split(offsets_of(np.array(lengths)), taper)
    assert [row for piece in pieces for row in range(*piece)] == list(range(len(lengths)))


@given(st.permutations(range(5)), st.lists(st.integers(0, 4), min_size=5, max_size=5))
def test_pieces_are_packed_in_order_whichever_ends_first(order, lengths):
    packer, ends = Packer(5, 20, np.int64), np.array(lengths)
    for piece in order:
        packer.add(piece, np.full(lengths[piece], piece), ends=ends[piece : piece + 1])
    assert packer.packed()[0].tolist() == np.repeat(range(5), lengths).tolist()
    assert ends.tolist() == np.cumsum(lengths).tolist()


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
