"""Numbers the ids of a graph whose edges lie on a cluster.

A vertex's position is the rank of its id. So it does not depend on the parts or the workers.
Each owner gets a range of the ids by a shuffle, sorts them, and sends their ranks back by another.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int32s
from gpucoarsen.dask.backend.cluster import Cluster, Remote, each
from gpucoarsen.dask.reading.arcs import Arcs
from gpucoarsen.graph.checks.capacity import MAX_VERTICES, check_graph_size

TEXT = "large_string"
_SAMPLE = 256  # ids of each part, from which the owners' ranges are guessed
_IDS_PER_OWNER, _LEAST_OWNERS = 2**22, 4  # each part's ids count apart


class NamedArcs(NamedTuple):
    """One part of a table of edges."""

    ids: Any  # an Arrow array of the distinct ones
    arcs: Arcs  # between places in `ids`

    @staticmethod
    def type_of(ids: Any) -> str:
        """ "uint64", "int64" or TEXT; or "either" for numbers that both of the first can hold."""
        from pyarrow import compute  # slow to import, and most runs never need it

        is_small = not len(ids) or (ids.type == "int64" and compute.min(ids).as_py() >= 0)
        return "either" if is_small else str(ids.type)


class IdSurvey(NamedTuple):
    type: str
    distinct: int
    sample: list[Any]


class Numbering(NamedTuple):
    parts: list[Remote]  # each is Arcs between positions
    vertices: int
    # Numbers below 2^31 come to the client, so that a result outlives its cluster. Others stay.
    own_ids: Array | None
    fetch_ids: Callable[[], Iterator[Array]] | None


def common_type(types: Sequence[str]) -> str:
    needed = set(types) - {"either"}
    return "int64" if not needed else needed.pop() if len(needed) == 1 else TEXT


def survey_ids(part: NamedArcs) -> IdSurvey:
    step = len(part.ids) // _SAMPLE + 1
    return IdSurvey(NamedArcs.type_of(part.ids), len(part.ids), part.ids[::step].to_pylist())


def numbered(cluster: Cluster, parts: Sequence[Remote], surveys: Sequence[IdSurvey]) -> Numbering:
    kind = common_type([found.type for found in surveys])
    sample = sorted({str(v) if kind == TEXT else v for found in surveys for v in found.sample})
    check_graph_size(len(sample), 0)
    owners = max(sum(found.distinct for found in surveys) // _IDS_PER_OWNER, _LEAST_OWNERS)
    # Each range begins with an id that occurs, so none is empty.
    starts = sorted({sample[len(sample) * owner // owners] for owner in range(owners)})
    ranked = cluster.shuffle(
        [(partial(_send_ids, number, kind, starts[1:]), part) for number, part in enumerate(parts)],
        [(_rank,)] * len(starts),
    )
    ids = each(cluster, itemgetter(0), ranked)
    firsts = [*accumulate(cluster.gather(each(cluster, len, ids)), initial=0)]
    check_graph_size(firsts[-1], 0)
    positioned = cluster.shuffle(
        [(partial(_send_positions, first), found) for first, found in zip(firsts, ranked)],
        [(_with_positions, part) for part in parts],
    )
    if kind != TEXT and all(cluster.gather(each(cluster, _are_small, ids))):
        own_ids = np.concatenate([np.empty(0, np.int64), *_fetched(cluster, ids)])
        return Numbering(positioned, firsts[-1], own_ids, None)
    return Numbering(positioned, firsts[-1], None, partial(_fetched, cluster, ids))


def _are_small(ascending: Any) -> bool:
    return ascending.type == "int64" and ascending[-1].as_py() < MAX_VERTICES


def _send_ids(number: int, kind: str, cuts: list[Any], part: NamedArcs) -> list[Any]:
    from pyarrow import compute

    ids = part.ids.cast(kind)
    order = compute.sort_indices(ids).to_numpy().astype(np.int32)
    bounds = [0, *(bisect_left(order, cut, key=lambda i: ids[i].as_py()) for cut in cuts), len(ids)]
    return [(number, order[a:b], ids.take(order[a:b])) for a, b in pairwise(bounds)]


def _rank(parcels: list[Any]) -> tuple[Any, list[tuple[Int32s, Int32s]]]:
    """The owner's ids, ascending. And for each part, the places of its ids and their ranks."""
    import pyarrow as arrow
    from pyarrow import compute

    parcels.sort(key=itemgetter(0))
    coded = arrow.concat_arrays([ids for _, _, ids in parcels]).dictionary_encode()
    order = compute.sort_indices(coded.dictionary).to_numpy()
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    ends = np.cumsum([len(places) for _, places, _ in parcels])
    own = np.split(ranks[coded.indices.to_numpy()], ends[:-1])
    return coded.dictionary.take(order), [(parcel[1], found) for parcel, found in zip(parcels, own)]


def _send_positions(first: int, ranked: tuple[Any, list[tuple[Int32s, Int32s]]]) -> list[Any]:
    return [(places, ranks + np.int32(first)) for places, ranks in ranked[1]]


def _with_positions(part: NamedArcs, parcels: list[tuple[Int32s, Int32s]]) -> Arcs:
    positions, (tails, heads, weights, skipped) = np.empty(len(part.ids), np.int32), part.arcs
    for places, found in parcels:
        positions[places] = found
    return Arcs(positions[tails], positions[heads], weights, skipped)


def _fetched(cluster: Cluster, ids: Sequence[Remote]) -> Iterator[Array]:
    for own in ids:
        yield cluster.gather([own])[0].to_numpy(zero_copy_only=False)
