"""The GPU's times beside the CPU's, and the size from which it wins."""

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from gpucoarsen import Graph, Hierarchy, Result, coarsen, partition
from gpucoarsen.backends.cuda.backend import HOST_ENTRIES, CudaBackend
from gpucoarsen.backends.cuda.trial import Profile, Trial

THRESHOLD_JOB = "fast, k=8"  # `auto` goes by its times
JOBS: dict[str, Callable[..., Result | Hierarchy]] = {
    THRESHOLD_JOB: partial(partition, k=8, preset="fast"),
    "fast, k=64": partial(partition, k=64, preset="fast"),
    "default, k=8": partial(partition, k=8),
    "default, k=64": partial(partition, k=64),
    "coarsen, ex_cond": partial(coarsen, rating="ex_cond"),
}


def times_of(gpu: CudaBackend, job: str, graph: Graph) -> dict[str, Any]:
    """One run on all CPU threads, and four on the GPU."""
    labels, phases = [], {}

    def seconds_of(backend: str, trial: Trial) -> float:
        start = time.perf_counter()
        with trial.running():
            outcome = JOBS[job](graph, backend=backend)
        seconds = time.perf_counter() - start
        labels.append(outcome.labels if isinstance(outcome, Result) else outcome.clusters())
        phases.update(outcome.timings if isinstance(outcome, Result) else {})
        return seconds

    # A graph that the host would take whole shows nothing about the kernels.
    host_entries = min(HOST_ENTRIES, graph.num_edges)
    plain, counted = Trial(host_entries), Trial(host_entries)
    profile, on_cpu = Profile(host_entries, gpu.xp), seconds_of("cpu", plain)
    # A call empties only CuPy's default pool. So with this one, just the first pays for cudaMalloc.
    pool = gpu.xp.cuda.MemoryPool()
    with gpu.xp.cuda.Device(gpu.index), gpu.xp.cuda.using_allocator(pool.malloc):
        cold, pooled, profiled = (seconds_of(gpu.name, own) for own in (plain, plain, profile))
        pool.free_all_blocks()
    warm = seconds_of(gpu.name, counted)
    on_host = profiled - sum(profile.stage_seconds().values())
    return {
        "job": job,
        "edges": graph.num_edges,
        "same_labels": all(np.array_equal(labels[0], own) for own in labels[1:]),
        "cpu_seconds": on_cpu,
        "cold_seconds": cold,
        "warm_seconds": warm,
        "pooled_seconds": pooled,
        "phase_seconds": phases,
        "launches": counted.launches,
        "bytes_moved": dict(counted.bytes_moved),
        "peak_bytes": counted.peak_bytes,
        "host_seconds": on_host,
        "host_share": on_host / profiled,
        "stage_seconds": profile.stage_seconds(),
        "kernel_seconds": _kernel_seconds(profile),
    }


def _kernel_seconds(profile: Profile) -> dict[str, float] | str:
    try:
        return profile.kernel_seconds()
    except RuntimeError as error:
        return f"not measured: {error}"


def start_up_seconds(gpu: CudaBackend) -> float:
    """To load the kernels, once they are in CuPy's cache."""
    for _ in range(2):
        start = time.perf_counter()
        with gpu.session():
            gpu.synchronise()
    return time.perf_counter() - start


def break_even_edges(times: list[dict[str, Any]], start_up: float) -> float:
    """From where the GPU's warm time and the start-up stay below the CPU's time.

    That is interpolated between two sizes. It is infinite if the GPU loses at the largest.
    """
    leads = sorted((t["edges"], t["cpu_seconds"] - t["warm_seconds"] - start_up) for t in times)
    if leads[-1][1] <= 0:
        return math.inf
    for (larger, gain), (smaller, loss) in pairwise(reversed(leads)):
        if loss <= 0:
            return smaller + (larger - smaller) * -loss / (gain - loss)
    return leads[0][0]
