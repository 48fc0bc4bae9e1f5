"""The best of several seeds: here, on a `concurrent.futures` executor, or on a Dask cluster."""

import importlib
import warnings
from collections.abc import Iterable
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.jit.processors import available_threads
from gpucoarsen.multilevel.solve import Job, Run, run_job


def best_run(job: Job, seeds: range, executor: Any) -> Run:
    """Ties go to the lowest seed, so the answer does not depend on where the runs are made."""
    if executor is None:
        return _best_of(job, seeds)
    if hasattr(executor, "scheduler_info"):
        return _on_dask(job, seeds, executor)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor or a Dask client, not {executor!r}")
    # One batch per worker sends the graph to each just once.
    workers = min(getattr(executor, "_max_workers", None) or len(seeds), len(seeds))
    batches = [
        seeds[len(seeds) * i // workers : len(seeds) * (i + 1) // workers] for i in range(workers)
    ]
    futures = [executor.submit(_best_of, job, batch, i, workers) for i, batch in enumerate(batches)]
    return _gather(futures)


def _best_of(job: Job, seeds: Iterable[int], place: int | None = None, workers: int = 1) -> Run:
    """`place` is this worker's among the `workers` that share its machine."""
    if job.threads is None:
        job = job._replace(threads=max(available_threads() // workers, 1))
    return _best(run_job(job, seed, place) for seed in seeds)


def _on_dask(job: Job, seeds: range, client: Any) -> Run:
    # Unlike scattered data, a task's result survives its worker: the scheduler can make it again.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_Parcel(job).open, pure=False)
    addresses = sorted(client.nthreads())
    return _gather([client.submit(_run_on_worker, shared, s, addresses, pure=False) for s in seeds])


class _Parcel:
    """Keeps Dask from taking the job's tuples apart in search of futures."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def open(self) -> Job:
        return self._job


def _run_on_worker(job: Job, seed: int, addresses: list[str]) -> Run:
    worker = importlib.import_module("distributed").get_worker()
    host = worker.address.rpartition(":")[0]
    beside = [address for address in addresses if address.rpartition(":")[0] == host]
    place = beside.index(worker.address) if worker.address in beside else len(beside)
    return _best_of(job, [seed], place, max(len(beside), 1) * worker.state.nthreads)


def _gather(futures: list[Any]) -> Run:
    try:
        return _best(future.result() for future in futures)
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _best(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: run.rank)
