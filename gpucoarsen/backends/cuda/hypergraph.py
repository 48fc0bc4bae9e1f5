"""The arcs of a hypergraph's guide, and the figures of its partition."""

from gpucoarsen.arrays import Csr, Incidence, Int32s, Int64s, to_host
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.row_sets import merge_rows
from gpucoarsen.backends.cuda.rows import offsets_of, pack_pairs, row_of, sum_by


def join_pins(launch: Launcher, rings: Incidence, partners: Int64s) -> Csr:
    xp, pins = launch.xp, len(rings.pins.entries)
    net_of = row_of(launch, rings.pins.offsets, pins)
    offsets = offsets_of(launch, partners[net_of])
    heads = xp.empty(int(offsets[-1]), "int32")  # synchronises
    arcs = offsets, heads, xp.empty(len(heads), "int64")
    launch("join_pins", pins, rings.pins.offsets, net_of, pins, rings.weights, *arcs)
    return Csr(*arcs, xp.zeros(pins, "int64"))


def measure_nets(
    launch: Launcher, incidence: Incidence, labels: Int32s, k: int
) -> tuple[Int64s, int]:
    (offsets, pins), weights = incidence
    pairs = pack_pairs(launch, row_of(launch, offsets, len(pins)), labels[pins])
    (offsets, blocks), _ = merge_rows(launch, pairs, len(weights))
    weights = weights * (offsets[1:] - offsets[:-1] > 1)
    volumes = sum_by(launch, blocks, weights[row_of(launch, offsets, len(blocks))], k)
    return to_host(volumes), int(weights.sum())  # synchronises
