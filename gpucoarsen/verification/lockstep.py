"""A GPU's stages against the CPU backend's, on graphs that are too large for the reference.

Only there do threads really race. During a whole run on the GPU, the CPU repeats each stage on a
copy of its input. So a difference shows where it arises.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, Nets, Rows, Sweep, Totals, to_host
from gpucoarsen.backends.cuda.trial import Trial
from gpucoarsen.backends.protocol import Backend, Refiner
from gpucoarsen.verification.comparison import Comparison, Verdicts

_UNORDERED_ROWS = "contract", "sample_batches"  # as are the pins of all nets


class Lockstep(Trial):
    def __init__(self, host_entries: int, cpu: Backend) -> None:
        """`cpu` must be in a session."""
        super().__init__(host_entries)
        self._cpu, self.verdicts = cpu, Verdicts()

    def call(self, name: str, stage: Callable[..., Any], *arguments: Any) -> Any:
        expected = getattr(self._cpu, name)(*to_host(arguments))  # first, as a stage may overwrite
        found = stage(*arguments)
        if name == "refiner":
            return _TwinRefiner(found, expected, self.verdicts)
        both = (_in_order(name, outcome) for outcome in (to_host(found), expected))
        self.verdicts.add(Comparison(name, *both))
        return found


class _TwinRefiner:
    def __init__(self, gpu: Refiner, cpu: Refiner, verdicts: Verdicts) -> None:
        self._gpu, self._cpu, self._verdicts, self.decay = gpu, cpu, verdicts, 0
        self._compare()

    def run(self, sweeps: Sequence[Sweep]) -> None:
        for sweep in sweeps:
            self._gpu.run([sweep])
            self._cpu.run([sweep])
            self._compare()
        self.decay = self._gpu.decay

    def labels(self) -> Int32s:
        return self._gpu.labels()

    def totals(self) -> Totals:
        return self._gpu.totals()

    def cut_pins(self) -> int:
        return self._gpu.cut_pins()

    def _compare(self) -> None:
        both = ((to_host(r.labels()), r.totals(), r.cut_pins()) for r in (self._gpu, self._cpu))
        self._verdicts.add(Comparison("refiner", *both))


def _in_order(stage: str, outcome: Any) -> Any:
    """With sorted rows, where the protocol leaves their order open."""
    if isinstance(outcome, Nets):
        return outcome._replace(pins=_sorted(outcome.pins))
    if stage not in _UNORDERED_ROWS:
        return outcome
    if isinstance(outcome, Rows):
        return _sorted(outcome)
    order = _order(Rows(outcome.offsets, outcome.neighbours))
    offsets, heads, weights, vertex_weights = outcome
    return Csr(offsets, heads[order], weights[order], vertex_weights)


def _sorted(rows: Rows) -> Rows:
    return Rows(rows.offsets, rows.entries[_order(rows)])


def _order(rows: Rows) -> Int64s:
    numbers = np.repeat(np.arange(len(rows.offsets) - 1), np.diff(rows.offsets))
    return np.argsort(numbers << 32 | rows.entries, kind="stable")
