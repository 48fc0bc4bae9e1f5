"""Each block trains on mini-batches, and fetches the rows that neighbour sampling meets.

The search gets nets from a rehearsal of a few epochs. The figures come from other samples, with
each block's own batches, so they do not flatter a partition that suits only the rehearsal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from gpucoarsen.arrays import (
    Array,
    Batches,
    Digraph,
    Floats,
    Int32s,
    Int64s,
    Nets,
    Network,
    Rows,
    Totals,
    to_host,
)
from gpucoarsen.backends.choice import on_the_host
from gpucoarsen.backends.protocol import FULL_SHARE, TrafficStages
from gpucoarsen.jit.rows import hashes
from gpucoarsen.randomness import Stage, derive
from gpucoarsen.traffic.model import TrafficModel, machines_of
from gpucoarsen.traffic.plan import Plan

# As many epochs are rehearsed as give so many pins for each arc and vertex, but at least one.
_PINS_PER_ENTRY, _LEAST_PINS, _MOST_EPOCHS = 2, 2**17, 16
# This bounds the memory. If one epoch has more pins, only a random share of its nets is kept.
MOST_PINS = 2**26
# This bounds the time. Below it, only some of the training vertices are rehearsed.
_LEAST_SHARE = 1 / 16
# A rehearsal misses many vertices that other epochs meet. The nets of a halo swap keep those with
# their neighbours. Each weighs 1, and each rehearsed net this much.
REHEARSED_WEIGHT = 4
_PILOT_SEEDS = 256  # they show how many vertices a seed meets
# The figures are the mean of as many epochs as give a block so many seeds.
_MEASURED_SEEDS = 1000


@dataclass(frozen=True, eq=False)
class SampledBatches(TrafficModel):
    train: Int32s  # on the host: the training vertices
    fanouts: tuple[int, ...]  # the first hop's first. None is negative
    batch_size: int

    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        arcs, key = network.all_arcs, derive(0, Stage.REHEARSAL)
        entries = len(arcs.predecessors.entries) + len(network.sizes)
        wanted_pins = min(max(_PINS_PER_ENTRY * entries, _LEAST_PINS), MOST_PINS)
        reach = self._reach(backend, arcs.predecessors, key)
        most_seeds = max(int(MOST_PINS / _LEAST_SHARE) // reach, 1)
        train = _dealt(self.train, 1, 1, derive(key, 0)).entries[:most_seeds]
        epoch_pins = reach * len(train)
        epochs = min(max(wanted_pins // epoch_pins, 1), _MOST_EPOCHS)
        share = min(max(FULL_SHARE * MOST_PINS // epoch_pins, 1), FULL_SHARE)
        steps = _dealt(train, epochs, k * self.batch_size, key)
        return sampling_nets(backend, arcs, steps, self.fanouts, key, share)

    def measure(
        self, backend: TrafficStages, network: Network, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        return self.measure_machines(backend, network, loads, labels, k, 1)

    def measure_machines(
        self,
        backend: TrafficStages,
        network: Network,
        loads: Int64s,
        labels: Int32s,
        k: int,
        blocks_per_machine: int,
    ) -> tuple[Totals, int]:
        """Each device fetches for its own batches, so a machine may get a row several times."""
        arcs, machines = network.all_arcs, k // blocks_per_machine
        totals, cut = backend.measure(
            arcs, network.sizes, loads, labels // blocks_per_machine, machines
        )
        volumes, halos = np.zeros((2, machines))
        for machine, rows in self.foreign_rows(backend, network, labels, k, blocks_per_machine):
            volumes += rows
            halos[machine] += rows.sum()
        volumes, halos = np.rint([volumes, halos]).astype(np.int64)
        return totals._replace(volumes=volumes, halos=halos), cut

    def plan(self, network: Network, labels: Int32s, k: int, blocks_per_machine: int = 1) -> Plan:
        return _SampledPlan(self, network, labels, k, blocks_per_machine)

    def foreign_rows(
        self,
        backend: TrafficStages,
        network: Network,
        labels: Int32s,
        k: int,
        blocks_per_machine: int,
    ) -> Iterator[tuple[int, Array]]:
        """For each block: its machine, and the rows per epoch that it takes from each other one."""
        for block, rows in enumerate(self._fetches(backend, network, labels, k)):
            machine, by_machine = block // blocks_per_machine, rows.reshape(-1, blocks_per_machine)
            by_machine[machine] = 0
            yield machine, by_machine.sum(axis=1)

    def _fetches(
        self, backend: TrafficStages, network: Network, labels: Int32s, k: int
    ) -> Iterator[Array]:
        """For each block in turn: the rows per epoch that it takes from each block, itself too."""
        tails, homes = network.all_arcs.predecessors, backend.download(labels)[self.train]
        ends = np.cumsum(np.bincount(homes, minlength=k))
        most_met = self.batch_size * prod(1 + fanout for fanout in self.fanouts)
        at_once = max(MOST_PINS // 4 // min(most_met, len(labels)), 1)
        for seeds in np.split(self.train[np.argsort(homes, kind="stable")], ends[:-1]):
            epochs = min(-(-_MEASURED_SEEDS // max(len(seeds), 1)), _MOST_EPOCHS)
            key, rows = derive(0, Stage.TRIAL, *seeds[:1]), np.zeros(k, np.int64)
            offsets, entries = _dealt(seeds, epochs, self.batch_size, key)
            for first in range(0, len(offsets) - 1, at_once):
                own = offsets[first : first + at_once + 1]
                keys = hashes(key, np.arange(first, first + len(own) - 1))
                batches = backend.upload(
                    Batches(Rows(own - own[0], entries[own[0] : own[-1]]), keys)
                )
                met = backend.sample_batches(tails, batches, self.fanouts, FULL_SHARE).entries
                rows += backend.download(backend.xp.bincount(labels[met], minlength=k))
            yield rows / epochs

    def _reach(self, backend: TrafficStages, tails: Rows, key: int) -> int:
        """About how many vertices one seed meets."""
        seeds = _dealt(self.train, 1, 1, key).entries[:_PILOT_SEEDS]
        pilot = Batches(Rows(np.arange(len(seeds) + 1), seeds), hashes(key, seeds))
        met = backend.sample_batches(tails, backend.upload(pilot), self.fanouts, FULL_SHARE)
        return -(-len(met.entries) // len(seeds))


class _SampledPlan(Plan):
    """Its traffic is that of the batches. Its halos are still those of a swap of whole halos."""

    estimated = True

    def __init__(
        self,
        model: SampledBatches,
        network: Network,
        labels: Int32s,
        k: int,
        blocks_per_machine: int,
    ) -> None:
        super().__init__(network, machines_of(labels, blocks_per_machine), k // blocks_per_machine)
        self._model, self._trainers, self._blocks_per_machine = model, labels, blocks_per_machine

    def traffic(self, pooled: int = 1) -> Floats:
        traffic, size = self._no_traffic(pooled), self._blocks_per_machine
        partition = to_host(self._network), to_host(self._trainers), self.k * size
        with on_the_host() as backend:
            for machine, rows in self._model.foreign_rows(backend, *partition, size):
                np.add.at(traffic[:, machine // pooled], np.arange(self.k) // pooled, rows)
        return traffic


def sampling_nets(
    backend: TrafficStages,
    arcs: Digraph,
    steps: Rows,
    fanouts: tuple[int, ...],
    key: int,
    share: int,
) -> Nets:
    """The rehearsed nets, and those of a halo swap. `steps` has each step's seeds, on the host."""
    xp, n = backend.xp, len(arcs.successors.offsets) - 1
    owned, pins = _rehearsed(backend, arcs.predecessors, steps, fanouts, key, share)
    count, (offsets, heads) = len(pins.offsets) - 1, arcs.successors
    # Each vertex appears twice as an owner. Contraction joins the two, and merges equal nets.
    owned = xp.concatenate([owned, xp.arange(count + 1, count + n + 1)])
    offsets = xp.concatenate([pins.offsets, offsets[1:] + len(pins.entries)])
    pins, weights = (
        Rows(offsets, xp.concatenate([pins.entries, heads])),
        xp.full(count + n, 1, "int64"),
    )
    weights[:count] = REHEARSED_WEIGHT
    unmerged = Nets(owned, weights, xp.empty(0, "int64"), pins, incident=pins, mutual=False)
    return backend.contract_nets(unmerged, xp.concatenate([xp.arange(n, dtype="int32")] * 2), n)


def _rehearsed(
    backend: TrafficStages, tails: Rows, steps: Rows, fanouts: tuple[int, ...], key: int, share: int
) -> tuple[Int64s, Rows]:
    """For each vertex and step, a net of the step's seeds that meet it: `owned` and `pins`."""
    xp, n, seeds = backend.xp, len(tails.offsets) - 1, steps.entries
    step_of = np.repeat(np.arange(len(steps.offsets) - 1, dtype=np.int32), np.diff(steps.offsets))
    singles = backend.upload(Batches(Rows(np.arange(len(seeds) + 1), seeds), hashes(key, step_of)))
    visits = backend.transpose(backend.sample_batches(tails, singles, fanouts, share), n)
    # A net begins wherever the vertex or the step changes.
    step_of, begins = (
        backend.upload(step_of)[visits.entries],
        xp.zeros(len(visits.entries) + 1, "bool"),
    )
    begins[1:-1] = step_of[1:] != step_of[:-1]
    begins[visits.offsets] = True
    pins = Rows(xp.flatnonzero(begins), singles.seeds.entries[visits.entries])
    return xp.searchsorted(pins.offsets, visits.offsets), pins


def _dealt(vertices: Int32s, epochs: int, size: int, key: int) -> Rows:
    """The vertices, shuffled for each epoch, in rows of at most this size."""
    count = len(vertices)
    lots = hashes(derive(key, -1), np.arange(epochs * count)).reshape(epochs, count)
    starts = np.arange(epochs)[:, None] * count + np.arange(0, count, size)
    return Rows(
        np.append(starts, epochs * count), vertices[np.argsort(lots, kind="stable")].reshape(-1)
    )
