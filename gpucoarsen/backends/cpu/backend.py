"""The threaded CPU backend: each stage's function, bound to this call's threads."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing
from typing import Any, Concatenate

import numpy as np

from gpucoarsen.arrays import ArrayModule, Rows, to_host
from gpucoarsen.backends.binding import BoundStage, Given
from gpucoarsen.backends.cpu import (
    conductance,
    contraction,
    contrast,
    forest,
    hypergraph,
    label_propagation,
    matching,
    merging,
    metrics,
    nets,
    partial_sums,
    placement,
    postprocessing,
    ratings,
    sampling,
    smoothing,
    sparsification,
    two_hop,
    vectors,
)
from gpucoarsen.backends.cpu.refinement.refiner import CpuRefiner
from gpucoarsen.backends.protocol import Backend, Outcome
from gpucoarsen.jit.rows import hashes, sum_loads, transpose
from gpucoarsen.jit.workers import GRAIN, Workers


def _threaded(stage: Callable[Concatenate[Workers, Given], Outcome]) -> BoundStage[Given, Outcome]:
    return BoundStage(stage, "workers")


class CpuBackend:
    name = "cpu"
    xp: ArrayModule = np

    upload = download = detached = staticmethod(to_host)
    sparsify = _threaded(sparsification.sparsify)
    contrast = _threaded(contrast.contrast)
    spanning_forest = _threaded(forest.spanning_forest)
    cut_conductance = _threaded(conductance.cut_conductance)
    path_minima = _threaded(conductance.path_minima)
    algebraic_closeness = _threaded(ratings.algebraic_closeness)
    rate = _threaded(ratings.rate)
    prioritise = _threaded(ratings.prioritise)
    match = _threaded(matching.match)
    propagate_labels = _threaded(label_propagation.propagate_labels)
    pair_leaders = staticmethod(matching.pair_leaders)
    cluster_two_hop = _threaded(two_hop.cluster_two_hop)
    prioritise_by_distance = _threaded(merging.prioritise_by_distance)
    favourites = _threaded(merging.favourites)
    component_leaders = staticmethod(merging.component_leaders)
    multiply = _threaded(vectors.multiply)
    inner_products = _threaded(vectors.inner_products)
    combine = _threaded(vectors.combine)
    eigenpairs = staticmethod(vectors.eigenpairs)
    smooth = _threaded(smoothing.smooth)
    number_clusters = staticmethod(contraction.number_clusters)
    contract = _threaded(contraction.contract)
    sort_rows = _threaded(contraction.sort_rows)
    sum_loads = staticmethod(sum_loads)
    measure = _threaded(metrics.measure)
    measure_nets = _threaded(hypergraph.measure_nets)
    join_pins = _threaded(hypergraph.join_pins)
    hashes = staticmethod(hashes)
    volume_nets = staticmethod(nets.volume_nets)
    cut_nets = _threaded(nets.cut_nets)
    minimum_cover = _threaded(partial_sums.minimum_cover)
    sum_nets = _threaded(partial_sums.sum_nets)
    sample_batches = _threaded(sampling.sample_batches)
    sample_nets = _threaded(nets.sample_nets)
    contract_nets = _threaded(nets.contract_nets)
    refiner = _threaded(CpuRefiner)
    place = staticmethod(placement.place)
    hops = staticmethod(placement.hops)
    postprocess = staticmethod(postprocessing.postprocess)

    def __init__(self, threads: int, grain: int = GRAIN) -> None:
        self.workers = Workers(threads, grain)

    def session(self) -> AbstractContextManager[Any]:
        return closing(self.workers)

    def transpose(self, rows: Rows, columns: int) -> Rows:
        return transpose(self.workers, rows, columns)[0]

    def synchronise(self) -> None:
        pass

    def suited_to(self, entries: int) -> Backend:
        return self

    def each(
        self, task: Callable[[Any], Outcome], items: Iterable[Any], entries: int
    ) -> list[Outcome]:
        # Small tasks are mostly Python, which holds the GIL.
        if self.workers.share(2 * entries) == 1:
            return [task(item) for item in items]
        return self.workers.map(task, items)
