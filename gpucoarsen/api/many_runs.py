"""The best of several seeds: here, on a `concurrent.futures` executor, or on a Dask cluster."""

import importlib
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Protocol

from gpucoarsen.api.hardware import Hardware
from gpucoarsen.errors import InputError
from gpucoarsen.multilevel.solve import Solution
from gpucoarsen.schedulers.health import Watchdog

Run = Callable[[int, Hardware], Solution]  # from a seed; it holds the graph, and can be pickled


class Executor(Protocol):
    """One of `concurrent.futures`, or a Dask client."""

    @property
    def submit(self) -> Callable[..., Any]: ...


def best_run(run: Run, seeds: range, hardware: Hardware, executor: Executor | None) -> Solution:
    """Ties go to the lowest seed, so the answer does not depend on where the runs are made."""
    if executor is None:
        return _best_of(run, seeds, hardware)
    if hasattr(executor, "scheduler_info"):
        return _on_dask(run, seeds, hardware, executor)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor or a Dask client, not {executor!r}")
    # One batch per worker sends the graph to each just once.
    workers = min(getattr(executor, "_max_workers", None) or len(seeds), len(seeds))
    futures = []
    for place in range(workers):
        batch = seeds[len(seeds) * place // workers : len(seeds) * (place + 1) // workers]
        share = hardware._replace(place=place, sharers=workers)
        futures.append(executor.submit(_best_of, run, batch, share))
    return _gather(futures, lambda future: future.result())


def _best_of(run: Run, seeds: Iterable[int], hardware: Hardware) -> Solution:
    return _best(run(seed, hardware) for seed in seeds)


def _on_dask(run: Run, seeds: range, hardware: Hardware, client: Any) -> Solution:
    watchdog = Watchdog(client)
    watchdog.check()
    # Unlike scattered data, a task's result survives its worker: the scheduler can make it again.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_Opaque((run, hardware)).open, pure=False)
    addresses = sorted(watchdog.workers())
    futures = [client.submit(_run_on_worker, shared, s, addresses, pure=False) for s in seeds]
    return _gather(futures, lambda future: watchdog.gather([future])[0])


class _Opaque:
    """Keeps Dask from taking tuples apart in search of futures."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def open(self) -> Any:
        return self._content


def _run_on_worker(shared: tuple[Run, Hardware], seed: int, addresses: list[str]) -> Solution:
    (run, hardware), worker = shared, importlib.import_module("distributed").get_worker()
    host = worker.address.rpartition(":")[0]
    beside = [address for address in addresses if address.rpartition(":")[0] == host]
    place = beside.index(worker.address) if worker.address in beside else len(beside)
    sharers = max(len(beside), 1) * worker.state.nthreads
    return run(seed, hardware._replace(place=place, sharers=sharers))


def _gather(futures: list[Any], fetch: Callable[[Any], Solution]) -> Solution:
    """One at a time, so that only the best labels so far are kept."""
    try:
        return _best(map(fetch, futures))
    except BaseException:
        for future in futures:
            with suppress(Exception):  # the scheduler may be gone
                future.cancel()
        raise


def _best(solutions: Iterable[Solution]) -> Solution:
    return min(solutions, key=lambda solution: solution.rank)
