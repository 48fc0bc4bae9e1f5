"""The vertices that batches of neighbour sampling meet: two sorts and two waits for each hop."""

from gpucoarsen.arrays import Batches, Bundles, Hops, Int64s, Rows, selected
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import distinct, offsets_of, pack_pairs, row_of, unpack_pairs
from gpucoarsen.backends.protocol import HOP_SHIFT


def sample_batches(
    launch: Launcher, bundles: Bundles, batches: Batches, hops: Hops, share: int
) -> Rows:
    """For each batch, the vertices that it meets.

    All batches hop together. Where that would make too many picks, they go on in two halves.
    """
    xp, (seeds, keys) = launch.xp, batches

    def hop_on(met: Int64s, pickers: Int64s, first_hop: int) -> Int64s:
        """The two arrays and the result are sorted pairs of a batch and a vertex."""
        for hop in range(first_hop, len(hops.fanouts)):
            counts, listed = xp.empty(len(pickers), "int64"), (pickers, len(pickers))
            launch("count_picks", len(pickers), bundles, hops.fanouts[hop], *listed, counts)
            offsets = offsets_of(launch, counts)
            total = int(offsets[-1])  # synchronises
            if total > launch.grain.most_picks and (middle := _middle_batch(pickers)):
                del counts, offsets
                halves = zip(_halves(launch, met, middle), _halves(launch, pickers, middle))
                return xp.concatenate([hop_on(*half, hop) for half in halves])
            picks = xp.empty(total, "int64")
            rule = bundles, hops.fanouts[hop], keys, hop * hops.resamples << HOP_SHIFT
            launch("pick_tails", total, *rule, *listed, offsets, met, len(met), picks, total)
            newly_met = distinct(launch, picks)
            met = xp.concatenate([met, newly_met])
            launch.sort(met)
            pickers = met if hops.resamples else newly_met
        kept = xp.empty(len(met), "bool")
        launch("draw_lots", len(met), keys, met, len(met), share, kept)
        return selected(xp, met, kept)

    batch_of = row_of(launch, seeds.offsets, len(seeds.entries))
    first = distinct(launch, pack_pairs(launch, batch_of, seeds.entries))
    return unpack_pairs(launch, hop_on(first, first, 0), len(keys))


def _middle_batch(pairs: Int64s) -> int:
    """The first batch of the upper half, or 0 if there is only one batch."""
    first, last = int(pairs[0]) >> 32, int(pairs[-1]) >> 32
    return (first + last + 1) // 2 if first < last else 0


def _halves(launch: Launcher, pairs: Int64s, batch: int) -> tuple[Int64s, Int64s]:
    cut = int(launch.xp.searchsorted(pairs, launch.xp.full(1, batch << 32, "int64"))[0])
    return pairs[:cut], pairs[cut:]
