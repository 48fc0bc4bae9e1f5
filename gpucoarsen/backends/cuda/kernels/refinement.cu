// The other two steps of a sub-round: proposals are admitted and made, and then nets refreshed.

// The piece for this warp, or a negative number in a thread block that has a batch of slots.
DEVICE i64 own_piece(const Moves& moves) {
    return thread_index() / WARP - (moves.slots + moves.batch - 1) / moves.batch * (BLOCK / WARP);
}

// The nets whose records a move has put out of date.
struct Stale {
    i32* flags;
    i32* nets;
    i64* count;
    i64* arrivals;  // of the thread blocks that refresh them
};

// This lane's part of the sum over all tiles before the slot's.
DEVICE i64 flow_before(const Level& level, const Moves& moves, i64 slot, i64 kind, i64 block) {
    const i64* tier = flow_tree(level, moves, kind, block);
    i64 sum = 0;
    for (i64 node = slot / moves.tile, nodes = moves.tiles; node; node /= WARP) {
        if (lane() < node % WARP) sum += tier[node - node % WARP + lane()];
        tier += nodes;
        nodes = (nodes + WARP - 1) / WARP;
    }
    return sum;
}

// The verdict on a slot, as if all proposals before it had been admitted. By a whole warp.
DEVICE bool is_admitted(const Level& level, const Sweep& sweep, const Prices& prices, const Moves& moves, i64 slot) {
    i64 source = moves.ends[2 * slot], target = moves.ends[2 * slot + 1], cost = moves.costs[slot];
    // `amount(other)` is what an earlier proposal of the same tile adds to the flow.
    auto so_far = [&](i64 kind, i64 block, auto amount) {
        i64 sum = flow_before(level, moves, slot, kind, block);
        for (i64 other = slot - slot % moves.tile + lane(); other < slot; other += WARP)
            if (moves.vertices[other] >= 0) sum += amount(other);
        return warp_sum(sum);
    };
    i64 leavers = so_far(LEAVERS, source, [&](i64 other) { return moves.ends[2 * other] == source; });
    if (leavers + 1 >= prices.totals[total_at(level, SIZES, source)]) return false;

    auto change_cost = [&](Curve curve, Total total, Flow flow, const i64* changes, i64 end) {
        i64 block = moves.ends[end];
        i64 earlier = so_far(flow, block, [&](i64 other) {
            return changes[2 * other] * (moves.ends[2 * other] == block) +
                   changes[2 * other + 1] * (moves.ends[2 * other + 1] == block);
        });
        return cost_of_change(prices, sweep, curve, prices.totals[total_at(level, total, block)] + earlier, changes[end]);
    };
    for (i64 end = 2 * slot; end < 2 * slot + 2; ++end) {
        cost += change_cost(VOLUME_CURVE, VOLUMES, VOLUME_FLOW, moves.volume_changes, end);
        if (sweep.exchange || sweep.halo_price > 0) cost += change_cost(HALO_CURVE, HALOS, HALO_FLOW, moves.halo_changes, end);
    }

    double incurred = 0.0, gained = 0.0, filled = 0.0, drained = 0.0;
    for (i64 constraint = 0; constraint < level.constraint_count; ++constraint) {
        i64 load = load_of(level, moves.vertices[slot], constraint);
        if (load == 0) continue;
        auto moved = [&](Flow flow, i64 side, i64 block) {
            return so_far(flow + 2 * constraint, block, [&](i64 other) {
                return moves.ends[2 * other + side] == block ? load_of(level, moves.vertices[other], constraint) : 0;
            });
        };
        i64 fullest = excess_of(level, prices, target, constraint) + moved(INFLOW, 1, target);
        i64 emptiest = excess_of(level, prices, source, constraint) - moved(OUTFLOW, 0, source);
        incurred += rise_in_penalty(prices, constraint, fullest, load);
        gained += rise_in_penalty(prices, constraint, emptiest - load, load);
        filled += relief(level, prices, target, constraint, fullest, load);
        drained += relief(level, prices, source, constraint, emptiest - load, load);
    }
    return cost + capped(drained) - capped(filled) + capped(incurred) - capped(gained) <= 0;
}

// Moves the pins from `start` to `end` of the vertex's row, if the slot is admitted. By a whole warp.
DEVICE void make_move(const Level& level, const Sweep& sweep, const Prices& prices, const Moves& moves,
                      const Stale& stale, const Histogram& tally, i64 slot, i64 start, i64 end) {
    if (!is_admitted(level, sweep, prices, moves, slot)) return;
    i32 v = moves.vertices[slot], source = moves.ends[2 * slot], target = moves.ends[2 * slot + 1];
    for (i64 i = start + lane(); i - lane() < end; i += WARP) {
        i32 net = i < end ? (i32)net_in_row(level.nets, v, i) : 0;
        bool changed = i < end;
        if (changed && width_of(level, net) == level.k) {
            bool left = count_pin(level, tally, net, source, -1), joined = count_pin(level, tally, net, target, 1);
            changed = left || joined || record_of(level, net).owner == v;
        }
        append(stale.nets, stale.count, net, changed && !atomicExch(&stale.flags[net], 1));
    }
    if (lane() != 0 || start != 0) return;
    level.labels[v] = target;
    add_vertex(level, tally, v, source, -1);
    add_vertex(level, tally, v, target, 1);
}

// A warp takes each proposal, or each piece of one with a long row.
KERNEL make_moves(Level level, Sweep sweep, i64 sub_round, Prices prices, Moves moves, Stale stale) {
    __shared__ i32 proposed[BLOCK];
    __shared__ i32 count;
    const i64* offsets = moves.row_offsets;
    i64 number = own_piece(moves), first = blockIdx.x * moves.batch;
    if (threadIdx.x == 0) count = 0;
    __syncthreads();
    if (number < 0 && threadIdx.x < moves.batch && first + threadIdx.x < moves.slots) {
        i32 v = moves.vertices[first + threadIdx.x];
        if (v >= 0 && offsets[v + 1] - offsets[v] <= moves.pieces.longest) proposed[atomicAdd(&count, 1)] = threadIdx.x;
    }
    __syncthreads();
    if (number < 0 && count == 0) return;
    Histogram tally = open_tally(level);
    for (i64 i = threadIdx.x / WARP; i < count; i += BLOCK / WARP) {
        i64 slot = first + proposed[i], v = moves.vertices[slot];
        make_move(level, sweep, prices, moves, stale, tally, slot, 0, offsets[v + 1] - offsets[v]);
    }
    if (0 <= number && number < moves.pieces.count) {
        Piece piece = piece_at(moves.pieces, offsets, number);
        i64 slot = slot_of_group(sweep, sub_round, moves, piece.row);
        if (moves.vertices[slot] == piece.row)
            make_move(level, sweep, prices, moves, stale, tally, slot, piece.start - offsets[piece.row],
                      piece.end - offsets[piece.row]);
    }
    tally.close();
}

// The last thread block to finish sets the next sub-round's prices, which saves a launch.
KERNEL end_sub_round(Level level, Sweep sweep, Prices prices, Moves moves, Stale stale) {
    __shared__ bool last;
    i64 flows = (INFLOW + 2 * level.constraint_count) * level.k * moves.nodes;
    for (i64 i = thread_index(); i < flows; i += thread_count()) moves.flows[i] = 0;
    for (i64 slot = thread_index(); slot < moves.slots; slot += thread_count()) moves.vertices[slot] = -1;
    for (i64 i = thread_index(); i < moves.prices_messages * moves.slots * TARGETS; i += thread_count()) moves.message_losses[i] = 0;
    i64 count = *stale.count;
    for (i64 i = thread_index(); i < count; i += thread_count()) stale.flags[stale.nets[i]] = 0;
    refresh_nets(level, count, [&](i64 i) { return stale.nets[i]; });
    __syncthreads();
    if (threadIdx.x == 0) last = is_last(stale.arrivals, gridDim.x);
    __syncthreads();
    if (!last) return;
    if (threadIdx.x == 0) *stale.count = 0;
    freeze_prices(level, sweep, prices);
}
