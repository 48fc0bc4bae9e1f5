"""Ends a run that the cluster cannot finish, with the cause. Dask itself would wait for ever."""

import asyncio
import errno
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from typing import Any

from gpucoarsen.errors import BackendError, first_of
from gpucoarsen.schedulers.clients import import_dask
from gpucoarsen.schedulers.sizing import REMEDY, TOO_SMALL, check_workers, gibibytes
from gpucoarsen.version import VERSION

# How long a cluster may have no worker, as while one restarts; or a worker may be out of memory.
PATIENCE_SECONDS = 60.0
_ANSWER_SECONDS = 60.0  # a scheduler that is silent for longer counts as lost
_POLL_SECONDS = 1.0
_LOST = "the scheduler was lost or restarted, or the run was cancelled"


class Watchdog:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._stuck_since: dict[str, float] = {}

    def workers(self) -> dict[str, Any]:
        """By address. It waits for the first to come."""
        while not (workers := self._look()):
            time.sleep(_POLL_SECONDS / 10)
        return workers

    def check(self) -> None:
        """Before any work: that there is a worker, and that all have this release of ours."""

        def version() -> str:  # nested, so that a process without gpucoarsen can load it
            try:
                return __import__("gpucoarsen.version", fromlist=["VERSION"]).VERSION
            except ImportError:
                return "none"

        found = {"the scheduler": self._watched(lambda: self._client.run_on_scheduler(version))}
        if found["the scheduler"] == VERSION:
            check_workers(self.workers(), 0, 0)
            versions = self._watched(lambda: self._client.run(version, on_error="ignore"))
            found = {f"the worker {address}": own for address, own in versions.items()}
        if (name := first_of(name for name in found if found[name] != VERSION)) is not None:
            raise BackendError(f"{name} needs gpucoarsen {VERSION}, but has {found[name]}")

    def gather(self, futures: Sequence[Any]) -> list[Any]:
        """Their results, or an error. Fetching is watched too: a result may be lost on its way."""

        async def results() -> list[Any]:
            # The client's gather would wait as well, but logs tracebacks if it is interrupted.
            for future in futures:
                if await future.exception() is not None:
                    break
            return await self._client.gather(list(futures))

        return self._watched(results)

    def _watched(self, request: Callable[[], Awaitable[Any]]) -> Any:
        """The request runs on the client's event loop, so that this thread can look meanwhile."""

        async def answer() -> Any:
            return await request()

        self._check_connection()
        pending = asyncio.run_coroutine_threadsafe(answer(), self._client.loop.asyncio_loop)
        try:
            while not wait([pending], _POLL_SECONDS).done:
                self._look()
        finally:
            pending.cancel()
        self._stuck_since = {}
        with explained():
            return pending.result()

    def _look(self) -> dict[str, Any]:
        workers, now = self._ask_scheduler()["workers"], time.monotonic()
        causes = [
            f"the worker {address} has run out of its {gibibytes(worker['memory_limit'])} of "
            f"memory, with nothing more to spill; {REMEDY}"
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"]["task_counts"].get("executing")
        ]
        causes = causes if workers else ["it has no workers"]
        self._stuck_since = {cause: self._stuck_since.get(cause, now) for cause in causes}
        if cause := first_of(c for c in causes if now - self._stuck_since[c] > PATIENCE_SECONDS):
            raise BackendError(f"{TOO_SMALL}: {cause}")
        return workers

    def _ask_scheduler(self) -> dict[str, Any]:
        """The client's own `scheduler_info` would repeat the last answer of one that is lost."""
        self._check_connection()
        try:
            ask = self._client.scheduler.identity
            return self._client.sync(ask, n_workers=-1, callback_timeout=_ANSWER_SECONDS)
        except (OSError, AttributeError) as error:  # the client drops its scheduler once it is lost
            raise BackendError(_LOST) from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise BackendError(_LOST)


@contextmanager
def explained() -> Iterator[None]:
    """Turns the ways in which a cluster gives up into errors that name the cause."""
    distributed = import_dask("distributed")
    try:
        yield
    except distributed.KilledWorker as error:
        raise BackendError(
            f"{TOO_SMALL}, it seems: {error.allowed_failures + 1} workers died of the task "
            f"{error.task}, the last at {error.last_worker.address}; {REMEDY}"
        ) from error
    except MemoryError as error:
        raise BackendError(f"{TOO_SMALL}: a worker ran out of memory; {REMEDY}") from error
    except (distributed.CancelledError, distributed.comm.CommClosedError) as error:
        raise BackendError(_LOST) from error
    except ModuleNotFoundError as error:  # on a worker that joined after the check
        if not str(error.name).startswith("gpucoarsen"):
            raise
        raise BackendError(f"a worker needs gpucoarsen {VERSION}, but has none") from error
    except OSError as error:
        if error.errno != errno.ENOSPC and type(error).__name__ != "P2POutOfDiskError":
            raise
        raise BackendError(
            f"{TOO_SMALL}: a worker's disk is full; DASK_TEMPORARY_DIRECTORY names another"
        ) from error
