"""Threads that share lists of tasks. A task may post a list of its own.

Numba's own thread pools abort when two Python threads enter them or after a fork. These are
plain Python threads that run GIL-free kernels, and they end with the call that made them. The
standard executor will not do: there, a thread that waits for its tasks cannot take on others.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from typing import Any, TypeVar, TypeVarTuple

from gpucoarsen.arrays import Int64s
from gpucoarsen.jit.synchronisation import Wakeup, abandon, new_barrier

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Arguments = TypeVarTuple("Arguments")


class _Batch:
    """One list of tasks. The thread that posted it works until nothing of it is left."""

    def __init__(
        self, task: Callable[[Any], Any], items: list[Any], barrier: Int64s | None = None
    ) -> None:
        self.task, self.todo, self.left = task, deque(enumerate(items)), len(items)
        self.outcomes: list[Any] = [None] * len(items)
        self.barrier = barrier  # only a team has one
        self.wakeup = Wakeup()  # wakes the poster


class ThreadPool:
    """Serves one caller. The first error on any thread, or Ctrl-C, ends all its work for good."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._lock = threading.Lock()  # guards all below, and the batches' `todo` and `left`
        self._batches: list[_Batch] = []
        self._waiting: list[Wakeup] = []  # of the threads that wait
        self._helpers: list[threading.Thread] = []
        self._free = threads - 1  # threads between two tasks, and helpers yet to be started
        self._failure: BaseException | None = None

    def close(self) -> None:
        self._stop(CancelledError())
        for helper in self._helpers:
            helper.join()

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """task(item) for each item, with the calling thread as one of the workers."""
        todo = list(items)
        if len(todo) < 2 or self.threads == 1:
            return [task(item) for item in todo]
        with self._lock:
            batch = self._post(_Batch(task, todo))
        return self._complete(batch)

    def team(
        self,
        most: int,
        kernel: Callable[[int, int, Int64s, *Arguments], None],
        *arguments: *Arguments,
    ) -> None:
        """kernel(member, size, barrier, *arguments) on up to `most` threads that are free now."""
        barrier, batch = new_barrier(), None

        def attend(member: int) -> None:
            kernel(member, size, barrier, *arguments)

        with self._lock:
            promised = sum(len(other.todo) for other in self._batches if other.barrier is not None)
            size = min(most, 1 + self._free - promised)
            if size > 1:
                batch = self._post(_Batch(attend, list(range(size)), barrier))
        if batch:
            self._complete(batch)
        else:
            attend(0)

    def _post(self, batch: _Batch) -> _Batch:
        self._check()
        self._batches.append(batch)
        self._free += 1
        for _ in range(len(batch.todo) - 1):
            if self._waiting:
                self._waiting.pop().send()
            elif len(self._helpers) < self.threads - 1:
                helper = threading.Thread(target=self._help, name="gpucoarsen", daemon=True)
                helper.start()
                self._helpers.append(helper)
        return batch

    def _complete(self, batch: _Batch) -> list[Any]:
        outermost = batch is self._batches[0]
        try:
            while self._take_a_turn(batch):
                pass
        except BaseException as error:
            self._stop(error)
            if outermost and self._failure and isinstance(error, CancelledError):
                raise self._failure from None
            raise
        return batch.outcomes

    def _help(self) -> None:
        endless = _Batch(repr, [None])  # never posted, and so never complete
        try:
            while True:
                self._take_a_turn(endless)
        except BaseException as error:
            self._stop(error)

    def _take_a_turn(self, own: _Batch) -> bool:
        """Runs one task, or waits until there may be one. False once `own` is complete."""
        with self._lock:
            self._check()
            batch = self._most_urgent(own)
            if batch:
                self._free -= 1
                index, item = batch.todo.popleft()
            elif own.left:
                self._waiting.append(own.wakeup)
            else:
                self._free -= 1
                self._batches.remove(own)
                return False
        if not batch:
            own.wakeup.wait()
            return True
        batch.outcomes[index] = batch.task(item)
        with self._lock:
            self._free += 1
            batch.left -= 1
            if not batch.left and batch.wakeup in self._waiting:
                self._waiting.remove(batch.wakeup)
                batch.wakeup.send()
        return True

    def _most_urgent(self, own: _Batch) -> _Batch | None:
        """The batch to work on next: a team that waits for this thread, its own, or the oldest."""
        unfinished = [batch for batch in self._batches if batch.todo]
        for batch in unfinished:
            if batch.barrier is not None:
                return batch
        if own in unfinished:
            return own
        return unfinished[0] if unfinished and own.left else None

    def _check(self) -> None:
        if self._failure:
            raise CancelledError

    def _stop(self, failure: BaseException) -> None:
        with self._lock:
            self._failure = self._failure or failure
            for batch in self._batches:
                if batch.barrier is not None:
                    abandon(batch.barrier)
            while self._waiting:
                self._waiting.pop().send()
