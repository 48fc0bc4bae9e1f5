"""The nets that the search gets: who meets which vertex in a few rehearsed epochs."""

import numpy as np

from gpucoarsen.arrays import Batches, Bundles, Hops, Int32s, Int64s, Nets, Rows
from gpucoarsen.backends.protocol import FULL_SHARE, TrafficStages
from gpucoarsen.jit.rows import hashes
from gpucoarsen.randomness import Stage, derive
from gpucoarsen.traffic.sampling.examples import Examples, shuffled

# As many epochs are rehearsed as give so many pins for each arc and vertex, but at least one.
_PINS_PER_ENTRY, _LEAST_PINS, _MOST_EPOCHS = 2, 2**17, 16
# This bounds the memory. If one epoch has more pins, only a random share of its nets is kept.
MOST_PINS = 2**26
# This bounds the time. Below it, only some of the examples are rehearsed.
_LEAST_SHARE = 1 / 16
# A rehearsal misses many vertices that other epochs meet. The nets of a halo swap keep those with
# their neighbours. Each weighs 1, and each rehearsed net this much.
REHEARSED_WEIGHT = 4
_PILOT_EXAMPLES = 256  # they show how many vertices an example meets


def rehearse(
    backend: TrafficStages,
    successors: Rows,
    bundles: Bundles,
    hops: Hops,
    examples: Examples,
    step_size: int,
) -> Nets:
    """A step has `step_size` examples, which are the batches of all blocks together."""
    key, everything = derive(0, Stage.REHEARSAL), np.arange(len(examples.owners), dtype=np.int32)
    entries = len(successors.entries) + len(successors.offsets) - 1
    wanted_pins = min(max(_PINS_PER_ENTRY * entries, _LEAST_PINS), MOST_PINS)
    pilot = examples.seeds(shuffled(everything, 1, 1, key).entries[:_PILOT_EXAMPLES], key)
    met = _sample_each(backend, bundles, hops, pilot, hashes(key, pilot[:, 0]), FULL_SHARE)
    reach = -(-len(met.entries) // len(pilot))
    most_examples = max(int(MOST_PINS / _LEAST_SHARE) // reach, 1)
    chosen = shuffled(everything, 1, 1, derive(key, 0)).entries[:most_examples]
    epoch_pins = reach * len(chosen)
    epochs = min(max(wanted_pins // epoch_pins, 1), _MOST_EPOCHS)
    share = min(max(FULL_SHARE * MOST_PINS // epoch_pins, 1), FULL_SHARE)
    offsets, order = shuffled(chosen, epochs, step_size, key)
    step_of = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
    seeds = examples.seeds(order, key)
    return sampling_nets(backend, successors, bundles, hops, seeds, step_of, key, share)


def sampling_nets(
    backend: TrafficStages,
    successors: Rows,
    bundles: Bundles,
    hops: Hops,
    seeds: Int32s,
    step_of: Int32s,
    key: int,
    share: int,
) -> Nets:
    """The rehearsed nets, and those of a halo swap, as in cpu_reference/sampling.py.

    `seeds` has a row for each example, and `step_of` its step, ascending. Both are on the host.
    """
    xp, n = backend.xp, len(successors.offsets) - 1
    visits = backend.transpose(
        _sample_each(backend, bundles, hops, seeds, hashes(key, step_of), share), n
    )
    owned, pins = _nets_of(backend, visits, seeds[:, 0].copy(), step_of)
    del visits
    count = len(pins.offsets) - 1
    # Each vertex appears twice as an owner. Contraction joins the two, and merges equal nets.
    owned = xp.concatenate([owned, xp.arange(count + 1, count + n + 1)])
    offsets = xp.concatenate([pins.offsets, successors.offsets[1:] + len(pins.entries)])
    pins = Rows(offsets, xp.concatenate([pins.entries, successors.entries]))
    weights = xp.full(count + n, 1, "int64")
    weights[:count] = REHEARSED_WEIGHT
    unmerged = Nets(owned, weights, xp.empty(0, "int64"), pins, incident=pins, mutual=False)
    return backend.contract_nets(unmerged, xp.concatenate([xp.arange(n, dtype="int32")] * 2), n)


def _sample_each(
    backend: TrafficStages, bundles: Bundles, hops: Hops, seeds: Int32s, keys: Int64s, share: int
) -> Rows:
    """What each example meets on its own."""
    rows = Rows(np.arange(len(seeds) + 1) * seeds.shape[1], seeds.reshape(-1))
    return backend.sample_batches(bundles, backend.upload(Batches(rows, keys)), hops, share)


def _nets_of(
    backend: TrafficStages, visits: Rows, owners: Int32s, step_of: Int32s
) -> tuple[Int64s, Rows]:
    """From the examples that meet each vertex to a net for each step: `owned` and `pins`."""
    xp, steps = backend.xp, backend.upload(step_of)[visits.entries]
    # A net begins wherever the vertex or the step changes.
    begins = xp.zeros(len(steps) + 1, "bool")
    begins[1:-1] = steps[1:] != steps[:-1]
    begins[visits.offsets] = True
    pins = Rows(xp.flatnonzero(begins), backend.upload(owners)[visits.entries])
    return xp.searchsorted(pins.offsets, visits.offsets), pins
