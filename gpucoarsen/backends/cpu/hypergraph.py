"""The arcs of a hypergraph's guide, and the figures of its partition."""

import numpy as np

from gpucoarsen.arrays import Csr, Incidence, Int32s, Int64s
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, draw, prefetch
from gpucoarsen.jit.processors import zeros_apart
from gpucoarsen.jit.rows import offsets_of, row
from gpucoarsen.jit.workers import Workers


def join_pins(workers: Workers, rings: Incidence, partners: Int64s) -> Csr:
    offsets = offsets_of(np.repeat(partners, np.diff(rings.pins.offsets)))
    arcs = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int64)
    graph = Csr(offsets, *arcs, np.zeros(len(rings.pins.entries), np.int64))
    workers.over_rows(_join_pins, rings.pins.offsets, rings, partners, graph)
    return graph


def measure_nets(
    workers: Workers, incidence: Incidence, labels: Int32s, k: int
) -> tuple[Int64s, int]:
    def count(first: int, end: int) -> tuple[Int64s, int]:
        volumes, seen_by = zeros_apart(k, np.int64), zeros_apart(k, np.int32)
        return volumes, _count(first, end, incidence, labels, seen_by, volumes)

    volumes, cuts = zip(*workers.over_rows(count, incidence.pins.offsets))
    return np.sum(volumes, axis=0), sum(cuts)


@kernel
def _join_pins(first: int, end: int, rings: Incidence, partners: Int64s, graph: Csr) -> None:
    """Fills in the arcs of these nets' pins."""
    for net in range(first, end):
        start, size = rings.pins.offsets[net], len(row(rings.pins.offsets, net))
        for number in range(partners[net]):
            step = number + 1
            if partners[net] < size - 1:
                step = 1 + draw(net, number >> 1) % (size - 1)
                step = size - step if number & 1 else step
            for place in range(size):
                arc, other = graph.offsets[start + place] + number, place + step
                graph.neighbours[arc] = start + other - size * (other >= size)
                graph.edge_weights[arc] = rings.weights[net]


@kernel
def _count(
    first: int, end: int, incidence: Incidence, labels: Int32s, seen_by: Int32s, volumes: Int64s
) -> int:
    """Adds each of these nets that is cut to the volumes of its blocks. Returns their weight."""
    cut, pins = 0, incidence.pins
    for net in range(first, end):
        is_cut = False
        for position in row(pins.offsets, net):
            prefetch(labels, clamped(pins.entries, position + AHEAD))
            is_cut |= labels[pins.entries[position]] != labels[pins.entries[pins.offsets[net]]]
        if is_cut:
            cut += incidence.weights[net]
            for position in row(pins.offsets, net):
                block = labels[pins.entries[position]]
                volumes[block] += incidence.weights[net] * (seen_by[block] <= net)
                seen_by[block] = net + 1
    return cut
