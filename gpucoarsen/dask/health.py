"""Ends a run that the cluster cannot finish, with the cause. Dask itself would wait for ever."""

import errno
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from gpucoarsen.dask.clients import import_dask
from gpucoarsen.dask.sizing import REMEDY, TOO_SMALL, gibibytes
from gpucoarsen.errors import BackendError
from gpucoarsen.version import VERSION

# How long a cluster may have no worker, as while one restarts; or a worker may be out of memory.
PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 1.0


class Watchdog:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._stuck_since: dict[str, float] = {}

    def workers(self) -> dict[str, Any]:
        """By address. It waits for the first to come."""
        while not (workers := self._look()):
            time.sleep(_POLL_SECONDS / 10)
        return workers

    def check_versions(self) -> None:
        def version() -> str:  # nested, so that a worker without gpucoarsen can load it
            try:
                return __import__("gpucoarsen").__version__
            except ImportError:
                return "none"

        found = self._client.run(version, on_error="ignore")
        for address in (address for address in found if found[address] != VERSION):
            raise BackendError(
                f"the worker {address} needs gpucoarsen {VERSION}, but has {found[address]}"
            )

    def wait(self, futures: Sequence[Any]) -> None:
        """Until all are done, or one has failed."""
        wait = import_dask("distributed").wait
        while True:
            with suppress(TimeoutError):
                wait(list(futures), _POLL_SECONDS)
                self._stuck_since = {}
                return
            for failed in (future for future in futures if future.status == "error"):
                failed.result()
            self._look()

    def _look(self) -> dict[str, Any]:
        workers, now = self._client.scheduler_info(n_workers=-1)["workers"], time.monotonic()
        causes = [
            f"the worker {address} has run out of its {gibibytes(worker['memory_limit'])} of "
            f"memory, with nothing more to spill; {REMEDY}"
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"]["task_counts"].get("executing")
        ]
        causes = causes if workers else ["it has no workers"]
        self._stuck_since = {cause: self._stuck_since.get(cause, now) for cause in causes}
        for cause in (c for c in causes if now - self._stuck_since[c] > PATIENCE_SECONDS):
            raise BackendError(f"{TOO_SMALL}: {cause}")
        return workers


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
        raise BackendError(
            "the scheduler was lost or restarted, or the run was cancelled"
        ) from error
    except OSError as error:
        if error.errno != errno.ENOSPC and type(error).__name__ != "P2POutOfDiskError":
            raise
        raise BackendError(
            f"{TOO_SMALL}: a worker's disk is full; DASK_TEMPORARY_DIRECTORY names another"
        ) from error
