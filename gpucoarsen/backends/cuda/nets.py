"""The nets of the input graph, and their contraction, which sorts the nets twice."""

from itertools import count as salts

from gpucoarsen.arrays import Csr, Digraph, Int32s, Int64s, Nets, Rows, weights_per_arc
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.row_sets import RowSets, group_sets, merge_rows
from gpucoarsen.backends.cuda.rows import (
    distinct,
    offsets_of,
    row_of,
    sum_by,
    unpack_pairs,
)


def volume_nets(launch: Launcher, arcs: Digraph, sizes: Int64s) -> Nets:
    owned, inward = launch.xp.arange(len(sizes) + 1, dtype="int64"), launch.xp.empty(0, "int64")
    return Nets(owned, sizes, inward, arcs.successors, arcs.predecessors, arcs.undirected)


def cut_nets(launch: Launcher, graph: Csr, shift: int) -> Nets:
    xp, arcs = launch.xp, len(graph.neighbours)
    pins = Rows(xp.arange(arcs + 1, dtype="int64"), graph.neighbours)
    incident = group_sets(
        launch, pins.entries, xp.arange(arcs, dtype="int32"), len(graph.vertex_weights)
    )
    weights = -(-weights_per_arc(xp, graph) >> shift)
    return Nets(graph.offsets, weights, xp.empty(0, "int64"), pins, incident, mutual=True)


def sample_nets(launch: Launcher, nets: Nets, least: int, key: int) -> Nets:
    larger = _larger_weights(launch, nets)

    def sampled(weights: Int64s) -> Int64s:
        result = launch.xp.empty(len(weights), "int64")
        launch("sample_weights", len(weights), weights, larger, len(weights), least, key, result)
        return result

    return nets._replace(weights=sampled(nets.weights), inward=sampled(nets.inward))


def contract_nets(launch: Launcher, nets: Nets, coarse_of: Int32s, count: int) -> Nets:
    """Maps owners and pins to their clusters, and merges the nets that have become equal.

    Of equal nets, the one with the lowest number survives, with the sum of their weights.
    """
    xp, before = launch.xp, len(nets.weights)
    owners = coarse_of[row_of(launch, nets.owned, before)]
    net_of = row_of(launch, nets.pins.offsets, len(nets.pins.entries))
    pairs = xp.empty(len(net_of), "int64")
    launch(
        "map_pins",
        len(pairs),
        nets.pins,
        net_of,
        len(pairs),
        _larger_weights(launch, nets),
        owners,
        coarse_of,
        pairs,
    )
    del net_of
    mapped, sets = merge_rows(launch, pairs, before)

    pairs = xp.empty(before, "int64")
    twins = _lowest_twins(launch, mapped, sets, owners)
    del sets
    launch("list_survivors", before, mapped, before, owners, twins, pairs)
    owned, survivors = unpack_pairs(launch, distinct(launch, pairs), count)
    weights = sum_by(launch, twins, nets.weights, before)[survivors]
    inward = nets.inward
    if len(inward):
        inward = sum_by(launch, twins, inward, before)[survivors]

    offsets = offsets_of(launch, (mapped.offsets[1:] - mapped.offsets[:-1])[survivors])
    net_of = row_of(launch, offsets, int(offsets[-1]))  # synchronises
    pins = Rows(offsets, xp.empty(len(net_of), "int32"))
    launch("copy_pins", len(net_of), mapped, survivors, offsets, net_of, len(net_of), pins.entries)
    del mapped
    incident = group_sets(launch, pins.entries, net_of, count)
    return Nets(owned, weights, inward, pins, incident, nets.mutual, nets.counted_once)


def _larger_weights(launch: Launcher, nets: Nets) -> Int64s:
    return launch.xp.maximum(nets.weights, nets.inward) if len(nets.inward) else nets.weights


def _lowest_twins(launch: Launcher, pins: Rows, sets: RowSets, owners: Int32s) -> Int32s:
    """For each net, the lowest net with the same owner and pins."""
    xp, nets, entries = launch.xp, len(owners), len(pins.entries)
    net_of, twins = row_of(launch, pins.offsets, entries), xp.empty(nets, "int32")
    for salt in salts():  # again only if two different nets share a 63-bit fingerprint
        fingerprints, collided = xp.zeros(nets, "int64"), xp.zeros(1, "int32")
        launch("fingerprint_nets", entries, pins, net_of, entries, owners, salt, fingerprints)
        order = launch.argsort(fingerprints)
        launch("find_twins", nets, order, fingerprints[order], nets, twins)
        launch("check_twins", entries, pins, sets, net_of, entries, owners, twins, collided)
        if not int(collided[0]):  # synchronises
            break
    return twins
