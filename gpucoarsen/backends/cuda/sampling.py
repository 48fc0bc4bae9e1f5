"""The vertices that batches of neighbour sampling meet: two sorts and two waits for each hop."""

from collections.abc import Iterator

from gpucoarsen.arrays import Array, Batches, Int64s, Rows, selected
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import distinct, offsets_of, pack_pairs, row_of, unpack_pairs


def sample_batches(
    launch: Launcher, tails: Rows, batches: Batches, fanouts: tuple[int, ...], share: int
) -> Rows:
    """For each batch, the vertices that it meets.

    All batches hop together. Where that would make too many picks, they go on in two halves.
    """
    xp, (seeds, keys) = launch.xp, batches

    def hop_on(met: Int64s, frontier: Int64s, fanouts: tuple[int, ...]) -> Iterator[Array]:
        """All three arrays are sorted pairs of a batch and a vertex."""
        for hop, fanout in enumerate(fanouts):
            counts = xp.empty(len(frontier), "int64")
            launch("count_picks", len(frontier), tails, frontier, len(frontier), fanout, counts)
            offsets = offsets_of(launch, counts)
            total = int(offsets[-1])  # synchronises
            if total > launch.grain.most_picks and (middle := _middle_batch(frontier)):
                del counts, offsets
                for half in zip(_halves(launch, met, middle), _halves(launch, frontier, middle)):
                    yield from hop_on(*half, fanouts[hop:])
                return
            picks = xp.empty(total, "int64")
            known = frontier, len(frontier), offsets, met, len(met)
            launch("pick_tails", total, tails, keys, fanout, *known, picks, total)
            frontier = distinct(launch, picks)
            met = xp.concatenate([met, frontier])
            met.sort()
        kept = xp.empty(len(met), "bool")
        launch("draw_lots", len(met), keys, met, len(met), share, kept)
        yield selected(xp, met, kept)

    batch_of = row_of(launch, seeds.offsets, len(seeds.entries))
    first = distinct(launch, pack_pairs(launch, batch_of, seeds.entries))
    return unpack_pairs(launch, xp.concatenate(list(hop_on(first, first, fanouts))), len(keys))


def _middle_batch(pairs: Int64s) -> int:
    """The first batch of the upper half, or 0 if there is only one batch."""
    first, last = int(pairs[0]) >> 32, int(pairs[-1]) >> 32
    return (first + last + 1) // 2 if first < last else 0


def _halves(launch: Launcher, pairs: Int64s, batch: int) -> tuple[Int64s, Int64s]:
    cut = int(launch.xp.searchsorted(pairs, launch.xp.full(1, batch << 32, "int64"))[0])
    return pairs[:cut], pairs[cut:]
