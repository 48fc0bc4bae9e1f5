"""Clusters that grow by single merges, as in cpu_reference/merging.py."""

from typing import NamedTuple

from gpucoarsen.arrays import ArrayModule, Csr, Int32s, Int64s
from gpucoarsen.backends.protocol import ID_BITS, LAST_ID, CoarseningStages


class Wishes(NamedTuple):
    """Whom each vertex would merge with. One that wishes for nobody is its own partner."""

    priorities: Int64s  # below 2**32
    partners: Int32s


def wishes_in(xp: ArrayModule, offers: Int64s) -> Wishes:
    """From what the backend's `favourites` returns."""
    priorities, best = offers >> ID_BITS, (~offers & LAST_ID).astype("int32")
    return Wishes(priorities, xp.where(priorities > 0, best, xp.arange(len(best), dtype="int32")))


def best_merges(xp: ArrayModule, wishes: Wishes, count: int) -> tuple[Int32s, int]:
    """Each vertex's partner if its wish is among the `count` best, and else the vertex itself.

    Also the number of these merges, which is lower if there are not so many wishes.
    """
    partners, own = wishes.partners, xp.arange(len(wishes.partners), dtype="int32")
    merging = (partners[partners] != own) | (partners < own)  # a mutual wish counts once
    count = min(count, int(merging.sum()))
    if count <= 0:
        return own, 0
    ranks = xp.where(merging, wishes.priorities << ID_BITS | (~own & LAST_ID), -1)
    ascending = ranks.copy()
    ascending.sort()
    return xp.where(ranks >= ascending[len(own) - count], partners, own), count


def clusters_from(backend: CoarseningStages, partners: Int32s) -> tuple[Int32s, int]:
    """Each vertex's cluster once all have merged with their partners, and the number of those."""
    return backend.number_clusters(backend.component_leaders(arcs_to(backend.xp, partners, 1)))


def arcs_to(xp: ArrayModule, heads: Int32s, degree: int) -> Csr:
    """The unweighted arcs from each vertex to the next `degree` of these heads."""
    n = len(heads) // degree
    offsets = xp.arange(0, len(heads) + 1, degree, dtype="int64")
    return Csr(offsets, heads, xp.zeros(0, "int64"), xp.full(n, 1, "int64"))
