"""Finding or starting a Dask cluster."""

import importlib
import logging
import signal
from typing import Any

from gpucoarsen.errors import BackendError, InputError
from gpucoarsen.graph.checks.capacity import memory_bytes
from gpucoarsen.jit.processors import default_threads

_CONNECT_SECONDS = 10
_LOCAL_WORKERS = 2  # each has a copy of the per-vertex arrays, so threads do the rest
_LOCAL_SHARE = 0.3  # of the machine's memory, for each. The client needs the rest
_BYTES_PER_THREAD = 2**30
_WEB_PAGES = "distributed.scheduler.http.routes", "distributed.worker.http.routes"


def import_dask(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BackendError(
            f"this needs {module}; in gpucoarsen's folder, run: pip install '.[dask]'"
        ) from error


def client_of(executor: Any) -> Any:
    distributed = import_dask("distributed")
    if executor is None:
        try:
            return distributed.get_client()
        except ValueError:
            raise BackendError(
                "there is no Dask cluster; first make a distributed.Client with its address. For "
                "one on this machine that no other user can reach, give it security=True and "
                "dashboard_address='127.0.0.1:0'"
            ) from None
    if not isinstance(executor, distributed.Client) or executor.asynchronous:
        raise InputError(f"executor must be a synchronous distributed.Client, not {executor!r}")
    return executor


def start_local(threads: int | None) -> Any:
    """The client of a new cluster on this machine. Closing it ends the cluster too."""
    limit = int(_LOCAL_SHARE * memory_bytes())
    each = min(-(-(threads or default_threads()) // _LOCAL_WORKERS), limit // _BYTES_PER_THREAD)
    distributed = import_dask("distributed")
    import_dask("cryptography")
    # Any user of this machine can reach its ports. So they need a key, and serve no web pages.
    with import_dask("dask").config.set(dict.fromkeys(_WEB_PAGES, ())):
        client = distributed.Client(
            n_workers=_LOCAL_WORKERS,
            threads_per_worker=max(each, 1),
            memory_limit=limit,
            host="127.0.0.1",
            security=True,
            dashboard_address=None,
            # Even without a dashboard, the scheduler would take its usual port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
    # Ctrl-C reaches the workers too. They would each print a traceback, and the client ends them.
    client.run(_ignore_interrupts)
    return client


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def connect(address: str) -> Any:
    distributed = import_dask("distributed")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise BackendError(f"cannot reach a Dask scheduler at {address}: {error}") from error
