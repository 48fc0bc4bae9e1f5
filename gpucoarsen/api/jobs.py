"""From the options that describe a job to its traffic model, if they go together."""

from gpucoarsen.errors import InputError
from gpucoarsen.graph.capacity import MAX_VERTICES
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.values import flag
from gpucoarsen.objectives.objective import Objective
from gpucoarsen.traffic.halo import Halo
from gpucoarsen.traffic.model import TrafficModel
from gpucoarsen.traffic.partial_sums import PartialSums


def traffic_of(graph: GraphData, objective: Objective, partial_sums: bool = False) -> TrafficModel:
    if objective.own_traffic:
        if flag(partial_sums, "partial_sums"):
            raise InputError(
                f"the objective {objective.name} does not depend on partial sums; "
                "choose mcv, exchange or volume"
            )
        graph.check_undirected(f"the objective {objective.name}")
        if 2 * graph.num_edges > MAX_VERTICES:
            raise InputError(
                f"the objective {objective.name} takes at most {MAX_VERTICES // 2:,} edges"
            )
        return objective.own_traffic
    if not flag(partial_sums, "partial_sums"):
        return Halo()
    if int(graph.sizes.min()) != 1 or int(graph.sizes.max()) != 1:
        raise InputError(
            "partial sums add up rows of one size, so they do not go with vertex sizes; "
            "Graph(graph, vertex_sizes=[1] * graph.num_vertices) drops those"
        )
    if graph.arcs and 2 * graph.num_vertices > MAX_VERTICES:
        raise InputError(f"partial sums take at most {MAX_VERTICES // 2:,} vertices with arcs")
    return PartialSums()
