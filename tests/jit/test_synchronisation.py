import threading

from gpucoarsen.jit.synchronisation import Wakeup


def test_each_wakeup_ends_one_wait_whether_it_comes_early_or_late():
    wakeup = Wakeup()
    wakeup.send()
    wakeup.wait()
    waiter = threading.Thread(target=wakeup.wait, daemon=True)
    waiter.start()
    waiter.join(0.2)
    assert waiter.is_alive()
    wakeup.send()
    waiter.join(60)
    assert not waiter.is_alive()
