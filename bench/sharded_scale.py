"""A generated network on 4 Dask workers on loopback: time, memory, disk and traffic.

Each run has a client process of its own, which has the scheduler too. Two more runs have no memory
limit, and the same vertices but different numbers of edges. They part the bytes for each vertex
from those for each edge, for the guide's estimates.
"""

import argparse
import logging
import multiprocessing
import os
import re
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import gpucoarsen
from bench.generated import edge_table, write_npz
from bench.tables import Tables, show, table
from gpucoarsen.dask.backend.refiner import ShardedRefiner
from gpucoarsen.graph.generator import complex_network

_WORKERS, _LIMIT, _K, _FILES, _SPARSER = 4, "1.5GiB", 32, 32, 4
_GIB = 2**30
# Vertices, edges and workers. The first is the size of ogbn-papers100M.
_ESTIMATED = (111_000_000, 1_600_000_000, 8), (1_000_000_000, 30_000_000_000, 32)


class _Run(NamedTuple):
    """Sizes are in bytes, and are peaks."""

    seconds: float
    mcv: int
    client: int
    largest_worker: int = 0
    all_workers: int = 0  # at one time
    disk: int = 0
    per_sweep: float = 0  # the traffic on loopback
    other_traffic: int = 0


def loopback_cluster(workers: int, **options: Any) -> Any:
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    return Client(n_workers=workers, threads_per_worker=1, **local, **options)


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edges", type=float, nargs="?", default=1.07e8, help="before cleaning")
    drawn = int(parser.parse_args(arguments).edges)
    n, context = drawn // 10, multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
        tempfile.TemporaryDirectory() as name,
    ):

        def apart(function: Any, *given: Any) -> Any:
            outcome = pool.submit(function, *given).result()
            print(function.__name__, *given, outcome, file=sys.stderr)
            return outcome

        small, sparse, dense = (Path(name, part) for part in ("small", "sparse", "dense"))
        apart(_write, small, 20_000, 200_000)
        apart(_on_dask, small, 20_000, "default", None)  # compiles
        few, m = apart(_write, sparse, n, drawn // _SPARSER), apart(_write, dense, n, drawn)
        runs = {"`fast`, in memory": apart(_in_memory, dense)}
        for preset in ("fast", "default"):
            runs[f"`{preset}`, on Dask"] = apart(_on_dask, dense, n, preset, _LIMIT)
        low, high = (apart(_on_dask, folder, n, "default", None) for folder in (sparse, dense))
    return {**_times(runs, m), **_needs(low, high, n, few, m)}


def _write(folder: Path, vertices: int, edges: int) -> int:
    graph = complex_network(vertices, edges)
    (folder / "edges").mkdir(parents=True)
    write_npz(folder / "graph.npz", graph)
    rows, size = edge_table(graph), -(-graph.num_edges // _FILES)
    for number in range(_FILES):
        part = rows.iloc[number * size : (number + 1) * size]
        part.to_parquet(folder / "edges" / f"{number}.parquet", index=False)
    return graph.num_edges


def _in_memory(folder: Path) -> _Run:
    gpucoarsen.partition(complex_network(20_000, 200_000), 3, preset="fast")  # loads the code
    graph = gpucoarsen.read_graph(folder / "graph.npz")
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts anew
    result = gpucoarsen.partition(graph, _K, preset="fast", backend="cpu")
    return _Run(result.timings["total"], result.mcv, _memory(os.getpid(), "VmHWM"))


def _on_dask(folder: Path, vertices: int, preset: Any, limit: str | None) -> _Run:
    """Only the workers may read the edges, or they would count in the client's peak."""
    import dask.dataframe as dd

    edges = dd.read_parquet(folder / "edges")
    sweeps, peaks, done = list[int](), np.zeros(2, np.int64), threading.Event()
    sweep = ShardedRefiner.run

    def counted(refiner: ShardedRefiner, asked: Any) -> None:
        before = _traffic()
        sweep(refiner, asked)
        sweeps.extend([(_traffic() - before) // len(asked)] * len(asked))

    def watch() -> None:
        while not done.wait(0.5):
            np.maximum(peaks, [sum(_memory(pid, "VmRSS") for pid in pids), _disk(spill)], out=peaks)

    with (
        tempfile.TemporaryDirectory() as spill,
        loopback_cluster(_WORKERS, memory_limit=limit, local_directory=spill) as client,
        mock.patch.object(ShardedRefiner, "run", counted),
    ):
        pids, start, traffic = list(client.run(os.getpid).values()), time.perf_counter(), _traffic()
        threading.Thread(target=watch, daemon=True).start()
        result = gpucoarsen.dask.partition(
            edges, _K, preset=preset, backend="cpu", num_vertices=vertices
        )
        seconds, traffic = time.perf_counter() - start, _traffic() - traffic
        done.set()
        if sorted(client.run(os.getpid).values()) != sorted(pids):
            raise RuntimeError("a worker was restarted")
        largest = max(_memory(pid, "VmHWM") for pid in pids)
    own, moved = _memory(os.getpid(), "VmHWM"), (sum(sweeps) / len(sweeps), traffic - sum(sweeps))
    return _Run(seconds, result.mcv, own, largest, int(peaks[0]), int(peaks[1]), *moved)


def _memory(pid: int, field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


def _traffic() -> int:
    return int(re.findall(r"\blo:\s*(\d+)", Path("/proc/net/dev").read_text())[0])


def _disk(folder: str) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # Dask has just removed it
                total += os.path.getsize(os.path.join(parent, name))
    return total


def _times(runs: dict[str, _Run], edges: int) -> Tables:
    first = next(iter(runs.values()))
    header = (
        f"{edges:,} edges",
        "seconds",
        "time ratio",
        "MCV ratio",
        "client, GiB",
        "largest worker, GiB",
    )
    rows = [
        [
            name,
            round(r.seconds),
            r.seconds / first.seconds,
            r.mcv / first.mcv,
            r.client / _GIB,
            r.largest_worker / _GIB or None,
        ]
        for name, r in runs.items()
    ]
    return {"time in shards": table(header, rows)}


def _needs(low: _Run, high: _Run, n: int, few: int, m: int) -> Tables:
    """Python's own share is counted with the vertices, so the estimates err on the high side."""
    per_edge = (high.all_workers - low.all_workers) / (m - few)
    on_worker = (high.all_workers - per_edge * m) / _WORKERS / n
    on_client, disk = max(low.client, high.client) / n, high.disk / m
    per_sweep, once = high.per_sweep / n / _WORKERS, high.other_traffic / m
    measured = {
        "Memory of the client, per vertex": on_client,
        "Memory of each worker, per vertex": on_worker,
        "Memory of all workers together, per edge": per_edge,
        "Disk of all workers together, per edge": disk,
        "Traffic in a sweep, per vertex and worker": per_sweep,
        "All other traffic, per edge": once,
    }
    columns = [
        {
            "Vertices, in millions": vertices / 1e6,
            "Workers": workers,
            "Memory of the client, GiB": on_client * vertices / _GIB,
            "Memory of each worker, GiB": (on_worker * vertices + per_edge * edges / workers)
            / _GIB,
            "Of that, what cannot spill to disk": on_worker * vertices / _GIB,
            "Disk of each worker for the shuffles, GiB": disk * edges / workers / _GIB,
            "Traffic to each worker in a sweep, GiB": per_sweep * vertices / _GIB,
            "All other traffic to each worker, GiB": once * edges / workers / _GIB,
        }
        for vertices, edges, workers in _ESTIMATED
    ]
    titles = (f"{edges / 1e9:g} billion edges" for _, edges, _ in _ESTIMATED)
    rows = [[name, *(round(column[name]) for column in columns)] for name in columns[0]]
    return {
        "bytes in shards": table(["", "bytes"], [[name, round(v)] for name, v in measured.items()]),
        "estimates for shards": table(["Estimate", *titles], rows),
    }


if __name__ == "__main__":
    show(run())
