// Which blocks each net touches, in memory that grows with the pins and not with k.
//
// A net that is large beside k has a counter per block, which moves update by atomics. Up to 64
// blocks, two bit masks in the net's record answer all that a move's price needs, and a small net
// has nothing else: it is recounted when a pin has moved. With more blocks, a small net has an
// open-addressed table of (block + 1, count), which is rebuilt.

constexpr i64 MASK_BLOCKS = 64;
constexpr i64 RECOUNTED_PINS = 16;

struct Nets {
    const i64* owned;
    const i64* weights;
    const i64* inward;
    Rows pins;
    Rows incident;
    i64 mutual;
    i64 counted_once;
};

// 32 bytes, which is what one memory transaction fetches.
struct alignas(16) NetRecord {
    u64 present;  // bit b: a pin in block b. Past MASK_BLOCKS: the number of such blocks
    u64 single;   // bit b: exactly one pin in block b
    i32 weight;
    i32 owner;
    i32 home;    // the owner's block
    i32 spread;  // the number of blocks that it touches, or 0 before it is first counted
};

struct Constraints {
    const i64* loads;  // a row per vertex
    const i32* fixed;
    const i64* limits;  // a row per block
    const i64* floors;  // likewise
    const i32* old_blocks;  // these two are read only if moves have a price
    const i64* move_weights;
};

// A partition of one level, with all that is kept up to date about it.
struct Level {
    Nets nets;
    Constraints constraints;
    i32* labels;
    i64* cached_losses;    // see proposals.cu
    i64* totals;   // see total_at
    i64* records;  // four words for each NetRecord
    const i64* cell_offsets;
    i32* cells;
    i64 vertices;
    i64 net_count;
    i64 k;
    i64 constraint_count;
    i64 has_inward;  // otherwise all inward weights are 0, and that array is empty
};

// A vertex's row has the nets of others that it lies in, and then its own.
DEVICE i64 row_length(const Nets& nets, i64 v) {
    return nets.incident.offsets[v + 1] - nets.incident.offsets[v] + nets.owned[v + 1] - nets.owned[v];
}

DEVICE i64 net_in_row(const Nets& nets, i64 v, i64 place) {
    i64 position = nets.incident.offsets[v] + place, past = position - nets.incident.offsets[v + 1];
    return past < 0 ? nets.incident.entries[position] : nets.owned[v] + past;
}

// How often its home counts a net that touches so many blocks.
DEVICE i32 times_at_home(const Nets& nets, i32 blocks) { return nets.counted_once ? blocks > 1 : blocks - 1; }

enum Total { VOLUMES, HALOS, SIZES, LOADS };  // the last repeats for each constraint

DEVICE i64 total_at(const Level& level, i64 kind, i64 block) { return kind * level.k + block; }
DEVICE i64 total_count(const Level& level) { return (LOADS + level.constraint_count) * level.k; }
DEVICE NetRecord& record_of(const Level& level, i64 net) { return ((NetRecord*)level.records)[net]; }
DEVICE i64 width_of(const Level& level, i64 net) { return level.cell_offsets[net + 1] - level.cell_offsets[net]; }

DEVICE i32 inward_of(const Level& level, i64 net) { return level.has_inward ? (i32)level.nets.inward[net] : 0; }

DEVICE i64 load_of(const Level& level, i64 v, i64 constraint) {
    return level.constraints.loads[v * level.constraint_count + constraint];
}

// A thread block's changes to the totals.
DEVICE Histogram open_tally(const Level& level) { return Histogram(level.totals, total_count(level)); }

DEVICE void add_vertex(const Level& level, const Histogram& tally, i64 v, i64 block, i64 sign) {
    tally.add(total_at(level, SIZES, block), sign);
    for (i64 constraint = 0; constraint < level.constraint_count; ++constraint)
        if (i64 load = load_of(level, v, constraint))
            tally.add(total_at(level, LOADS + constraint, block), sign * load);
}

// Adds the net's weight so many times to the block's volume or halo, and its inward weight to the other.
DEVICE void add_net(const Level& level, const Histogram& tally, i64 net, Total kind, i64 block, i64 times) {
    if (i64 weight = record_of(level, net).weight) tally.add(total_at(level, kind, block), times * weight);
    if (i64 inward = inward_of(level, net)) tally.add(total_at(level, kind == HALOS ? VOLUMES : HALOS, block), times * inward);
}

// 0, 1, or something larger.
DEVICE i32 pins_in(const Level& level, i64 net, const NetRecord& record, i32 block) {
    if (level.k <= MASK_BLOCKS) return (i32)(2 * (record.present >> block & 1) - (record.single >> block & 1));
    const i32* cells = level.cells + level.cell_offsets[net];
    u32 width = (u32)width_of(level, net);
    if (width == (u32)level.k) return cells[block];
    u32 cell = 2 * (u32)block & (width - 1);
#pragma unroll 1
    while (cells[cell] && cells[cell] != block + 1) cell = (cell + 2) & (width - 1);
    return cells[cell + 1];
}

// Adds or removes a pin of a large net, and says whether the net has joined or left the block.
// A block's halo counts every net with a pin in it, and settle_net takes off those at home there.
DEVICE bool count_pin(const Level& level, const Histogram& tally, i64 net, i64 block, i32 step) {
    NetRecord& record = record_of(level, net);
    i32 before = atomicAdd(&level.cells[level.cell_offsets[net] + block], step), after = before + step;
    if (level.k <= MASK_BLOCKS && (before == 1 || after == 1)) atomicXor(&record.single, 1ull << block);
    if (before && after) return false;
    if (level.k <= MASK_BLOCKS) atomicXor(&record.present, 1ull << block);
    else add((i64*)&record.present, step);
    add_net(level, tally, net, HALOS, block, step);
    return true;
}

DEVICE void recount_masks(const Level& level, const Histogram& tally, i64 net) {
    NetRecord& record = record_of(level, net);
    u64 present = 1ull << level.labels[record.owner], repeated = 0;
    for (i64 i = level.nets.pins.offsets[net]; i < level.nets.pins.offsets[net + 1]; ++i) {
        u64 bit = 1ull << level.labels[level.nets.pins.entries[i]];
        repeated |= present & bit;
        present |= bit;
    }
    for (u64 flipped = present ^ record.present; flipped; flipped &= flipped - 1) {
        int block = __ffsll(flipped) - 1;
        add_net(level, tally, net, HALOS, block, present >> block & 1 ? 1 : -1);
    }
    record.present = present;
    record.single = present ^ repeated;
}

// By a whole warp.
DEVICE void rebuild_table(const Level& level, const Histogram& tally, i64 net) {
    const Rows& pins = level.nets.pins;
    i32* cells = level.cells + level.cell_offsets[net];
    i64 width = width_of(level, net), spread = 0;
    for (i64 cell = 2 * lane(); cell < width; cell += 2 * WARP) {
        if (cells[cell]) add_net(level, tally, net, HALOS, cells[cell] - 1, -1);
        cells[cell] = cells[cell + 1] = 0;
    }
    __syncwarp();
    for (i64 i = pins.offsets[net] + lane(), end = pins.offsets[net + 1]; i <= end; i += WARP) {
        i32 block = level.labels[i < end ? pins.entries[i] : record_of(level, net).owner], found;
        i64 cell = 2ll * block & (width - 1);
        while ((found = atomicCAS(&cells[cell], 0, block + 1)) && found != block + 1)
            cell = (cell + 2) & (width - 1);
        spread += found == 0;
        if (found == 0) add_net(level, tally, net, HALOS, block, 1);
        atomicAdd(&cells[cell + 1], 1);
    }
    spread = warp_sum(spread);
    if (lane() == 0) record_of(level, net).present = spread;
}

// Brings a net's home and spread up to date, with its part of the volumes and halos.
DEVICE void settle_net(const Level& level, const Histogram& tally, i64 net) {
    NetRecord& record = record_of(level, net);
    i32 home = level.labels[record.owner];
    i32 spread = level.k <= MASK_BLOCKS ? __popcll(record.present) : (i32)record.present;
    if (home != record.home || record.spread == 0) {
        if (record.spread) add_net(level, tally, net, HALOS, record.home, 1);
        add_net(level, tally, net, HALOS, home, -1);
    } else if (spread == record.spread) {
        return;
    }
    if (record.spread > 1) add_net(level, tally, net, VOLUMES, record.home, -times_at_home(level.nets, record.spread));
    if (spread > 1) add_net(level, tally, net, VOLUMES, home, times_at_home(level.nets, spread));
    record.home = home;
    record.spread = spread;
}

// The whole grid refreshes net_at(0) to net_at(count - 1): a thread each, or with tables a warp each.
template <class NetAt> DEVICE void refresh_nets(const Level& level, i64 count, NetAt net_at) {
    Histogram tally = open_tally(level);
    i64 team = level.k <= MASK_BLOCKS ? 1 : WARP;
    for (i64 i = thread_index() / team; i < count; i += thread_count() / team) {
        i64 net = net_at(i);
        if (width_of(level, net) != level.k) {
            if (team == 1) recount_masks(level, tally, net);
            else rebuild_table(level, tally, net);
        }
        if (team == 1 || lane() == 0) settle_net(level, tally, net);
    }
    tally.close();
}

// A table has more slots than its net has pins, so every probe ends.
KERNEL size_cells(Rows pins, i64 nets, i64 k, i64 longest_row, i64* widths) {
    i64 net = thread_index();
    if (net >= nets) return;
    i64 count = pins.offsets[net + 1] - pins.offsets[net] + 1, table = 4ll << (63 - __clzll(count));
    if (k <= MASK_BLOCKS) widths[net] = count > RECOUNTED_PINS ? k : 0;
    else widths[net] = k <= table || count > longest_row ? k : table;
}

// The records and totals start at 0. This kernel and the next two fill them.
KERNEL count_vertices(Level level) {
    Histogram tally = open_tally(level);
    for (i64 v = thread_index(); v < level.vertices; v += thread_count())
        add_vertex(level, tally, v, level.labels[v], 1);
    for (i64 net = thread_index(); net < level.net_count; net += thread_count()) {
        record_of(level, net).weight = (i32)level.nets.weights[net];
        record_of(level, net).owner = (i32)row_at(level.nets.owned, level.vertices, net);
    }
    tally.close();
}

// Counts each pin and each owner of the nets that have a counter per block.
KERNEL count_large_nets(Level level, i64 pins) {
    Histogram tally = open_tally(level);
    for (i64 i = thread_index(); i < pins; i += thread_count()) {
        i64 net = row_at(level.nets.pins.offsets, level.net_count, i);
        if (width_of(level, net) == level.k) count_pin(level, tally, net, level.labels[level.nets.pins.entries[i]], 1);
    }
    for (i64 net = thread_index(); net < level.net_count; net += thread_count())
        if (width_of(level, net) == level.k) count_pin(level, tally, net, level.labels[record_of(level, net).owner], 1);
    tally.close();
}

// Counts the other nets, and adds all nets to the blocks' volumes and halos.
KERNEL count_small_nets(Level level) {
    refresh_nets(level, level.net_count, [](i64 net) { return net; });
}

// *sum += the listed pins of all nets that touch several blocks.
KERNEL count_cut_pins(Level level, i64* sum) {
    i64 pins = 0;
    for (i64 net = thread_index(); net < level.net_count; net += thread_count())
        if (record_of(level, net).spread > 1) pins += level.nets.pins.offsets[net + 1] - level.nets.pins.offsets[net];
    pins = across_block(pins);
    if (threadIdx.x == 0) add(sum, pins);
}
