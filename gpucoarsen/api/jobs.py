"""The traffic model of the job that a request describes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gpucoarsen.api.request import Request
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.arrays import Hops, Incidence, Int64s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import numbers_of
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.edge_types import bundles_of, fanouts_by_type
from gpucoarsen.graph.vertex_data.balance import Wish
from gpucoarsen.graph.vertex_data.labels import block_count
from gpucoarsen.graph.vertex_data.training_set import examples_of, training_set
from gpucoarsen.multilevel.objective import Objective
from gpucoarsen.objectives import CONNECTIVITY, OBJECTIVES
from gpucoarsen.traffic.halo import Halo
from gpucoarsen.traffic.hypergraph.messages import SharedPointsWithMessages
from gpucoarsen.traffic.hypergraph.model import SharedNets
from gpucoarsen.traffic.model import TrafficModel
from gpucoarsen.traffic.partial_sums import PartialSums
from gpucoarsen.traffic.sampling.model import SampledBatches


class Job(NamedTuple):
    traffic: TrafficModel
    wishes: tuple[Wish, ...] = ()  # what the job needs spread evenly, without being asked
    objective: Objective | None = None  # in place of the request's, if its figures differ
    edge_loads: Callable[[], Int64s] | None = None  # in place of the arcs into each vertex


def job_of(graph: GraphData, request: Request) -> Job:
    if graph.nets:
        return _hypergraph_job(graph, graph.nets, request)
    if own_traffic := OBJECTIVES[request.objective].own_traffic:
        _check_two_nets_each(graph.num_edges, "edges", f"the objective {request.objective}")
        return Job(own_traffic)
    if request.sampling:
        _check_two_nets_each(graph.num_vertices, "vertices", "sampling")
        return _sampling_job(graph, request, request.sampling)
    if request.partial_sums:
        _check_two_nets_each(graph.num_vertices if graph.arcs else 0, "vertices", "partial sums")
        targets = (
            None
            if request.targets is None
            else to_host(numbers_of(request.targets, "targets", block_count(graph, request.k)))
        )
        sums = PartialSums(None if targets is None else targets.astype("float64"))
        return Job(sums, edge_loads=partial(sums.first_work, graph.network))
    if request.ghosts and request.objective == "mcv":  # as with interface nodes, both ways count
        return Job(Halo(), objective=OBJECTIVES["exchange"])
    return Job(Halo())


def _hypergraph_job(graph: GraphData, nets: Incidence, request: Request) -> Job:
    model = SharedPointsWithMessages if request.message_cost else SharedNets
    objective, shared = (
        request.objective,
        partial(model, nets, graph.num_vertices, is_mesh=graph.mesh is not None),
    )
    if objective == "volume":
        return Job(shared(counted_once=False, costs_each_block=False), (), CONNECTIVITY)
    return Job(shared(counted_once=True, costs_each_block=objective != "cut"))


def _sampling_job(graph: GraphData, request: Request, sampling: Sampling) -> Job:
    train, n = training_set(graph, sampling.train), graph.num_vertices
    examples, is_typed = examples_of(graph, train, sampling.negatives), len(graph.edge_types) > 1
    deals_anew = sampling.like_dgl and request.targets is None
    traffic = SampledBatches(
        examples,
        Hops(fanouts_by_type(graph.edge_types, sampling.fanouts), resamples=sampling.like_dgl),
        min(sampling.batch_size, len(examples.owners)),
        bundles_of(n, graph.edge_types, graph.arcs is not None) if is_typed else None,
        (request.blocks_per_machine or 1) if deals_anew else None,
    )
    return Job(traffic, tuple(train.wishes(n)))


def _check_two_nets_each(count: int, things: str, option: str) -> None:
    """Nets are numbered in 32 bits, as vertices are."""
    if 2 * count > MAX_VERTICES:
        raise InputError(f"with {option}, the limit is {MAX_VERTICES // 2:,} {things}")
