"""BFS sampling and contrast. Per 32 trees: two launches a level, and a sync every 8 levels."""

from itertools import count
from typing import NamedTuple

from gpucoarsen.arrays import Csr, Int64s, Rows, UInt16s, UInt32s
from gpucoarsen.backends.cuda.launch import WARP, Launcher
from gpucoarsen.backends.cuda.rows import UNCHOSEN, Arcs, arcs_of, group_by, pieces_of, roots_of

_TREES_PER_SEARCH = 32
_TREES_PER_CHOICE = 8  # choosing parents takes 8 bytes per vertex and tree
_LEVELS_PER_SYNC = 8


class _Search(NamedTuple):
    reached: UInt32s
    settled: UInt32s
    depth_low: UInt32s
    depth_high: UInt32s
    fresh: UInt32s
    latest: UInt32s
    lengths: Int64s


def contrast(launch: Launcher, graph: Csr, trees: int, key: int) -> UInt16s:
    xp, arcs = launch.xp, arcs_of(launch, graph)
    components = _components(launch, arcs)
    uses = xp.zeros(arcs.size, "int32")
    for first in range(0, trees, _TREES_PER_SEARCH):
        batch = min(_TREES_PER_SEARCH, trees - first)
        search = _search(launch, arcs, components, key, first, batch)
        for bit in range(0, batch, _TREES_PER_CHOICE):
            width = min(_TREES_PER_CHOICE, batch - bit)
            choices = xp.full(arcs.vertices * width, UNCHOSEN, "int64")
            launch("choose_parents", arcs.size, arcs, search, key, first, bit, width, choices)
            launch("count_uses", arcs.vertices, arcs, choices, width, UNCHOSEN, uses)
            del choices
    values = xp.empty(arcs.size, "uint16")
    launch("lesser_direction", arcs.size, arcs, uses, values)
    return values


def _components(launch: Launcher, arcs: Arcs) -> Rows:
    """Each component's vertices, in the row of its lowest."""
    vertices = launch.xp.arange(arcs.vertices, dtype="int32")
    leaders = vertices.copy()
    launch("link_components", arcs.size, arcs, leaders)
    return group_by(launch, roots_of(launch, leaders), vertices, arcs.vertices)


def _search(
    launch: Launcher, arcs: Arcs, components: Rows, key: int, first_tree: int, trees: int
) -> _Search:
    xp, n = launch.xp, arcs.vertices
    words = xp.zeros(6 * n, "uint32")
    search = _Search._make([*(words[i * n : (i + 1) * n] for i in range(6)), xp.zeros(2, "int64")])
    pieces = pieces_of(launch, arcs.offsets, arcs.size)
    frontier, following = xp.empty(n, "int32"), xp.empty(n, "int32")
    launch("plant_roots", n, components, n, key, first_tree, trees, search, frontier)
    for depth in count():
        launch.striding("settle_frontier", n, search, frontier, depth)
        launch.striding(
            "expand_frontier", n * WARP, arcs, pieces, search, frontier, depth, following
        )
        frontier, following = following, frontier
        if (depth + 1) % _LEVELS_PER_SYNC == 0 and not int(search.lengths[(depth + 1) % 2]):
            break  # synchronised
    return search
