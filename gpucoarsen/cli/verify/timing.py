"""The GPU's times beside the CPU's, and the size from which it wins."""

import math
import time
from itertools import pairwise
from typing import Any

import numpy as np

from gpucoarsen import Result, partition
from gpucoarsen.arrays import TRANSFERS
from gpucoarsen.backends.cuda.backend import HOST_ENTRIES, CudaBackend
from gpucoarsen.backends.cuda.trial import Trial
from gpucoarsen.graph.generator import complex_network

PRESET: Any = "fast"
_K, _EDGES_PER_VERTEX = 8, 10
_DEVICE_PHASES = "coarsening", "refinement", "evaluation"


def times_at(gpu: CudaBackend, edges: int) -> dict[str, Any]:
    """Three runs on the GPU: the first at this size, a second, and one with an event per kernel."""
    graph = complex_network(edges // _EDGES_PER_VERTEX, edges)

    def run(backend: str) -> Result:
        return partition(graph, _K, preset=PRESET, backend=backend)

    # A graph that the host would take whole shows nothing about the kernels.
    host_entries = min(HOST_ENTRIES, graph.num_edges)
    with Trial(host_entries).running():
        on_cpu, cold = run("cpu"), run(gpu.name)
    before = TRANSFERS.copy()
    with Trial(host_entries).running() as counted:
        warm = run(gpu.name)
    transfers, seconds = TRANSFERS - before, warm.timings
    with Trial(host_entries, times_kernels=True).running() as timed:
        last = run(gpu.name)
    try:
        kernels: Any = timed.kernel_seconds(gpu.xp)
    except RuntimeError as error:
        kernels = f"not measured: {error}"
    return {
        "edges": graph.num_edges,
        "same_labels": all(np.array_equal(on_cpu.labels, r.labels) for r in (cold, warm, last)),
        "cpu_seconds": on_cpu.timings["total"],
        "cold_seconds": cold.timings["total"],
        "warm_seconds": seconds["total"],
        "phase_seconds": seconds,
        "host_share": host_share(seconds),
        "launches": counted.launches,
        "bytes_moved": dict(transfers),
        "peak_bytes": counted.peak_bytes,
        "kernel_seconds": kernels,
    }


def host_share(seconds: dict[str, float]) -> float:
    """Of a result's timings: the share outside the phases that a GPU takes over."""
    return 1 - sum(seconds.get(name, 0) for name in _DEVICE_PHASES) / seconds["total"]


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
    leads = [(t["edges"], t["cpu_seconds"] - t["warm_seconds"] - start_up) for t in times]
    if leads[-1][1] <= 0:
        return math.inf
    for (larger, gain), (smaller, loss) in pairwise(reversed(leads)):
        if loss <= 0:
            return smaller + (larger - smaller) * -loss / (gain - loss)
    return leads[0][0]
