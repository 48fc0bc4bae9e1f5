"""The share of a one-thread CPU run that the CUDA backend would leave on the host.

Each job runs on the CUDA backend, with the tests' strict stand-in for CuPy. But the CPU backend
does the work of each stage. So all goes where it would go on a GPU, and costs what it costs on one
thread. Stages and operations on device arrays are the device's part, and the rest of the call is
the host's. Copies between the two count for neither, since a CPU run has none.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from inspect import isfunction
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from bench.generated import earlier_state, generate, generate_hypergraph
from bench.tables import Tables, table
from gpucoarsen import Result, partition, repartition
from gpucoarsen.api.options import PresetName
from gpucoarsen.arrays import Int32s, map_arrays
from gpucoarsen.backends.choice import cpu_backend
from gpucoarsen.backends.cuda.backend import HOST_ENTRIES
from gpucoarsen.backends.cuda.trial import ARRAY_CODE, Profile
from gpucoarsen.backends.protocol import Refiner
from tests.backends.cuda.host import cupy_stand_in as cupy

_PRESETS: tuple[PresetName, ...] = "fast", "default"
FULL_SIZE = 10_000_000
_DRAWS_PER_EDGE = 1.13  # since the generator drops repeats
_WARMING_SIZE = 300_000  # large enough to load every kernel that the jobs call
# The stages that return their results on the host.
_MEASURING = "measure", "measure_nets"
_NO_OPERATIONS = "get", "set", "unwrap", "__len__", "_indexing", "_synchronise"  # of the stand-in


class Split(NamedTuple):
    seconds: float
    host_seconds: float

    @property
    def share(self) -> float:
        return round(self.host_seconds / self.seconds, 4)


def host_shares(size: int) -> dict[str, Split]:
    """`size` is the number of edges, and of pins."""
    logging.getLogger("gpucoarsen").setLevel(logging.ERROR)
    for _, job in _jobs(min(size, _WARMING_SIZE)):
        job(backend="cpu")
    return {name: split_of(job) for name, job in _jobs(size)}


def share_table(shares: dict[str, Split]) -> Tables:
    rows = ([job, *split, f"{split.share:.1%}"] for job, split in shares.items())
    return {"host share": table(["", "Seconds", "On the host", "Share"], rows)}


def _jobs(size: int) -> Iterator[tuple[str, Callable[..., Result]]]:
    graph = generate("communities", int(size * _DRAWS_PER_EDGE))
    for preset in _PRESETS:
        for k in (8, 64):
            yield f"{preset}, k={k}", partial(partition, graph, k, preset=preset)
    yield "exchange, k=8", partial(partition, graph, 8, objective="exchange")
    previous = partition(earlier_state(graph), 8, preset="fast", backend="cpu").labels
    yield "repartition, k=8", partial(repartition, graph, previous)
    hypergraph = generate_hypergraph(size)
    for preset in _PRESETS:
        yield f"hypergraph, {preset}, k=8", partial(partition, hypergraph, 8, preset=preset)


def split_of(job: Callable[..., Any], host_entries: int = HOST_ENTRIES) -> Split:
    profile = _ComputedOnTheCpu(host_entries)
    with cupy.installed(), _timed_arrays(profile), profile.running():
        start = time.perf_counter()
        job(backend="cuda", threads=1)
        seconds = time.perf_counter() - start
    stages = profile.stage_seconds()
    copies = sum(own for name, own in stages.items() if name.startswith("copies"))
    return Split(seconds - copies, seconds - sum(stages.values()))


class _ComputedOnTheCpu(Profile):
    def __init__(self, host_entries: int) -> None:
        super().__init__(host_entries, cupy)
        self._cpu = cpu_backend(1)

    def call(self, name: str, stage: Callable[..., Any], *arguments: Any) -> Any:
        return super().call(name, partial(self._computed, name), *arguments)

    def _computed(self, name: str, *arguments: Any) -> Any:
        outcome = getattr(self._cpu, name)(*map_arrays(_unwrapped, arguments))
        if name == "refiner":
            return _LabelsOnTheDevice(outcome)
        return outcome if name in _MEASURING else map_arrays(_wrapped, outcome)


class _LabelsOnTheDevice:
    def __init__(self, refiner: Refiner) -> None:
        self._refiner = refiner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._refiner, name)

    def labels(self) -> Int32s:
        return _wrapped(self._refiner.labels())


def _unwrapped(value: Any) -> Any:
    """Like a kernel, it refuses an array on the host, unless that is empty."""
    return value if isinstance(value, np.ndarray) and not len(value) else cupy.unwrap(value)


def _wrapped(value: Any) -> Any:
    return cupy.ndarray(value) if isinstance(value, np.ndarray) else value


@contextmanager
def _timed_arrays(profile: Profile) -> Iterator[None]:
    """Each operation of the stand-in counts as the device's. No kernel is built."""

    def timed(operation: Callable[..., Any]) -> Callable[..., Any]:
        def operate(*arguments: Any, **options: Any) -> Any:
            with profile.timing(ARRAY_CODE):
                return operation(*arguments, **options)

        return operate

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(cupy, "RawModule"))
        for owner in (cupy, cupy.ndarray):
            for name, member in list(vars(owner).items()):
                if isfunction(member) and name not in _NO_OPERATIONS:
                    stack.enter_context(mock.patch.object(owner, name, timed(member)))
        yield
