import threading
import time

import numpy as np

from gpucoarsen.backends.cpu.rows import hashes
from gpucoarsen.backends.cpu.runtime import baton
from gpucoarsen.backends.cpu.runtime.waiting import Bell


def test_a_kernel_takes_the_baton_as_it_returns():
    baton._BATON.value = 0
    hashes(1, np.arange(3))
    assert baton._BATON.value == 1


def test_a_baton_that_is_never_passed_stops_nobody():
    items = np.arange(2_000_000)
    thread = threading.Thread(target=lambda: [hashes(1, items) for _ in range(5)], daemon=True)
    thread.start()
    deadline = time.monotonic() + 60
    while thread.is_alive() and time.monotonic() < deadline:
        baton._BATON.value = 1
    assert not thread.is_alive()


def test_each_ring_ends_one_wait_whether_it_comes_early_or_late():
    bell = Bell()
    bell.ring()
    bell.wait()
    waiter = threading.Thread(target=bell.wait, daemon=True)
    waiter.start()
    waiter.join(0.2)
    assert waiter.is_alive()
    bell.ring()
    waiter.join(60)
    assert not waiter.is_alive()
