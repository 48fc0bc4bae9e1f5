"""Whether a cluster can do a run, before it begins and while it lasts. Else Dask would wait on."""

import errno
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from gpucoarsen.dask.clients import import_dask
from gpucoarsen.errors import BackendError
from gpucoarsen.version import VERSION

# How long a cluster may have no worker, as while one restarts; or a worker may be out of memory.
PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 1.0
_TOO_SMALL = "the cluster is too small"
_REMEDY = "give each worker more memory or fewer threads, or take more shards"
# Less than any run needs, so that nothing feasible is refused.
_IDLE_BYTES, _BYTES_PER_VERTEX, _BYTES_PER_ARC = 300 * 2**20, 16, 16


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

    def check_memory(self, vertices: int, shard_arcs: int) -> None:
        for address, worker in self.workers().items():
            tasks = worker["nthreads"] * shard_arcs * _BYTES_PER_ARC
            needed = _IDLE_BYTES + vertices * _BYTES_PER_VERTEX + tasks
            if 0 < (worker["memory_limit"] or 0) < needed:
                graph = f" for {vertices:,} vertices and shards of {shard_arcs:,} arcs" * bool(
                    vertices
                )
                raise BackendError(
                    f"{_TOO_SMALL}: the worker {address} has {_gibibytes(worker['memory_limit'])} "
                    f"of memory, but needs at least {_gibibytes(needed)}{graph}; {_REMEDY}"
                )

    def wait(self, futures: Sequence[Any]) -> None:
        """Until all are done, or one has failed."""
        wait = import_dask("distributed").wait
        while True:
            with suppress(TimeoutError):
                wait(list(futures), _POLL_SECONDS)
                return
            for failed in (future for future in futures if future.status == "error"):
                failed.result()
            self._look()

    def _look(self) -> dict[str, Any]:
        workers, now = self._client.scheduler_info(n_workers=-1)["workers"], time.monotonic()
        causes = [
            f"the worker {address} has run out of its {_gibibytes(worker['memory_limit'])} of "
            f"memory, with nothing more to spill; {_REMEDY}"
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"]["task_counts"].get("executing")
        ]
        causes = causes if workers else ["it has no workers"]
        self._stuck_since = {cause: self._stuck_since.get(cause, now) for cause in causes}
        for cause in (c for c in causes if now - self._stuck_since[c] > PATIENCE_SECONDS):
            raise BackendError(f"{_TOO_SMALL}: {cause}")
        return workers


@contextmanager
def explained() -> Iterator[None]:
    """Turns the ways in which a cluster gives up into errors that name the cause."""
    distributed = import_dask("distributed")
    try:
        yield
    except distributed.KilledWorker as error:
        raise BackendError(
            f"{_TOO_SMALL}, it seems: {error.allowed_failures + 1} workers died of the task "
            f"{error.task}, the last at {error.last_worker.address}; {_REMEDY}"
        ) from error
    except MemoryError as error:
        raise BackendError(f"{_TOO_SMALL}: a worker ran out of memory; {_REMEDY}") from error
    except (distributed.CancelledError, distributed.comm.CommClosedError) as error:
        raise BackendError(f"the cluster was lost, or the run was cancelled: {error}") from error
    except OSError as error:
        if error.errno != errno.ENOSPC and type(error).__name__ != "P2POutOfDiskError":
            raise
        raise BackendError(
            f"{_TOO_SMALL}: a worker's disk is full; DASK_TEMPORARY_DIRECTORY names another"
        ) from error


def _gibibytes(size: int) -> str:
    return f"{size / 2**30:,.2f} GiB"
