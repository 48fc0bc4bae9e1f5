"""The CUDA backend: each stage's function, bound to the kernels on one device."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Concatenate

import numpy as np

from gpucoarsen.arrays import (
    COPYING,
    Array,
    Arrays,
    Constraints,
    Csr,
    Floats,
    Int32s,
    Int64s,
    is_on_device,
    map_arrays,
    to_host,
)
from gpucoarsen.backends.binding import BoundStage, Given
from gpucoarsen.backends.cuda import (
    conductance,
    contraction,
    contrast,
    device,
    forest,
    hypergraph,
    label_propagation,
    matching,
    merging,
    metrics,
    nets,
    partial_sums,
    placement,
    ratings,
    rows,
    sampling,
    smoothing,
    sparsification,
    vectors,
)
from gpucoarsen.backends.cuda.launch import FINE_GRAIN, USUAL_GRAIN, Grain, Launcher
from gpucoarsen.backends.cuda.refiner import CudaRefiner
from gpucoarsen.backends.cuda.trial import TRIAL
from gpucoarsen.backends.protocol import Backend, Outcome
from gpucoarsen.errors import BackendError

# A level with so few arcs or pins cannot fill a device, and is left to the host.
HOST_ENTRIES = 1_000_000
STAGES: list[str] = []  # the names of all that the device does


class _Launched(BoundStage[Given, Outcome]):
    """During a trial, each call goes through that."""

    def __set_name__(self, kind: type, name: str) -> None:
        self._name = name
        STAGES.append(name)

    def __get__(self, backend: object, kind: type | None = None) -> Callable[Given, Outcome]:
        stage, trial = super().__get__(backend, kind), TRIAL.get()
        return partial(trial.call, self._name, stage) if trial else stage


def _launched(stage: Callable[Concatenate[Launcher, Given], Outcome]) -> BoundStage[Given, Outcome]:
    return _Launched(stage, "launch")


class CudaBackend:
    download = staticmethod(to_host)
    sparsify = _launched(sparsification.sparsify)
    contrast = _launched(contrast.contrast)
    spanning_forest = _launched(forest.spanning_forest)
    cut_conductance = _launched(conductance.cut_conductance)
    path_minima = _launched(conductance.path_minima)
    algebraic_closeness = _launched(ratings.algebraic_closeness)
    rate = _launched(ratings.rate)
    prioritise = _launched(matching.prioritise)
    match = _launched(matching.match)
    pair_leaders = _launched(matching.pair_leaders)
    cluster_two_hop = _launched(matching.cluster_two_hop)
    propagate_labels = _launched(label_propagation.propagate_labels)
    prioritise_by_distance = _launched(merging.prioritise_by_distance)
    favourites = _launched(matching.favourites)
    component_leaders = _launched(merging.component_leaders)
    multiply = _launched(vectors.multiply)
    inner_products = _launched(vectors.inner_products)
    combine = _launched(vectors.combine)
    smooth = _launched(smoothing.smooth)
    number_clusters = _launched(contraction.number_clusters)
    contract = _launched(contraction.contract)
    sort_rows = _launched(contraction.sort_rows)
    sum_loads = _launched(metrics.sum_loads)
    measure = _launched(metrics.measure)
    measure_nets = _launched(hypergraph.measure_nets)
    join_pins = _launched(hypergraph.join_pins)
    hashes = _launched(rows.hashes)
    volume_nets = _launched(nets.volume_nets)
    cut_nets = _launched(nets.cut_nets)
    minimum_cover = _launched(partial_sums.minimum_cover)
    sum_nets = _launched(partial_sums.sum_nets)
    sample_batches = _launched(sampling.sample_batches)
    transpose = _launched(rows.transpose)
    sample_nets = _launched(nets.sample_nets)
    contract_nets = _launched(nets.contract_nets)
    place = _launched(placement.place)
    hops = _launched(placement.hops)
    refiner = _launched(CudaRefiner)

    def __init__(self, index: int, host: Backend, grain: Grain = USUAL_GRAIN) -> None:
        self.xp = device.import_cupy()
        if index >= device.count_gpus():
            raise BackendError(f"there is no cuda:{index}; nvidia-smi -L lists the GPUs")
        self.name = f"cuda:{index}"
        self.index, self._host, self._grain = index, host, grain

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._host.session(), device.opened(self.xp, self.index, self._grain) as self.launch:
            try:
                yield
            finally:
                rows.forget_arcs(self.launch)
                if trial := TRIAL.get():
                    trial.note_memory(self.xp)

    def finely_grained(self, host: Backend) -> "CudaBackend":
        """The same device, for checking its stages on small graphs."""
        return CudaBackend(self.index, host, FINE_GRAIN)

    def describe(self) -> str:
        return device.describe(self.xp, self.index)

    def upload(self, arrays: Arrays) -> Arrays:
        return map_arrays(self._uploaded, arrays)

    def detached(self, array: Array) -> Array:
        # The array may lie in a large block of the pool, and would keep all of that allocated.
        self.xp.get_default_memory_pool().free_all_blocks()
        return array.copy()

    def eigenpairs(self, matrix: Floats) -> tuple[Floats, Floats]:
        return self._host.eigenpairs(matrix)

    def postprocess(
        self,
        graph: Csr,
        sizes: Int64s,
        constraints: Constraints,
        labels: Int32s,
        rounds: int,
        key: int,
    ) -> Int32s:
        return self._host.postprocess(graph, sizes, constraints, labels, rounds, key)

    def synchronise(self) -> None:
        self.xp.cuda.get_current_stream().synchronize()

    def suited_to(self, entries: int) -> Backend:
        trial = TRIAL.get()
        return self._host if entries <= (trial.host_entries if trial else HOST_ENTRIES) else self

    def each(
        self, task: Callable[[Any], Outcome], items: Iterable[Any], entries: int
    ) -> list[Outcome]:
        return [task(item) for item in items]

    def _uploaded(self, array: Array) -> Array:
        if is_on_device(array):
            return self.xp.asarray(array)
        # CuPy's `asarray` would stage it in pinned memory, which its pool then keeps.
        uploaded = self.xp.empty(array.shape, array.dtype)
        with COPYING.get()("to the device", array.nbytes):
            uploaded.set(np.ascontiguousarray(array))
        return uploaded
