"""Two breadth-first searches for repartitioning. Each hop is a pass over the arcs."""

from gpucoarsen.arrays import Csr, Flags, Int32s
from gpucoarsen.backends.cuda.launch import Launcher, batches_of_rounds
from gpucoarsen.backends.cuda.merging import component_leaders
from gpucoarsen.backends.cuda.rows import arcs_of, hashes


def place(launch: Launcher, graph: Csr, labels: Int32s, k: int, key: int) -> Int32s:
    xp, arcs, labels, n = launch.xp, arcs_of(launch, graph), labels.copy(), len(labels)
    offers, latest = xp.full(n, -1, "int64"), xp.zeros(1, "int64")
    packed = launch.pack("Arcs", arcs)
    for rounds in batches_of_rounds():
        for number in rounds:
            launch("offer_blocks", arcs.size, packed, labels, key, offers)
            launch("take_blocks", n, offers, n, number, labels, latest)
        if int(latest[0]) < rounds[-1]:  # synchronises
            break
    leaders = component_leaders(launch, graph._replace(edge_weights=graph.edge_weights[:0]))
    return xp.where(labels < 0, (hashes(launch, key, ~leaders) % k).astype("int32"), labels)


def hops(launch: Launcher, graph: Csr, groups: Int32s, is_source: Flags) -> Int32s:
    arcs, found = arcs_of(launch, graph), is_source.astype("int32") - 1
    packed, latest = launch.pack("Arcs", arcs), launch.xp.zeros(1, "int64")
    for rounds in batches_of_rounds():
        for number in rounds:
            launch("take_hop", arcs.size, packed, groups, number, found, latest)
        if int(latest[0]) < rounds[-1]:  # synchronises
            break
    return found
