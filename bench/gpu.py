"""Each stage on the CPU and on a GPU, side by side.

Without a GPU it times nothing on one. It runs the kernels' host build instead, and reports what
can be counted: launches, synchronisations, transfers, peak memory, registers and spills.
A CuPy call is at least one launch, and each sort is a synchronisation. The peak counts all live
arrays and an estimate of CuPy's scratch, but not what the memory pool holds back.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gpucoarsen
from bench.tables import Tables, show, table
from gpucoarsen.api.hardware import gpu_edges
from gpucoarsen.api.options import PresetName
from gpucoarsen.arrays import Constraints, Csr, Digraph, Sweep
from gpucoarsen.backends.choice import choose_gpu
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cuda.backend import CudaBackend
from gpucoarsen.backends.cuda.compile_check import architectures, compile_for
from gpucoarsen.backends.cuda.device import NoGpuError, count_gpus
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.graph.graph import data_of
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.multilevel.presets import HIERARCHY_GPU_WORK, PASS_GPU_WORK, PRESETS

_K, _KEY, _TREES, _MAX_WEIGHT = 8, 1, 20, 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path)
    parser.add_argument("--preset", default="default", help="for the whole partition, at k=2")
    parser.add_argument("--stages-only", action="store_true")
    options = parser.parse_args()
    graph = gpucoarsen.read_graph(options.graph)
    preset = None if options.stages_only else options.preset
    try:
        count_gpus()
    except NoGpuError as error:
        print(f"No GPU timings: {error}")
        _print_registers()
        show(_counts(graph, preset))
    else:
        _print_times(graph, preset)
    gpu_work = {name: settings.gpu_work for name, settings in PRESETS.items()}
    gpu_work |= {"coarsen": HIERARCHY_GPU_WORK, "evaluate": PASS_GPU_WORK}
    rows = [[name, *(round(gpu_edges(e, t)) for t in (2, 32))] for name, e in gpu_work.items()]
    show({"edges from which auto takes a GPU": table(["", "2 threads", "32 threads"], rows)})


def _stages(backend: Backend, host: Csr) -> Iterator[str]:
    """Runs the stages of one level in turn, and yields each name once it is launched."""
    xp, n = backend.xp, len(host.vertex_weights)
    graph = backend.upload(host)
    groups = xp.zeros(n, "int32")
    yield "upload"
    values: Any = backend.contrast(graph, _TREES, _KEY)
    yield "BFS sampling and contrast"
    parent = backend.spanning_forest(graph, values, _KEY)
    yield "spanning forest"
    values = backend.cut_conductance(graph, parent)
    yield "cut conductances"
    values = backend.path_minima(graph, parent, values)
    yield "path minima"
    values = backend.prioritise(graph, values, groups, _KEY)
    yield "ratings"
    mates = backend.match(graph, values, _MAX_WEIGHT, True)
    values = backend.cluster_two_hop(graph, values, mates, groups, _MAX_WEIGHT)
    yield "matching and two-hop clustering"
    backend.propagate_labels(graph, groups, 64, 3, _KEY)
    yield "label propagation"
    coarse_of, count = backend.number_clusters(values)
    backend.contract(graph, coarse_of, count)
    yield "contraction"
    nets = backend.volume_nets(Digraph.both_ways(graph), graph.vertex_weights)
    backend.contract_nets(nets, coarse_of, count)
    yield "nets"
    labels = coarse_of & (_K - 1)
    loads = graph.vertex_weights.reshape(-1, 1)
    limits = xp.full((_K, 1), int(graph.vertex_weights.sum()), "int64")
    refiner = backend.refiner(nets, Constraints(loads, groups - 1, limits, limits * 0), labels)
    refiner.run([Sweep(_KEY, 8, 12, 4, 3, False, 0.1, 0.1, 30.0, 0, True)])
    del refiner
    yield "pin counts and one sweep"
    backend.measure(Digraph.both_ways(graph), graph.vertex_weights, loads, labels, _K)
    yield "metrics"


def _per_stage(backend: Backend, graph: Csr, read: Callable[[], Any]) -> dict[str, Any]:
    """How far `read` advances during each stage."""
    advances = {}
    with backend.session():
        before = read()
        for name in _stages(backend, graph):
            now = read()
            advances[name], before = now - before, now
    return advances


def _seconds(backend: Backend, graph: Csr) -> dict[str, float]:
    def clock() -> float:
        backend.synchronise()
        return time.perf_counter()

    return _per_stage(backend, graph, clock)


def _print_times(graph: gpucoarsen.Graph, preset: PresetName | None) -> None:
    for _ in range(2):  # the first pass loads and compiles
        gpu = choose_gpu("cuda", CpuBackend(1))
        on_cpu = _seconds(CpuBackend(default_threads()), data_of(graph).csr)
        on_gpu = _seconds(gpu, data_of(graph).csr)
        for times, name in ((on_cpu, "cpu"), (on_gpu, "cuda")) if preset else ():
            result = gpucoarsen.partition(graph, 2, preset=preset or "default", backend=name)
            times["a whole partition"] = result.timings["total"]
    rows = ([name, on_cpu[name], on_gpu[name], on_cpu[name] / on_gpu[name]] for name in on_cpu)
    show({gpu.describe(): table(["stage", "CPU (s)", "GPU (s)", "speed-up"], rows, 3)})


def _print_registers() -> None:
    builds = [compile_for(kernel_source(), architecture) for architecture in architectures()]
    rows = (
        [name, *(f"{b[name].registers} / {b[name].spill_bytes}" for b in builds)]
        for name in sorted(builds[0])
    )
    show({"Registers / spilled bytes": table(["kernel", *architectures()], rows)})


def _counts(graph: gpucoarsen.Graph, preset: PresetName | None) -> Tables:
    from tests.backends.cuda.host import cupy_stand_in

    header = [
        "launches",
        "CuPy calls",
        "syncs",
        "sorted keys",
        "bytes up",
        "bytes down",
        "peak bytes/edge",
    ]
    with cupy_stand_in.installed() as usage:
        peaks = []

        def read() -> Counter[str]:
            peaks.append(usage.peak_bytes // graph.num_edges)
            usage.peak_bytes = usage.live_bytes
            calls = usage.launches.total(), usage.library_calls, usage.synchronisations
            return Counter(
                dict(
                    zip(
                        header,
                        (*calls, usage.sorted_keys, sum(usage.uploads), sum(usage.downloads)),
                    )
                )
            )

        counts = _per_stage(CudaBackend(0, CpuBackend(1)), data_of(graph).csr, read)
        if preset:
            before = read()
            peaks.pop()
            found = gpucoarsen.partition(graph, 2, preset=preset, backend="cuda").labels
            counts[f"a whole partition ({preset}, k=2)"] = read() - before
            expected = gpucoarsen.partition(graph, 2, preset=preset, backend="cpu").labels
            print(
                "\nThe labels",
                "equal" if (found == expected).all() else "DIFFER FROM",
                "the CPU's.",
            )
    rows = (
        [name, *(count[column] for column in header[:-1]), peak]
        for (name, count), peak in zip(counts.items(), peaks[1:])
    )
    return {"counts on the host build": table(["stage", *header], rows)}


if __name__ == "__main__":
    main()
