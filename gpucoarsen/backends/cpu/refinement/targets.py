"""The few blocks that a vertex considers moving to."""

from gpucoarsen.arrays import Nets, Sweep
from gpucoarsen.backends.cpu.refinement.net_sums import Four
from gpucoarsen.backends.cpu.refinement.pin_counts import PinCounts, next_block, spread
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import draw, int64, uint32


@helper
def neighbouring_blocks(
    nets: Nets, counts: PinCounts, sweep: Sweep, v: int, source: int, key: int
) -> Four:
    """The latest found comes first, and v's own block fills the places that are left."""
    blocks, found = (source, source, source, source), 0
    first, blocks_per_machine = machine_of(sweep, counts.k, source)
    start, count = nets.incident.offsets[v], nets.incident.offsets[v + 1] - nets.incident.offsets[v]
    place, stride = _spaced(sweep, key, count)
    for _ in range(min(sweep.draws, count)):
        if counts.has_edges:
            home = int64(counts.edges.labels[counts.edges.owners[start + place]])
        else:
            home = int64(counts.summaries[nets.incident.entries[start + place]].home)
        home = home if first <= home < first + blocks_per_machine else source
        blocks, found = _with(blocks, found, home, source)
        if found == sweep.candidates:
            return blocks
        place += stride - count * (place + stride >= count)
    if nets.mutual:
        return blocks

    start, count = nets.owned[v], nets.owned[v + 1] - nets.owned[v]
    place, stride = _spaced(sweep, key, count)
    block = first + draw(key, 1) % blocks_per_machine
    for _ in range(min(sweep.draws, count)):
        touched = spread(counts, start + place)
        for _ in range(min(touched, sweep.candidates + 1) if touched > 1 else 0):
            block = next_block(counts, start + place, block)
            allowed = block if first <= block < first + blocks_per_machine else source
            blocks, found = _with(blocks, found, allowed, source)
            if found == sweep.candidates:
                return blocks
        place += stride - count * (place + stride >= count)
    return blocks


@helper
def machine_of(sweep: Sweep, k: int, block: int) -> tuple[int, int]:
    """The first block of this block's machine, and the number of its blocks."""
    if sweep.blocks_per_machine >= k:
        return 0, int64(k)
    first = block - block % sweep.blocks_per_machine
    return first, min(sweep.blocks_per_machine, k - first)


@helper
def _spaced(sweep: Sweep, key: int, count: int) -> tuple[int, int]:
    """The first of some evenly spaced places among so many, and the stride."""
    stride = 1 if count <= sweep.draws else int64(uint32(count) // uint32(sweep.draws))
    return (key >> 32) * count >> 31, stride


@helper
def _with(blocks: Four, found: int, block: int, source: int) -> tuple[Four, int]:
    first, second, third, fourth = blocks
    new = (block != source) & (block != first) & (block != second) & (block != third)
    fourth, third = third if new else fourth, second if new else third
    second, first = first if new else second, block if new else first
    return (first, second, third, fourth), found + new
