"""The levels of a graph whose vertices have points: only the cheapest merges are made.

Each vertex wishes for its cheapest partner. Many may wish for the same one, so a hub takes in all
its leaves at once, where a matching would give it one on each level.
"""

from collections.abc import Callable, Iterator
from itertools import count

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.coarsening.embedded.embedding import Embedding
from gpucoarsen.multilevel.coarsening.embedded.lookalikes import lookalikes
from gpucoarsen.multilevel.coarsening.levels import CoarseLevel, restrict
from gpucoarsen.multilevel.coarsening.merges import best_merges, clusters_from, wishes_in
from gpucoarsen.randomness import Stage, derive


def embedded_levels(
    backend: Backend,
    graph: Csr,
    loads: Int64s,
    groups: Int32s,
    size: int,
    key: int,
    embed: Callable[[Backend, Csr, int], Embedding],
) -> Iterator[CoarseLevel]:
    """Down to exactly `size` vertices, which must not be fewer than the groups.

    Several steps make a level, which ends when it has halved the vertices.
    """
    n = len(loads)
    if n <= size:
        return
    graph, loads = backend.upload(graph), backend.upload(loads)
    embedding, level_map = embed(backend, graph, key), None
    for step in count():
        merges = min(max(int(embedding.share * n), 1), n - size)
        step_key = derive(key, Stage.COARSENING, step)
        partners = _partners(backend, graph, embedding, groups, merges, size, step_key)
        coarse_of, n = clusters_from(backend, partners)
        graph = backend.sort_rows(backend.contract(graph, coarse_of, n))
        groups = restrict(backend.xp, groups, coarse_of, n)
        level_map = coarse_of if level_map is None else coarse_of[level_map]
        if n == size or 2 * n <= len(level_map):
            loads = backend.sum_loads(loads, level_map, n)
            yield CoarseLevel(graph, loads, level_map)
            level_map = None
        if n == size:
            return
        embedding.follow(graph, coarse_of)


def _partners(
    backend: Backend,
    graph: Csr,
    embedding: Embedding,
    groups: Int32s,
    merges: int,
    size: int,
    key: int,
) -> Int32s:
    """Each vertex's partner in up to so many merges, or itself."""
    xp = backend.xp
    offers = _offers(backend, graph, embedding, groups, key)
    if not embedding.follows_edges:
        offers = xp.maximum(offers, _far_offers(backend, embedding, groups, key))
        return best_merges(xp, wishes_in(xp, offers), merges)[0]

    # A component that has shrunk to one vertex keeps its eigenvalue 0 by staying apart. But such
    # lone vertices may fill only half of the result, or they would leave no room for the others.
    wishes = wishes_in(xp, offers)
    lone = wishes.priorities == 0
    surplus = min(int(lone.sum()) - size // 2, merges)
    if surplus <= 0:
        return best_merges(xp, wishes, merges)[0]
    far = _far_offers(backend, embedding, xp.where(lone, groups, -1), key)
    among_lone, made = best_merges(xp, wishes_in(xp, far * lone), surplus)
    return xp.where(lone, among_lone, best_merges(xp, wishes, merges - made)[0])


def _offers(
    backend: Backend, candidates: Csr, embedding: Embedding, groups: Int32s, key: int
) -> Int64s:
    points, inertia = embedding.points, embedding.inertia
    priorities = backend.prioritise_by_distance(candidates, points, inertia, groups, key)
    return backend.favourites(candidates, priorities)


def _far_offers(backend: Backend, embedding: Embedding, groups: Int32s, key: int) -> Int64s:
    found = lookalikes(backend, embedding.points, groups, derive(key, Stage.LOOKALIKES))
    return _offers(backend, found, embedding, groups, key)
