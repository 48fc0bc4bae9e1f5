"""The share of a one-thread run that more threads could not shorten, part by part.

The work is divided as for 32 threads, and then done on one. Whatever is not within a divided stage
counts, even where a run would overlap it with another stage or attempt.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, cast
from unittest.mock import patch

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from bench.generated import generate
from bench.tables import Tables, show, table
from gpucoarsen import partition
from gpucoarsen.arrays import Array
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.backends.cpu.refinement.proposals import Partition
from gpucoarsen.backends.cpu.refinement.refiner import (
    Shared,
    admit_alone,
    propose_share,
    update_share,
)
from gpucoarsen.jit.compiler import Kernel, kernel
from gpucoarsen.jit.intrinsics import intrinsic
from gpucoarsen.jit.thread_pool import Arguments
from gpucoarsen.jit.workers import Workers

_THREADS = 32
_PARTS = {
    "admission": "Admission",
    "two_hop": "Two-hop clustering",
    "forest": "Kruskal and the tree walks",
    "conductance": "Kruskal and the tree walks",
    "contrast": "Kruskal and the tree walks",
}
_OTHER, _PYTHON = "Other kernels, and levels too small to share", "Python and NumPy between kernels"


def run(arguments: list[str] | None = None) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", default="network", help="as for bench.scale")
    parser.add_argument("--edges", type=float, default=1e7)
    parser.add_argument("-k", type=int, default=8)
    options = parser.parse_args(arguments)
    graph = generate(options.shape, int(options.edges))
    runs = {"`fast`": ("fast", None), "`default`": ("default", None)}
    runs["`default`, `--rating ex_cond`"] = "default", "ex_cond"  # type: ignore[assignment]
    _shares(generate("network", 200_000), options.k, "default", "ex_cond")  # loads the code
    shares = [_shares(graph, options.k, *settings) for settings in runs.values()]
    parts = [*dict.fromkeys(_PARTS.values()), _OTHER, _PYTHON]
    rows = [[part, *(f"{share[part]:.1%}" for share in shares)] for part in parts]
    rows.append(["All", *(f"{sum(share.values()):.1%}" for share in shares)])
    return {"one-thread parts": table(["", *runs], rows)}


def _shares(graph: Any, k: int, preset: Any, rating: Any) -> dict[str, float]:
    backend, workers, call = CpuBackend(1), _TakingTurns(_THREADS), Kernel.__call__
    backend.workers = workers

    def timed(self: Any, *arguments: Any) -> Any:
        start = time.perf_counter()
        outcome = call(self, *arguments)
        if not workers.is_sharing:
            part = _PARTS.get(self.__module__.rpartition(".")[2], _OTHER)
            workers.alone[part] += time.perf_counter() - start
        return outcome

    with (
        patch("gpucoarsen.api.hardware.cpu_backend", lambda threads: backend),
        patch.object(backend, "each", lambda task, items, entries: list(map(task, items))),
        patch.object(Kernel, "__call__", timed),
    ):
        seconds = partition(graph, k, preset=preset, rating=rating, backend="cpu").timings["total"]
    workers.alone[_PYTHON] = seconds - workers.shared - sum(workers.alone.values())
    return {part: workers.alone[part] / seconds for part in (*_PARTS.values(), _OTHER, _PYTHON)}


class _TakingTurns(Workers):
    """Runs the threads' shares one after the other, and times them."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self.is_sharing, self.shared = False, 0.0
        self.alone: dict[str, float] = Counter()  # type: ignore[assignment]

    def map(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        todo, start = list(items), time.perf_counter()
        if len(todo) < 2 or self.is_sharing:
            return [task(item) for item in todo]
        self.is_sharing = True
        outcomes = [task(item) for item in todo]
        self.is_sharing, self.shared = False, self.shared + time.perf_counter() - start
        return outcomes

    def team(self, most: int, kernel: Any, *arguments: *Arguments) -> None:
        """The only team is the refiner's."""
        self.is_sharing, cycles, start = True, np.zeros(2, np.int64), time.perf_counter()
        cast(Any, _refine)(cycles, *arguments)
        self.is_sharing, seconds = False, time.perf_counter() - start
        admission = seconds * cycles[0] / cycles[1]
        self.alone[_PARTS["admission"]] += admission
        if most > 1:
            self.shared += seconds - admission
        else:
            self.alone[_OTHER] += seconds - admission


@intrinsic
def _cycles(_: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape, name = ir.FunctionType(ir.IntType(64), []), "llvm.readcyclecounter"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [])

    return types.int64(), build


@kernel
def _refine(cycles: Array, sweeps: Array, partition: Partition, shared: Shared) -> None:
    """Counts the cycles of the admission, and of everything."""
    cycles[1] -= _cycles()
    for number in range(len(sweeps)):
        for sub_round in range(sweeps[number].sub_rounds):
            prices = propose_share(0, 1, sweeps[number], sub_round, partition, shared)
            cycles[0] -= _cycles()
            admit_alone(1, sweeps[number], prices, partition, shared)
            cycles[0] += _cycles()
            update_share(0, 1, partition, shared)
    cycles[1] += _cycles()


if __name__ == "__main__":
    show(run())
