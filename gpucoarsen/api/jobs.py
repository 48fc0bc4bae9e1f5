"""The traffic model of the job that a request describes."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.api.request import Request
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.graph.vertex_data.training_set import training_set
from gpucoarsen.objectives import OBJECTIVES
from gpucoarsen.traffic.halo import Halo
from gpucoarsen.traffic.model import TrafficModel
from gpucoarsen.traffic.partial_sums import PartialSums
from gpucoarsen.traffic.sampling import SampledBatches


class Job(NamedTuple):
    traffic: TrafficModel
    wishes: tuple[Wish, ...] = ()  # what the job needs spread evenly, without being asked


def job_of(graph: GraphData, request: Request) -> Job:
    if own_traffic := OBJECTIVES[request.objective].own_traffic:
        _check_two_nets_each(graph.num_edges, "edges", f"the objective {request.objective}")
        return Job(own_traffic)
    if request.sampling:
        _check_two_nets_each(graph.num_vertices, "vertices", "sampling")
        return _sampling_job(graph, request.sampling)
    if request.partial_sums:
        _check_two_nets_each(graph.num_vertices if graph.arcs else 0, "vertices", "partial sums")
        return Job(PartialSums())
    return Job(Halo())


def _sampling_job(graph: GraphData, sampling: Sampling) -> Job:
    train, n = training_set(graph, sampling.train), graph.num_vertices
    fanouts = tuple(n if fanout < 0 else min(fanout, n) for fanout in sampling.fanouts)
    seeds = np.flatnonzero(train.vertices).astype(np.int32)
    traffic = SampledBatches(seeds, fanouts, min(sampling.batch_size, n))
    return Job(traffic, tuple(map(Wish, train.loads())))


def _check_two_nets_each(count: int, things: str, option: str) -> None:
    """Nets are numbered in 32 bits, as vertices are."""
    if 2 * count > MAX_VERTICES:
        raise InputError(f"with {option}, the limit is {MAX_VERTICES // 2:,} {things}")
