"""Growth with the graph, with k and with threads, on generated graphs.

Each run has a process of its own, so that its peak memory is its own. A case is
shape:edges:preset:k:threads, for example network:1e7:fast:32:2. The host share is the time outside
the phases that the CUDA backend runs on the device.
"""

import argparse
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from bench.tables import Tables, show, table
from gpucoarsen import Graph, partition, read_graph
from gpucoarsen.graph.generator import complex_network

_AVERAGE_DEGREE = 20
_HEADER = "graph,edges,preset,k,threads,seconds,µs/edge,bytes/edge,host share".split(",")  # noqa: SIM905
_DEVICE_PHASES = "coarsening", "refinement", "evaluation"
_CASES = [
    *(f"network:{edges}:fast:8:2" for edges in ("1e6", "1e7", "1e8")),
    *(f"network:{edges}:default:8:2" for edges in ("1e6", "1e7")),
    *(f"network:1e6:{preset}:{k}:2" for preset in ("fast", "default") for k in (32, 1024)),
    *(f"{shape}:1e7:fast:8:2" for shape in ("grid", "star")),
]


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=_CASES, help="a shape may also be a graph file")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        return {"growth": table(_HEADER, pool.map(_run, parser.parse_args(arguments).cases))}


def _generate(shape: str, edges: int) -> Graph:
    v = np.arange(edges, dtype=np.int32)
    if shape == "network":
        return complex_network(2 * edges // _AVERAGE_DEGREE, edges)
    if shape == "star":
        return Graph.from_edges(v * 0, v + 1)
    if shape == "path":
        return Graph.from_edges(v, v + 1)
    if shape == "triangles":
        return Graph.from_edges(v, v - v % 3 + (v + 1) % 3)
    if shape == "grid":
        side = int((edges / 2) ** 0.5)
        cells = v[: side * side].reshape(side, side)
        pairs = (cells[1:], cells[:, 1:]), (cells[:-1], cells[:, :-1])
        return Graph.from_edges(*(np.concatenate(ends, axis=None) for ends in pairs))
    return read_graph(shape)


def _run(case: str) -> list[Any]:
    fields: list[Any] = case.split(":")
    shape, edges, preset, k, threads = fields
    partition(complex_network(6000, 20_000), 3, backend="cpu")  # loads the code
    graph = _generate(shape, int(float(edges or 0)))
    # Linux restarts its record of the peak here, so it counts the graph but not its generation.
    Path("/proc/self/clear_refs").write_text("5")
    result = partition(graph, int(k), preset=preset, backend="cpu", threads=int(threads))
    peak = 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    m, seconds = graph.num_edges, result.timings["total"]
    name = Path(shape).name.split(".")[0]
    return [
        name,
        m,
        preset,
        int(k),
        threads,
        f"{seconds:.1f}",
        f"{1e6 * seconds / m:.2f}",
        peak // m,
        f"{1 - sum(result.timings[phase] for phase in _DEVICE_PHASES) / seconds:.1%}",
    ]


if __name__ == "__main__":
    show(run())
