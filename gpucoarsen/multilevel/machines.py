"""Machines of several devices: first a partition into machines, and then one within them.

The second run sees all nets, so a device's traffic to other machines counts too. But it moves no
vertex to another machine, unless the last resort for balance has to.
"""

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.presets import Preset
from gpucoarsen.multilevel.problem import Migration, Problem
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.repartitioning.cycles import Repartitioner
from gpucoarsen.multilevel.search import Search

# A machine may use this share of its devices' slack. The rest lets them trade vertices.
_SLACK_SHARE = 0.6
_MOVES_SHARE = 0.7  # in repartitioning, so much of what may move may change its machine


def search_from_labels(
    backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
) -> Search | Repartitioner:
    return (Repartitioner if problem.migration else Search)(backend, problem, preset, watch)


class MachinesFirst:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        self._backend, self._problem, self._preset, self._watch = backend, problem, preset, watch
        self._blocks_per_machine = len(problem.limits) // problem.machines

    def partition(self, key: int) -> Int32s:
        # An even machine is the easiest to split. With one community too many, it must cut some.
        search = self._search(self._among_machines())
        machine_of = search.cycles.evened(search.partition(key), self._limits(slack_share=0), key)
        del search  # frees its nets
        return self._search(self._problem._replace(machine_of=machine_of)).partition(key)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        """A vertex that is new to its machine starts in the block of a neighbour."""
        (backend, problem), size = (self._backend, self._problem), self._blocks_per_machine
        machine_of = self._refined(self._among_machines(), labels // size, key)
        kept = backend.xp.where(labels // size == machine_of, labels, -1)
        if len(problem.graph.neighbours):
            labels = backend.place(problem.graph, kept, len(problem.limits), key)
        labels = backend.xp.where(
            problem.fixed < 0, machine_of * size + labels % size, problem.fixed
        )
        return self._refined(problem._replace(machine_of=machine_of), labels, key)

    def _search(self, problem: Problem) -> Search:
        return Search(self._backend, problem, self._preset, self._watch)

    def _refined(self, problem: Problem, labels: Int32s, key: int) -> Int32s:
        search = search_from_labels(self._backend, problem, self._preset, self._watch)
        return search.refine(labels, key)

    def _among_machines(self) -> Problem:
        problem = self._problem
        # A free vertex's -1 stays -1.
        machines = problem._replace(
            limits=self._limits(),
            floors=self._floors(),
            fixed=problem.fixed // self._blocks_per_machine,
            blocks_per_machine=None,
        )
        if problem.migration:
            old_blocks, sizes, voluntary = problem.migration
            shared = old_blocks // self._blocks_per_machine, sizes, int(voluntary * _MOVES_SHARE)
            machines = machines._replace(migration=Migration(*shared))
        return machines

    def _limits(self, slack_share: float = _SLACK_SHARE) -> Int64s:
        problem = self._problem
        by_machine = problem.limits.reshape(problem.machines, self._blocks_per_machine, -1)
        room = by_machine.sum(axis=1, dtype=object)  # Python's integers cannot overflow
        totals = [int(problem.loads[:, c].sum()) for c in range(room.shape[1])]
        shares = -(-room * totals // np.maximum(room.sum(axis=0), 1))
        limits = shares + (room - shares) * round(100 * slack_share) // 100
        return np.maximum(np.minimum(limits, totals).astype(np.int64), by_machine.max(axis=1))

    def _floors(self) -> Int64s:
        """As much above the sum of their devices' floors as the limits are below that of theirs."""
        problem = self._problem
        least = problem.floors.reshape(problem.machines, self._blocks_per_machine, -1).sum(axis=1)
        totals = np.array([int(problem.loads[:, c].sum()) for c in range(least.shape[1])], object)
        shares = least * totals // np.maximum(least.sum(axis=0), 1)
        return (shares - (shares - least) * round(100 * _SLACK_SHARE) // 100).astype(np.int64)
