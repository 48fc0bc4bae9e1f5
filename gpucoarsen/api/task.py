"""A request joined with its graph: all that the search needs, and all that a result reports on."""

from collections.abc import Sequence
from typing import NamedTuple

from gpucoarsen.api.jobs import job_of
from gpucoarsen.api.offers import Feature, check_offered
from gpucoarsen.api.request import Request
from gpucoarsen.arrays import to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.meshes.building import with_neighbours
from gpucoarsen.graph.vertex_data.balance import Balance, Wish, balance_of
from gpucoarsen.graph.vertex_data.labels import block_count, fixed_blocks, layout_of
from gpucoarsen.multilevel.problem import NONE_FIXED, Problem
from gpucoarsen.objectives import OBJECTIVES


class Task(NamedTuple):
    graph: GraphData
    request: Request
    balance: Balance
    problem: Problem


def edge_columns(balance: Balance) -> list[int]:
    return [column for column, name in enumerate(balance.loads.names) if name == "edges"]


def task_of(graph: GraphData, request: Request, more_wishes: Sequence[Wish] = ()) -> Task:
    """Raises if the graph and the options do not go together."""
    graph = with_neighbours(graph, request.ghosts, request.message_cost > 0)
    k, job = block_count(graph, request.k), job_of(graph, request)
    wishes = *job.wishes, *more_wishes
    layout = layout_of(request.k)
    balance = balance_of(
        graph,
        layout,
        request.balance,
        request.imbalance,
        request.targets,
        request.underload,
        wishes,
    )
    if job.edge_loads and (columns := edge_columns(balance)):
        values = to_host(balance.loads.values).copy()
        values[:, columns] = job.edge_loads()[:, None]
        balance = balance._replace(loads=balance.loads._replace(values=graph.beside(values)))
    of_graph = {
        Feature.HYPERGRAPH: graph.nets is not None and not graph.mesh,
        Feature.MESH: graph.mesh is not None,
        Feature.DIRECTED: graph.is_directed,
        Feature.VERTEX_SIZES: int(graph.sizes.min()) != 1 or int(graph.sizes.max()) != 1,
        Feature.CONSTRAINTS: len(balance.loads.names) > 1,
    }
    check_offered(request.features | {feature for feature, has in of_graph.items() if has})
    if request.objective == "cut" and graph.own_weights and graph.own_weights.is_signed:
        raise InputError(
            "the objective cut needs edge weights that are not negative. Give their absolute "
            "values, or count the edges with --weight none, or weight=None"
        )
    if request.objective == "cut" and request.ghosts == "points":
        raise InputError("the objective cut counts faces, so it does not go with ghosts by points")
    problem = Problem(
        graph.network,
        balance.loads.values,
        balance.limits,
        balance.floors,
        job.traffic,
        job.objective or OBJECTIVES[request.objective],
        fixed=NONE_FIXED if request.fixed is None else fixed_blocks(graph, request.fixed, k),
        blocks_per_machine=request.blocks_per_machine,
        floors_are_limits=balance.floors_are_limits,
        connected=bool(request.connected),
        message_cost=int(request.message_cost),
    )
    return Task(graph, request, balance, problem)
