"""What it costs to merge two points, and the clusters that merges form. No synchronisation."""

from gpucoarsen.arrays import Csr, Floats, Int32s, UInt32s
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import arcs_of, roots_of


def prioritise_by_distance(
    launch: Launcher, graph: Csr, points: Floats, inertia: Floats, groups: Int32s, key: int
) -> UInt32s:
    arcs, width = arcs_of(launch, graph), points.shape[1]
    priorities = launch.xp.empty(arcs.size, "uint32")
    launch("prioritise_merges", arcs.size, arcs, points, width, inertia, groups, key, priorities)
    return priorities


def component_leaders(launch: Launcher, graph: Csr) -> Int32s:
    arcs = arcs_of(launch, graph)
    leaders = launch.xp.arange(arcs.vertices, dtype="int32")
    launch("unite_ends", arcs.size, arcs, leaders)
    return roots_of(launch, leaders)
