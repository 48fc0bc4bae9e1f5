// How many pins each net has in each block, in memory that grows with the pins and not with k.
//
// A net that is large beside k has a counter per block, which moves update by atomics. A small one
// has an open-addressed table of (block + 1, count), which is rebuilt when a pin has moved.

struct Nets {
    const i64* owned;
    const i64* weights;
    Rows pins;
    Rows incident;
};

struct Counts {
    const i64* offsets;
    i32* cells;
    const i32* owners;
    i32* homes;    // per net: its owner's block
    i32* spreads;  // per net: the number of blocks that it touches
    i32* stale;    // per net: whether it is in stale_nets
    i32* stale_nets;
    i64* stale_count;
    i64 k;
};

DEVICE i64 width_of(const Counts& counts, i64 net) {
    return counts.offsets[net + 1] - counts.offsets[net];
}

DEVICE i32 pins_in(const Counts& counts, i64 net, i64 block) {
    const i32* cells = counts.cells + counts.offsets[net];
    i64 width = width_of(counts, net);
    if (width == counts.k) return cells[block];
    i64 cell = 2 * block & (width - 1);
    while (cells[cell] && cells[cell] != block + 1) cell = (cell + 2) & (width - 1);
    return cells[cell + 1];
}

// A table has more slots than its net has pins, so every probe ends.
KERNEL size_tables(Rows pins, i64 nets, i64 k, i64* widths) {
    i64 net = thread_index();
    if (net >= nets) return;
    i64 slots = 2ll << (63 - __clzll(pins.offsets[net + 1] - pins.offsets[net]));
    widths[net] = k <= 2 * slots ? k : 2 * slots;
}

// Adds or removes a pin of a large net. A block's halo counts every net that has a pin in it, and
// refresh_nets takes off those whose home it is.
DEVICE void count_pin(const Nets& nets, const Counts& counts, i64 net, i64 block, i32 step, i64* halos) {
    i32 before = atomicAdd(&counts.cells[counts.offsets[net] + block], step);
    if (before == 0 || before + step == 0) add(&halos[block], step * nets.weights[net]);
}

KERNEL count_large_nets(Nets nets, const i32* net_of, i64 count, const i32* labels, Counts counts,
                        i64* halos) {
    i64 i = thread_index();
    if (i < count && width_of(counts, net_of[i]) == counts.k)
        count_pin(nets, counts, net_of[i], labels[nets.pins.entries[i]], 1, halos);
}

// By a whole warp. Returns this lane's part of the net's spread.
DEVICE i64 rebuild_table(const Nets& nets, i64 net, const i32* labels, i32* cells, i64 width, i64* halos) {
    const Rows& pins = nets.pins;
    for (i64 cell = 2 * lane(); cell < width; cell += 2 * WARP) {
        if (cells[cell]) add(&halos[cells[cell] - 1], -nets.weights[net]);
        cells[cell] = cells[cell + 1] = 0;
    }
    __syncwarp();
    i64 spread = 0;
    for (i64 i = pins.offsets[net] + lane(); i < pins.offsets[net + 1]; i += WARP) {
        i32 block = labels[pins.entries[i]], found;
        i64 cell = 2ll * block & (width - 1);
        while ((found = atomicCAS(&cells[cell], 0, block + 1)) && found != block + 1)
            cell = (cell + 2) & (width - 1);
        spread += found == 0;
        if (found == 0) add(&halos[block], nets.weights[net]);
        atomicAdd(&cells[cell + 1], 1);
    }
    return spread;
}

// A warp per stale net: its table, spread and home, and its part of the volumes and halos.
KERNEL refresh_nets(Nets nets, const i32* labels, Counts counts, i64* volumes, i64* halos) {
    for (i64 i = thread_index() / WARP; i < *counts.stale_count; i += thread_count() / WARP) {
        i64 net = counts.stale_nets[i], width = width_of(counts, net), spread = 0;
        i32* cells = counts.cells + counts.offsets[net];
        if (width == counts.k)
            for (i64 block = lane(); block < width; block += WARP) spread += cells[block] != 0;
        else
            spread = rebuild_table(nets, net, labels, cells, width, halos);
        spread = warp_sum(spread);
        if (lane() != 0) continue;
        i32 home = labels[counts.owners[net]];
        if (home != counts.homes[net] || counts.spreads[net] == 0) {
            if (counts.spreads[net]) add(&halos[counts.homes[net]], nets.weights[net]);
            add(&halos[home], -nets.weights[net]);
        }
        if (home != counts.homes[net] || spread != counts.spreads[net]) {
            if (counts.spreads[net] > 1)
                add(&volumes[counts.homes[net]], -nets.weights[net] * (counts.spreads[net] - 1));
            if (spread > 1) add(&volumes[home], nets.weights[net] * (spread - 1));
            counts.homes[net] = home;
            counts.spreads[net] = (i32)spread;
        }
        counts.stale[net] = 0;
    }
}
