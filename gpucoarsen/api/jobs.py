"""From the options that describe a job to its traffic model, if they go together."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.api.sampling import Sampling
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import flag
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.graph.vertex_data.training_set import training_set
from gpucoarsen.objectives.objective import Objective
from gpucoarsen.traffic.halo import Halo
from gpucoarsen.traffic.model import TrafficModel
from gpucoarsen.traffic.partial_sums import PartialSums
from gpucoarsen.traffic.sampling import SampledBatches


class Job(NamedTuple):
    traffic: TrafficModel
    objective: Objective
    option: str | None = None  # what messages call the option that chose the model
    wishes: tuple[Wish, ...] = ()  # what the job needs spread evenly, without being asked


def job_of(
    graph: GraphData,
    objective: Objective,
    partial_sums: bool = False,
    sampling: Sampling | None = None,
) -> Job:
    if flag(partial_sums, "partial_sums") and sampling is not None:
        raise InputError("sampling fetches single rows, so it does not go with partial sums")
    option = "partial sums" if partial_sums else None if sampling is None else "sampling"
    if objective.own_traffic:
        _check_own_traffic(graph, objective.name, option)
        return Job(objective.own_traffic, objective)
    if not option:
        return Job(Halo(), objective)
    if int(graph.sizes.min()) != 1 or int(graph.sizes.max()) != 1:
        raise InputError(
            f"vertex sizes do not go with {option}, whose rows all count alike; "
            "Graph(graph, vertex_sizes=[1] * graph.num_vertices) drops them"
        )
    # Both models have two nets for each vertex to begin with.
    if (graph.arcs or sampling) and 2 * graph.num_vertices > MAX_VERTICES:
        raise InputError(f"with {option}, the limit is {MAX_VERTICES // 2:,} vertices")
    if sampling is None:
        return Job(PartialSums(), objective, option)
    if not isinstance(sampling, Sampling):
        raise InputError(f"sampling must be a gpucoarsen.Sampling, not a {type(sampling).__name__}")
    train, n = training_set(graph, sampling.train), graph.num_vertices
    fanouts = tuple(n if fanout < 0 else min(fanout, n) for fanout in sampling.fanouts)
    seeds = np.flatnonzero(train.vertices).astype(np.int32)
    traffic = SampledBatches(seeds, fanouts, min(sampling.batch_size, n))
    return Job(traffic, objective, option, tuple(map(Wish, train.loads())))


def _check_own_traffic(graph: GraphData, name: str, option: str | None) -> None:
    if option:
        raise InputError(
            f"the objective {name} does not depend on {option}; choose mcv, exchange or volume"
        )
    graph.check_undirected(f"the objective {name}")
    if 2 * graph.num_edges > MAX_VERTICES:
        raise InputError(f"the objective {name} takes at most {MAX_VERTICES // 2:,} edges")
