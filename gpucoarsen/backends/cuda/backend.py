"""The CUDA backend: each stage's function, bound to the kernels on one device."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from gpucoarsen.arrays import Array, Constraints, Csr, map_arrays, to_host
from gpucoarsen.backends.cuda import (
    conductance,
    contraction,
    contrast,
    device,
    forest,
    matching,
    metrics,
    nets,
    ratings,
)
from gpucoarsen.backends.cuda.refiner import CudaRefiner
from gpucoarsen.backends.protocol import Backend, Outcome
from gpucoarsen.errors import BackendError

# Below so many pins, a sub-round's launches should cost more than the host's work. An estimate.
HOST_ENTRIES = 1_000_000


def _launched(stage: Callable[..., Any]) -> Any:
    return property(lambda backend: partial(stage, backend.launch))


class CudaBackend:
    download = staticmethod(to_host)
    contrast = _launched(contrast.contrast)
    spanning_forest = _launched(forest.spanning_forest)
    cut_conductance = _launched(conductance.cut_conductance)
    path_minima = _launched(conductance.path_minima)
    algebraic_closeness = _launched(ratings.algebraic_closeness)
    rate = _launched(ratings.rate)
    prioritise = _launched(matching.prioritise)
    match = _launched(matching.match)
    pair_leaders = _launched(matching.pair_leaders)
    gather_leftovers = _launched(matching.gather_leftovers)
    number_clusters = _launched(contraction.number_clusters)
    contract = _launched(contraction.contract)
    sum_loads = _launched(metrics.sum_loads)
    measure = _launched(metrics.measure)
    volume_nets = _launched(nets.volume_nets)
    cut_nets = _launched(nets.cut_nets)
    sample_nets = _launched(nets.sample_nets)
    contract_nets = _launched(nets.contract_nets)
    refiner = _launched(CudaRefiner)

    def __init__(self, index: int, host: Backend) -> None:
        self.xp = device.import_cupy()
        if index >= device.count_gpus():
            raise BackendError(f"there is no cuda:{index}; nvidia-smi -L lists the GPUs")
        self.name = f"cuda:{index}"
        self._index, self._host = index, host

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._host.session(), device.opened(self.xp, self._index) as self.launch:
            yield

    def describe(self) -> str:
        return device.describe(self.xp, self._index)

    def upload(self, arrays: Any) -> Any:
        return map_arrays(self.xp.asarray, arrays)

    def sort_rows(self, graph: Csr) -> Csr:
        return graph  # `contract` sorts anyway

    def postprocess(
        self, graph: Csr, sizes: Array, rules: Constraints, labels: Array, rounds: int, key: int
    ) -> Array:
        return self._host.postprocess(graph, sizes, rules, labels, rounds, key)

    def synchronise(self) -> None:
        self.xp.cuda.get_current_stream().synchronize()

    def suited_to(self, entries: int) -> Backend:
        return self._host if entries <= HOST_ENTRIES else self

    def each(self, task: Callable[[Any], Outcome], items: Iterable[Any]) -> list[Outcome]:
        return [task(item) for item in items]
