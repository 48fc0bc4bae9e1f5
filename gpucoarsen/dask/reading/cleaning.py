"""From arcs in parts on a cluster to a clean graph in shards, as `building/` does in memory."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple, cast

import numpy as np

from gpucoarsen.arrays import Array, Digraph, Int64s
from gpucoarsen.dask.backend.cluster import Cluster, Remote, each, narrowed
from gpucoarsen.dask.backend.shards import ROW_COST, RowShard, dealt, sharded_rows
from gpucoarsen.dask.reading.arcs import Arcs, Skipped
from gpucoarsen.graph.building.cleaning import NEGATIVE_WEIGHTS, Changes, Edges, report
from gpucoarsen.graph.building.merging import directed_rows, merge_rows, row_keys
from gpucoarsen.graph.building.own_weights import OwnWeights
from gpucoarsen.graph.checks.values import count_rounded, mention_rounded, scale_of, times
from gpucoarsen.jit.rows import NO_VALUES

_SAMPLE = 256  # rows of each part, from which the shards' bounds are guessed
_LEAST_SENT = 2**16  # rows, by one task


class Survey(NamedTuple):
    """Of one part."""

    rows: int
    loops: int
    vertices: int  # one more than its highest position
    sample: Array  # of its ends
    weights: tuple[float, float] | None  # the least and the largest, without loops
    skipped: Skipped | None


def survey(arcs: Arcs) -> Survey:
    (tails, heads, _, skipped), weights = arcs, _proper_weights(arcs)
    step = len(tails) // _SAMPLE + 1
    return Survey(
        len(tails),
        int((tails == heads).sum()),
        int(max(tails.max(initial=-1), heads.max(initial=-1))) + 1,
        np.concatenate([tails[::step], heads[::step]]),
        None
        if weights is None or not len(weights)
        else (float(weights.min()), float(weights.max())),
        skipped,
    )


def sharded_edges(
    cluster: Cluster,
    parts: Sequence[Remote],
    surveys: Sequence[Survey],
    n: int,
    shards: int,
    directed: bool = False,
) -> Edges:
    """Shuffles both directions of each edge to the shards of their tails, which merge repeats."""
    scale, own = _scale(cluster, parts, surveys)
    bounds, count = _bounds(surveys, n, shards), sum(found.rows for found in surveys)
    step = max(count // shards // 2, _LEAST_SENT)  # the keys of half a shard
    merged = cluster.shuffle(
        [
            (partial(_send_keys, slice(start, start + step), scale, bounds), part)
            for part, found in zip(parts, surveys)
            for start in range(0, max(found.rows, 1), step)
        ],
        [(partial(_merge_keys, first, end, directed),) for first, end in pairwise(bounds)],
    )
    different, uneven = map(sum, zip(*cluster.gather(each(cluster, itemgetter(0), merged))))
    rows, *arcs = (
        sharded_rows(cluster, each(cluster, itemgetter(1 + kind), merged))
        for kind in range(3 if directed else 1)
    )
    del merged
    loops = sum(found.loops for found in surveys)
    given = count - loops
    changes = Changes(loops, given, different, len(rows.entries), uneven // 2)
    notes = [NEGATIVE_WEIGHTS] * bool(own and own.is_signed)
    report([*notes, *changes.notes(scale is not None, both_ways=False, directed=directed)])
    digraph = Digraph(arcs[0], arcs[1], NO_VALUES) if directed else None
    return Edges(*rows, NO_VALUES, scale or 1, digraph, own)


def _scale(
    cluster: Cluster, parts: Sequence[Remote], surveys: Sequence[Survey]
) -> tuple[float | None, OwnWeights | None]:
    """None if the weights do not count. The second says that they cannot give the cut."""
    ranges = [found.weights for found in surveys if found.weights]
    if not ranges:
        return None, None
    if min(least for least, _ in ranges) < 0:
        return None, OwnWeights(None, is_signed=True)
    filled = [part for part, found in zip(parts, surveys) if found.weights]

    def on_parts(function: Callable[[Array], Any]) -> list[Any]:
        return cluster.gather(each(cluster, partial(_of_weights, function), filled))

    count, largest = sum(own.rows - own.loops for own in surveys), max(high for _, high in ranges)
    scale = scale_of(count, largest, on_parts)
    rounded = 0 if scale == 1 else sum(on_parts(partial(count_rounded, scale)))
    mention_rounded(rounded, largest)
    return scale, OwnWeights(None, is_signed=False) if rounded else None


def _of_weights(function: Callable[[Array], Any], arcs: Arcs) -> Any:
    return function(cast(Array, _proper_weights(arcs)))


def _proper_weights(arcs: Arcs) -> Array | None:
    return None if arcs.weights is None else arcs.weights[arcs.tails != arcs.heads]


def _bounds(surveys: Sequence[Survey], n: int, shards: int) -> list[int]:
    """For about equal work. They depend on the input's parts, but no label depends on them."""
    samples = [(found.sample, 2 * found.rows) for found in surveys if found.rows]
    samples.append((np.arange(_SAMPLE * shards) * n // (_SAMPLE * shards), ROW_COST * n))
    vertices = np.concatenate([sample for sample, _ in samples])
    work = np.concatenate([np.full(len(sample), total / len(sample)) for sample, total in samples])
    order = np.argsort(vertices)
    done = np.cumsum(work[order])
    cuts = vertices[order[np.searchsorted(done, done[-1] * np.arange(1, shards) / shards)]]
    return sorted({0, *cuts.tolist(), n})


def _send_keys(
    rows: slice, scale: float | None, bounds: Sequence[int], arcs: Arcs
) -> list[tuple[Int64s, Array]]:
    tails, heads, weights = arcs.tails[rows], arcs.heads[rows], NO_VALUES
    proper = tails != heads
    if scale is not None and arcs.weights is not None:
        weights = np.repeat(times(arcs.weights[rows][proper], scale), 2)
    if not proper.all():
        tails, heads = tails[proper], heads[proper]
    return [(keys, narrowed(own)) for keys, own in dealt(row_keys(tails, heads), weights, bounds)]


def _merge_keys(
    first: int, end: int, directed: bool, parcels: list[tuple[Int64s, Array]]
) -> tuple[Any, ...]:
    """What cleaning found, and the shard. Then those of the successors and the predecessors."""
    keys = np.concatenate([keys for keys, _ in parcels])
    weights = np.concatenate([own for _, own in parcels], dtype=np.int64, casting="unsafe")
    parcels.clear()
    given, directions = weights if len(weights) else None, []
    if directed:
        successors, predecessors, kept, _ = directed_rows(first, end, keys, given)
        directions = [RowShard(first, *successors, narrowed(kept)), RowShard(first, *predecessors)]
    merged = merge_rows(first, end, keys, given)
    shard = RowShard(first, merged.offsets, merged.neighbours, narrowed(merged.weights))
    return (merged.arcs, merged.uneven), shard, *directions
