"""The traffic of sampled mini-batches.

The search gets nets from a rehearsal. The figures come from other samples, with each block's own
batches, so they do not flatter a partition that suits only the rehearsal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from gpucoarsen.arrays import (
    Batches,
    Bundles,
    Floats,
    Hops,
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
from gpucoarsen.traffic.sampling.dealing import dealt_by_dgl
from gpucoarsen.traffic.sampling.examples import Examples, shuffled
from gpucoarsen.traffic.sampling.rehearsal import rehearse

# The figures are the mean of as many epochs as give a block so many examples.
_MEASURED_EXAMPLES, _MOST_EPOCHS = 1000, 16
# The same for the rows to cache. Telling single rows apart takes more than estimating their sum.
_CACHE_EXAMPLES, _LEAST_CACHE_EPOCHS, _MOST_CACHE_EPOCHS = 200_000, 8, 128
_MOST_MET = 2**24  # by the batches that are sampled in one call


@dataclass(frozen=True, eq=False)
class SampledBatches(TrafficModel):
    """Its arrays are on the host."""

    examples: Examples
    hops: Hops
    batch_size: int
    typed_bundles: Bundles | None = None  # if the graph has several edge types
    # If DistDGL deals the examples anew: the trainers of each machine. Otherwise each block trains
    # on the examples that it owns.
    dgl_trainers: int | None = None

    def nets(self, backend: TrafficStages, network: Network, k: int) -> Nets:
        rule = self._bundles(backend, network), backend.upload(self.hops)
        successors = network.all_arcs.successors
        return rehearse(backend, successors, *rule, self.examples, k * self.batch_size)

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
        machine_of, machines = machines_of(labels, blocks_per_machine), k // blocks_per_machine
        totals, cut = backend.measure(network.all_arcs, network.sizes, loads, machine_of, machines)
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
    ) -> Iterator[tuple[int, Floats]]:
        """For each block: its machine, and the rows per epoch that it takes from each other one."""
        bundles = self._bundles(backend, network)
        for block, own in enumerate(self.examples_by_block(backend.download(labels), k)):
            epochs = min(-(-_MEASURED_EXAMPLES // max(len(own), 1)), _MOST_EPOCHS)
            rows = np.zeros(k, np.int64)
            key = derive(0, Stage.TRIAL, *self.examples.owners[own[:1]])
            for met in self._met(backend, bundles, own, epochs, key):
                rows += backend.download(backend.xp.bincount(labels[met], minlength=k))
            machine, by_machine = block // blocks_per_machine, rows.reshape(-1, blocks_per_machine)
            by_machine[machine] = 0
            yield machine, by_machine.sum(axis=1) / epochs

    def fetches_per_epoch(self, backend: TrafficStages, network: Network, own: Int32s) -> Floats:
        """For each vertex: how many of an epoch's batches of these examples meet it."""
        epochs = _CACHE_EXAMPLES // max(len(own), 1)
        epochs = min(max(epochs, _LEAST_CACHE_EPOCHS), _MOST_CACHE_EPOCHS)
        counts, key = np.zeros(len(network.sizes)), derive(0, Stage.CACHE, *own[:1])
        for met in self._met(backend, self._bundles(backend, network), own, epochs, key):
            counts += np.bincount(backend.download(met), minlength=len(counts))
        return counts / epochs

    def examples_by_block(self, labels: Int32s, k: int) -> list[Int32s]:
        trainers = labels[self.examples.owners]
        if self.dgl_trainers:
            trainers = dealt_by_dgl(self.examples, labels, k, self.dgl_trainers)
        order = np.argsort(trainers, kind="stable").astype(np.int32)
        return np.split(order, np.cumsum(np.bincount(trainers, minlength=k))[:-1])

    def _bundles(self, backend: TrafficStages, network: Network) -> Bundles:
        if self.typed_bundles:
            return backend.upload(self.typed_bundles)
        xp, n = backend.xp, len(network.sizes)
        firsts = xp.arange(n + 1, dtype="int64")
        return Bundles(firsts, xp.zeros(n, "int32"), network.all_arcs.predecessors)

    def _met(
        self, backend: TrafficStages, bundles: Bundles, own: Int32s, epochs: int, key: int
    ) -> Iterator[Int32s]:
        """The vertices that each batch of these examples meets, some batches at a time."""
        (offsets, order), hops = shuffled(own, epochs, self.batch_size, key), self.hops
        most_met = self.batch_size * (2 + self.examples.negatives)
        most_met *= prod(1 + sum(fanouts) for fanouts in hops.fanouts.tolist())
        at_once = max(_MOST_MET // min(most_met, len(bundles.firsts)), 1)
        for first in range(0, len(offsets) - 1, at_once):
            bounds = offsets[first : first + at_once + 1]
            seeds = self.examples.seeds(order[bounds[0] : bounds[-1]], derive(key, -3, first))
            rows = Rows((bounds - bounds[0]) * seeds.shape[1], seeds.reshape(-1))
            batches = Batches(rows, hashes(key, np.arange(first, first + len(bounds) - 1)))
            on_device = backend.upload(batches), backend.upload(hops)
            yield backend.sample_batches(bundles, *on_device, FULL_SHARE).entries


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
        partition = self._host_network, to_host(self._trainers), self.k * size
        with on_the_host() as backend:
            for machine, rows in self._model.foreign_rows(backend, *partition, size):
                np.add.at(traffic[:, machine // pooled], np.arange(self.k) // pooled, rows)
        return traffic

    @cached_property
    def messages(self) -> Int64s:
        size, heard = self._blocks_per_machine, [set[int]() for _ in range(self.k)]
        partition = self._host_network, to_host(self._trainers), self.k * size
        with on_the_host() as backend:
            for machine, rows in self._model.foreign_rows(backend, *partition, size):
                heard[machine].update(np.flatnonzero(rows).tolist())
        senders = np.fromiter((sender for own in heard for sender in own), np.int64)
        return np.array([np.bincount(senders, minlength=self.k), [len(own) for own in heard]])

    def hot_rows(self, block: int, count: int) -> Int64s:
        size, network = self._blocks_per_machine, self._host_network
        by_trainer = self._model.examples_by_block(to_host(self._trainers), self.k * size)
        with on_the_host() as backend:
            trainers = by_trainer[block * size : (block + 1) * size]
            fetches = np.sum(
                [self._model.fetches_per_epoch(backend, network, own) for own in trainers], axis=0
            )
        foreign = np.flatnonzero((fetches > 0) & (self.labels != block))
        # Of two rows that were met equally often, the one with more arcs has the better chances.
        degrees = np.diff(self.arcs.successors.offsets)[foreign]
        return foreign[np.lexsort((-degrees, -fetches[foreign]))[:count]]

    @cached_property
    def _host_network(self) -> Network:
        return to_host(self._network)
