// What messages cost. cpu_reference/messages.py has the rules. None of this runs if they are free.

constexpr double MESSAGE_PART = 0.25;

struct Messages {
    i64 cost;
    i64* traffic;  // k by k: what each row's block sent to each column's when the sweep began
    i64* charged;  // two rows: what messages have added to the volumes, and to the halos
};

// Adds each net's rows to `traffic`, which starts at 0.
KERNEL count_traffic(Level level, Messages messages) {
    Histogram histogram(messages.traffic, level.k * level.k);
    for (i64 net = thread_index(); net < level.net_count; net += thread_count()) {
        NetRecord record = record_of(level, net);
        i32 block = record.home;
        for (i32 others = record.spread - 1; others > 0; --others) {
            block = next_block(level, net, block);
            histogram.add(record.home * level.k + block, record.weight);
            if (i32 inward = inward_of(level, net)) histogram.add(block * level.k + record.home, inward);
        }
    }
    histogram.close();
}

// Replaces the messages' earlier costs in the totals. A thread takes a block's volume, or its halo.
KERNEL charge_messages(Level level, Messages messages) {
    i64 place = thread_index(), k = level.k, block = place % k, cost = 0;
    if (place >= 2 * k) return;
    for (i64 other = 0; other < k; ++other)
        if (messages.traffic[place < k ? block * k + other : other * k + block]) cost += messages.cost;
    level.totals[total_at(level, place < k ? VOLUMES : HALOS, block)] += cost - messages.charged[place];
    messages.charged[place] = cost;
}

// What a net pays for touching the block `other`, or would pay if that is new.
DEVICE i64 message_share(const Level& level, const Prices& prices, const Messages& messages, i64 net, i32 home,
                         i32 other, bool is_new) {
    auto one_way = [&](i64 rows, i32 sender, i32 receiver) -> i64 {
        if (rows == 0 || sender == receiver) return 0;
        i64 price = messages.cost * (prices.volume[sender] + prices.halo[receiver]);
        i64 whole = messages.traffic[sender * level.k + receiver] + rows * is_new;
        return whole <= rows ? price : (i64)((double)price * ((double)rows / (double)whole) * MESSAGE_PART);
    };
    return one_way(record_of(level, net).weight, home, other) + one_way(inward_of(level, net), other, home);
}

// The shares that one of v's nets takes on by v's move, less those that it gives up.
DEVICE i64 message_loss(const Level& level, const Prices& prices, const Messages& messages, i64 net, i32 v,
                        i32 source, i32 target) {
    auto share = [&](i32 home, i32 other, bool is_new) { return message_share(level, prices, messages, net, home, other, is_new); };
    NetRecord record = record_of(level, net);
    bool leaves = pins_in(level, net, record, source) == 1;
    if (record.owner != v) {
        bool joins = pins_in(level, net, record, target) == 0;
        return (joins ? share(record.home, target, true) : 0) - (leaves ? share(record.home, source, false) : 0);
    }
    i64 loss = 0;
    for (i32 block = source, others = record.spread - leaves; others > 0; --others) {
        block = next_block(level, net, block);  // the source comes last
        loss += share(target, block, true) - share(source, block, false);
    }
    return loss;
}

// Adds up `moves.message_losses` before the proposals are made. A warp takes each slot with a
// short row, and later warps take the pieces of the long ones.
KERNEL price_messages(Level level, Sweep sweep, i64 sub_round, Prices prices, Moves moves, Messages messages) {
    __shared__ Turn turns[BLOCK / WARP];
    Turn& turn = turns[threadIdx.x / WARP];
    i64 slot = thread_index() / WARP, number = slot - moves.slots, v, first = 0, end;
    if (number >= moves.pieces.count) return;
    if (number < 0) {
        v = vertex_in_slot(level, sweep, sub_round, moves, slot);
        if (v >= level.vertices || (end = row_length(level.nets, v)) > moves.pieces.longest) return;
    } else {
        Piece piece = piece_at(moves.pieces, moves.row_offsets, number);
        v = piece.row, first = piece.start - moves.row_offsets[v], end = piece.end - moves.row_offsets[v];
        slot = slot_of_group(sweep, sub_round, moves, v);
        if (vertex_in_slot(level, sweep, sub_round, moves, slot) != v) return;
    }
    if (!__ballot_sync(ALL_LANES, lane() == 0 && begin_turn(level, sweep, prices, slot, v, turn))) return;
    __syncwarp();
#pragma unroll 1
    for (int t = 0; t < TARGETS; ++t) {
        if (turn.targets[t] == turn.source) continue;
        i64 loss = 0;
        for (i64 i = first + lane(); i < end; i += WARP)
            loss += message_loss(level, prices, messages, net_in_row(level.nets, v, i), turn.v, turn.source, turn.targets[t]);
        loss = warp_sum(loss);
        if (lane() == 0) add(&moves.message_losses[slot * TARGETS + t], loss);
    }
}
