// The few blocks that a vertex considers moving to. cpu_reference/refinement.py has the rule.

constexpr int TARGETS = 4;

// The latest found comes first, and the vertex's own block fills the places that are left.
class Targets {
public:
    i32 source, a, b, c, d, found;
    i32 first, count;  // the blocks of the vertex's machine

    DEVICE i32 any_block(i64 lot) const { return first + (i32)(lot % count); }

    DEVICE void offer(i32 block) {
        if (block < first || block >= first + count) return;
        if (block != source && block != a && block != b && block != c) d = c, c = b, b = a, a = block, ++found;
    }
};

// The first block after this one that the net touches. Block 0 follows the last.
DEVICE i32 next_block(const Level& level, i64 net, i32 block) {
    if (level.k <= MASK_BLOCKS) {
        u64 present = record_of(level, net).present, later = present & ~1ull << block;
        return __ffsll(later ? later : present) - 1;
    }
    const i32* cells = level.cells + level.cell_offsets[net];
    i64 width = width_of(level, net), steps = level.k;
    if (width == level.k) {
        do block = block + 1 == level.k ? 0 : block + 1;
        while (!cells[block]);
        return block;
    }
#pragma unroll 1
    for (i64 cell = 0; cell < width; cell += 2) {
        i64 ahead = cells[cell] - 1 - block;
        if (cells[cell]) steps = lesser(steps, ahead > 0 ? ahead : ahead + level.k);
    }
    return (i32)((block + steps) % level.k);
}

// visit(place) for some evenly spaced places among so many, until there are enough targets.
template <class Visit> DEVICE void visit_spaced(const Sweep& sweep, i64 key, i64 count, const Targets& targets, Visit visit) {
    i64 place = (key >> 32) * count >> 31, stride = greater(count / sweep.draws, 1ll);
#pragma unroll 1
    for (i64 step = 0; step < lesser(sweep.draws, count) && targets.found < sweep.candidates; ++step) {
        visit(place);
        place += place + stride < count ? stride : stride - count;
    }
}

DEVICE Targets neighbouring_blocks(const Level& level, const Sweep& sweep, i64 v, i64 key) {
    const Nets& nets = level.nets;
    i32 source = level.labels[v];
    i64 start = nets.incident.offsets[v];
    i32 first = source - source % (i32)sweep.blocks_per_machine;
    Targets targets = {source, source, source, source, source, 0, first, (i32)lesser(sweep.blocks_per_machine, level.k - first)};
    visit_spaced(sweep, key, nets.incident.offsets[v + 1] - start, targets,
                 [&](i64 place) { targets.offer(record_of(level, nets.incident.entries[start + place]).home); });
    if (nets.mutual) return targets;
    i32 block = targets.any_block(draw(key, 1));
    visit_spaced(sweep, key, nets.owned[v + 1] - nets.owned[v], targets, [&](i64 place) {
        i64 net = nets.owned[v] + place, spread = record_of(level, net).spread;
        i64 steps = spread > 1 ? lesser(spread, sweep.candidates + 1) : 0;
#pragma unroll 1
        for (; steps && targets.found < sweep.candidates; --steps) targets.offer(block = next_block(level, net, block));
    });
    return targets;
}
