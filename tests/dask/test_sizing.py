import pytest

from gpucoarsen import BackendError
from gpucoarsen.schedulers.sizing import check_workers, shard_count


def workers(count, gibibytes, threads=1):
    return {
        f"w{i}": {"memory_limit": int(gibibytes * 2**30), "nthreads": threads} for i in range(count)
    }


def test_less_memory_for_each_thread_means_more_shards():
    roomy, small, busy, unlimited = (
        shard_count(cluster, 10**7, 2 * 10**8, None)
        for cluster in (workers(4, 8), workers(4, 0.8), workers(1, 2, 8), workers(4, 0))
    )
    assert roomy == unlimited == 24 and small > 48 and busy > 96


def test_every_thread_gets_a_shard_and_every_shard_a_vertex():
    assert [shard_count(workers(5, 8, 4), n, 100, None) for n in (3, 50)] == [3, 20]


def test_no_shard_outgrows_its_offsets_whatever_is_asked():
    assert shard_count(workers(1, 999), 10**9, 2**35, 2) == 32


def test_the_smallest_worker_is_named():
    check_workers(workers(3, 1), 10**7, 10**6)
    with pytest.raises(BackendError, match=r"the worker w0 has 0\.25 GiB of memory, but needs"):
        check_workers(workers(3, 1) | workers(1, 0.25), 0, 0)
