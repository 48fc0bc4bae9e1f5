"""Threads that share lists of tasks. A task may post a list of its own.

Numba's own thread pools abort when two Python threads enter them or after a fork. These are
plain Python threads that run GIL-free kernels, and they end with the call that made them. The
standard executor will not do: there, a thread that waits for its tasks cannot take on others.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.cpu.runtime.placement import Placement
from gpucoarsen.backends.cpu.runtime.waiting import Bell, abandon, new_meeting

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class _Job:
    """One list of tasks. The thread that posted it works until nothing of it is left."""

    def __init__(self, task: Callable[[Any], Any], items: list[Any], meeting: Array = None) -> None:
        self.task, self.todo, self.left = task, deque(enumerate(items)), len(items)
        self.outcomes: list[Any] = [None] * len(items)
        self.meeting = meeting  # only a team has one
        self.bell = Bell()  # wakes the poster


class Crew:
    """Serves one caller. The first error on any thread, or Ctrl-C, ends all its work for good."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._placement = Placement(threads)
        self._lock = threading.Lock()  # guards all below, and the jobs' `todo` and `left`
        self._jobs: list[_Job] = []
        self._bells: list[Bell] = []  # of the threads that wait
        self._helpers: list[threading.Thread] = []
        self._free = threads - 1  # threads between two tasks, and helpers yet to be started
        self._failure: BaseException | None = None

    def close(self) -> None:
        self._placement.release_caller()  # Ctrl-C may have struck just as it was being released
        self._stop(CancelledError())
        for helper in self._helpers:
            helper.join()

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """task(item) for each item, with the calling thread as one of the workers."""
        todo = list(items)
        if len(todo) < 2 or self.threads == 1:
            return [task(item) for item in todo]
        with self._lock:
            job = self._post(_Job(task, todo))
        return self._complete(job)

    def team(self, most: int, kernel: Callable[..., None], *arguments: Any) -> None:
        """kernel(member, size, meeting, *arguments) on up to `most` threads that are free now."""
        meeting, job = new_meeting(), None

        def attend(member: int) -> None:
            kernel(member, size, meeting, *arguments)

        with self._lock:
            promised = sum(len(other.todo) for other in self._jobs if other.meeting is not None)
            size = min(most, 1 + self._free - promised)
            if size > 1:
                job = self._post(_Job(attend, list(range(size)), meeting))
        if job:
            self._complete(job)
        else:
            attend(0)

    def _post(self, job: _Job) -> _Job:
        self._check()
        self._jobs.append(job)
        self._free += 1
        for _ in range(len(job.todo) - 1):
            if self._bells:
                self._bells.pop().ring()
            elif len(self._helpers) < self.threads - 1:
                helper = threading.Thread(target=self._help, name="gpucoarsen", daemon=True)
                helper.start()
                self._helpers.append(helper)
        return job

    def _complete(self, job: _Job) -> list[Any]:
        outermost = job is self._jobs[0]
        try:
            if outermost:
                self._placement.place_caller()
            while self._take_a_turn(job):
                pass
        except BaseException as error:
            self._stop(error)
            if outermost and self._failure and isinstance(error, CancelledError):
                raise self._failure from None
            raise
        finally:
            if outermost:
                self._placement.release_caller()
        return job.outcomes

    def _help(self) -> None:
        self._placement.place_helper()
        endless = _Job(repr, [None])  # never posted, and so never complete
        try:
            while True:
                self._take_a_turn(endless)
        except BaseException as error:
            self._stop(error)

    def _take_a_turn(self, own: _Job) -> bool:
        """Runs one task, or waits until there may be one. False once `own` is complete."""
        with self._lock:
            self._check()
            job = self._most_urgent(own)
            if job:
                self._free -= 1
                index, item = job.todo.popleft()
            elif own.left:
                self._bells.append(own.bell)
            else:
                self._free -= 1
                self._jobs.remove(own)
                return False
        if not job:
            own.bell.wait()
            return True
        job.outcomes[index] = job.task(item)
        with self._lock:
            self._free += 1
            job.left -= 1
            if not job.left and job.bell in self._bells:
                self._bells.remove(job.bell)
                job.bell.ring()
        return True

    def _most_urgent(self, own: _Job) -> _Job | None:
        """A team has counted on this thread. Next comes its own job, and then the oldest."""
        unfinished = [job for job in self._jobs if job.todo]
        for job in unfinished:
            if job.meeting is not None:
                return job
        if own in unfinished:
            return own
        return unfinished[0] if unfinished and own.left else None

    def _check(self) -> None:
        if self._failure:
            raise CancelledError

    def _stop(self, failure: BaseException) -> None:
        with self._lock:
            self._failure = self._failure or failure
            for job in self._jobs:
                if job.meeting is not None:
                    abandon(job.meeting)
            while self._bells:
                self._bells.pop().ring()
