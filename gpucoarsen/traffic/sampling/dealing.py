"""Which block trains on which example, as DistDGL's `node_split` and `edge_split` decide it.

They line up the examples of one type by machine, and cut that line into equal shares. So a machine
gets foreign examples, each with a whole foreign neighbourhood, unless every machine before it holds
exactly its share. Within a machine, DGL's order is arbitrary, and ours goes by position.
"""

from itertools import pairwise

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s
from gpucoarsen.traffic.sampling.examples import Examples


def dealt_by_dgl(examples: Examples, labels: Int32s, k: int, blocks_per_machine: int) -> Int32s:
    """The block that trains on each example. DGL is taken to get the trainers' ids."""
    size, trainers = blocks_per_machine, np.empty(len(examples.owners), np.int32)
    for first, end in pairwise(examples.group_offsets):
        owners = examples.owners[first:end]
        line = np.lexsort((owners, labels[owners] // size))
        for machine, share in enumerate(np.array_split(line, k // size)):
            homes = labels[owners[share]]
            is_own = homes // size == machine
            own = share[is_own][np.argsort(homes[is_own], kind="stable")]
            for part in (own, share[~is_own]):
                trainers[first + part] = machine * size + _even_shares(len(part), size)
    return trainers


def _even_shares(count: int, parts: int) -> Int64s:
    """The part of each item of a line. The first parts get the remainder."""
    return np.repeat(np.arange(parts), count // parts + (np.arange(parts) < count % parts))
