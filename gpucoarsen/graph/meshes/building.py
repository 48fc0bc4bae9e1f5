"""From a mesh to its hypergraph, and to the graphs of its cells."""

import logging
from dataclasses import replace

import numpy as np

from gpucoarsen.arrays import Csr, Digraph, Rows
from gpucoarsen.errors import InputError
from gpucoarsen.graph.building.merging import merge_arcs
from gpucoarsen.graph.cell_kinds import CORNERS
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.checks.values import integers_of, whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import check_hypergraph_size, from_clean_nets, numbered
from gpucoarsen.graph.mesh import Mesh
from gpucoarsen.graph.meshes.neighbours import (
    Pairs,
    cells_around,
    distinct,
    sharing_a_face,
    sharing_a_point,
)
from gpucoarsen.jit.rows import NO_VALUES


def hypergraph_of(mesh: Mesh) -> GraphData:
    """It checks the mesh, so that compiled code can trust it."""
    if mesh.dimension < 0:
        raise InputError("the mesh has no cells")
    offsets, entries = mesh.cells
    if (is_short := np.diff(offsets) < CORNERS[mesh.kinds]).any():
        raise InputError(f"cell {is_short.argmax():,} has too few points for its kind")
    for faces in mesh.polyhedra[:1] if mesh.polyhedra else ():
        integers_of(faces.entries, "the faces' points", 0, len(mesh.points))
    entries = integers_of(entries, "the cells' points", 0, len(mesh.points)).astype(np.int32)
    mesh = replace(mesh, cells=mesh.cells._replace(entries=entries))
    if lower := len(mesh.kinds) - len(mesh.highest):
        logging.getLogger("gpucoarsen").warning(
            "left out %s cells of a lower dimension, which get no line in a partition", f"{lower:,}"
        )
    (offsets, points), n = mesh.highest_cells(), len(mesh.highest)
    used, nets = numbered(points)
    check_hypergraph_size(n, len(used), len(nets))
    found = from_clean_nets(n, cells_around(distinct(Rows(offsets, nets)), len(used)))
    net_ids = used.astype(np.int64) if mesh.point_ids is None else mesh.point_ids[used]
    return replace(found, net_ids=net_ids, mesh=mesh)


def with_common_points(graph: GraphData, count: int | None) -> GraphData:
    if count is None:
        return graph
    if not graph.mesh:
        raise InputError("--ncommon says which cells of a mesh share a face, but this is no mesh")
    count = whole_number(count, "--ncommon", 1, MAX_VERTICES)
    return replace(graph, mesh=replace(graph.mesh, common_points=count))


def with_neighbours(graph: GraphData, ghosts: str | None, has_messages: bool = False) -> GraphData:
    """A mesh's edges join the cells that share a face. With ghosts, it is a graph.

    Where ghosts or messages pass through points, its arcs join the cells that share one.
    """
    if not (mesh := graph.mesh):
        if ghosts:
            raise InputError("ghosts are the cells of a mesh, but this is no mesh")
        return graph
    graph = replace(graph, csr=_graph_of(graph, sharing_a_face(mesh)))
    if ghosts == "points" or (has_messages and not ghosts):
        graph = replace(graph, arcs=Digraph.both_ways(_graph_of(graph, sharing_a_point(mesh))))
    if not ghosts:
        return graph
    return replace(graph, nets=None, net_ids=None, own_net_weights=None, edge_scale=1)


def _graph_of(graph: GraphData, pairs: Pairs) -> Csr:
    tails, heads = pairs
    is_proper = tails != heads
    offsets, neighbours, *_ = merge_arcs(
        graph.num_vertices, tails[is_proper], heads[is_proper], None
    )
    return Csr(offsets, neighbours, NO_VALUES, graph.csr.vertex_weights)
