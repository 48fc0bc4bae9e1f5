// The first step of a sub-round: vertices propose moves. cpu_reference/refinement.py has the rules.

constexpr i64 THREAD_ROW = 32;  // a longer row gets a warp
constexpr i64 SMALL_BATCH = 2 * BLOCK / WARP;  // and so does any row, if a thread block has so few
// A cached loss is one word: the scaled loss plus the sweep's decay, and then the vertex's scale.
constexpr int SCALE_BITS = 24;
constexpr double LARGEST_CACHED_LOSS = 1 << 30;

// Admission needs, per block, sums over all earlier slots. Consecutive slots form tiles, and the
// tiles are the leaves of a tree with 32 children to a node. A proposal adds itself to the nodes
// above it, so a warp finds any prefix sum with one load per tier, and no scan is needed.
enum Flow { VOLUME_FLOW, HALO_FLOW, LEAVERS, INFLOW, OUTFLOW };  // the last two repeat for each constraint

struct Moves {
    i32* vertices;  // per slot; -1 without a proposal, as all are between sub-rounds
    i32* ends;      // two per slot: its source and its target
    i64* volume_changes;  // likewise
    i64* halo_changes;
    i64* costs;
    i64* flows;  // a tree for each kind and block. All 0 between sub-rounds
    i64 slots;
    i64 tile;   // slots in a leaf
    i64 tiles;
    i64 nodes;  // in a tree
    i64 batch;  // slots for a thread block. In make_moves, later thread blocks take the pieces
    Pieces pieces;
    const i64* row_offsets;  // of the rows that the pieces are of
    i64* piece_sums;  // SUMS for each long row, at its first piece. All 0 between sub-rounds
    i64* message_losses;  // for each slot and target, from messages.cu. All 0 between sub-rounds
    i64 prices_messages;  // otherwise that array is empty
};

DEVICE i64* flow_tree(const Level& level, const Moves& moves, i64 kind, i64 block) {
    return moves.flows + (kind * level.k + block) * moves.nodes;
}

// The slots of a sub-round hold one of every `sub_rounds` consecutive vertices.
DEVICE i64 first_group(const Sweep& sweep, i64 sub_round, const Moves& moves) {
    return draw(sweep.key, -1 - sub_round) % moves.slots;
}

DEVICE i64 vertex_in_slot(const Level& level, const Sweep& sweep, i64 sub_round, const Moves& moves, i64 slot) {
    i64 group = (first_group(sweep, sub_round, moves) + slot) % moves.slots;
    u64 turn = ((u64)draw(sweep.key, level.vertices + group) + sub_round) & (sweep.sub_rounds - 1);
    return group * sweep.sub_rounds + (i64)turn;
}

DEVICE i64 slot_of_group(const Sweep& sweep, i64 sub_round, const Moves& moves, i64 v) {
    return (v / sweep.sub_rounds + moves.slots - first_group(sweep, sub_round, moves)) % moves.slots;
}

struct Turn {
    i32 slot, v, source, targets[TARGETS];  // padded with the source
};

DEVICE i64 noise_of(i64 key) { return (__ffsll(key | 1 << 20) - 1) * 256 + (key >> 24 & 255); }

DEVICE bool is_inactive(const Level& level, const Sweep& sweep, const Prices& prices, i64 v, i64 key, i64 balance_gain) {
    i64 cached = level.cached_losses[v], scale = cached & ((1 << SCALE_BITS) - 1);
    i64 left = (cached >> SCALE_BITS) - sweep.decay - (i64)(sweep.temperature * (double)noise_of(key));
    return (double)(left * scale) * *prices.mean > (double)greater(balance_gain, 0ll) * 4096.0;
}

DEVICE bool is_priced(const Level& level, const Sweep& sweep, i64 v) {
    return sweep.move_price > 0 && level.constraints.move_weights[v] > 0;
}

// What v pays for leaving its old block. It gets that back when it returns.
DEVICE i64 migration(const Level& level, const Sweep& sweep, const Prices& prices, i64 v, i32 source, i32 target) {
    if (!is_priced(level, sweep, v)) return 0;
    double price = sweep.move_price * *prices.mean * (double)level.constraints.move_weights[v];
    i32 old = level.constraints.old_blocks[v];
    return (i64)lesser(price, (double)(1ll << 55)) * ((target != old) - (source != old));
}

// False if the vertex is fixed or inactive, or sees no other block and is not evicted.
DEVICE bool begin_turn(const Level& level, const Sweep& sweep, const Prices& prices, i64 slot, i64 v, Turn& turn) {
    if (level.constraints.fixed[v] >= 0) return false;
    i32 source = level.labels[v];
    i64 key = draw(sweep.key, v), balance_gain = penalty(level, prices, source, v, true);
    if (is_inactive(level, sweep, prices, v, key, balance_gain)) return false;
    Targets to = neighbouring_blocks(level, sweep, v, key);
    bool is_alone = level.nets.incident.offsets[v + 1] == level.nets.incident.offsets[v];
    if (sweep.evicts && balance_gain > 0 && (2 * balance_gain >= prices.volume[source] + prices.halo[source] || is_alone))
        to.d = to.any_block(draw(key, 0));
    else if (i32 old = is_priced(level, sweep, v) ? level.constraints.old_blocks[v] : source;
             old != source && to.first <= old && old < to.first + to.count)
        to.d = old;
    turn = {(i32)slot, (i32)v, source, {to.a, to.b, to.c, to.d}};
    return to.a != source || to.d != source;
}

// A row is passed twice, so that few sums are held at a time: first for the loss of the move to
// each target, and then for the effects of the one that is chosen.
enum Loss { MASS = TARGETS, LOSSES };  // the weight of the row's nets follows the targets' losses
enum Effect {
    SOURCE_VOLUME, TARGET_VOLUME, SOURCE_HALO, TARGET_HALO,  // the changes in these
    ELSEWHERE,  // the priced change in all other blocks
    EFFECTS
};
constexpr int SUMS = LOSSES + TARGETS * EFFECTS;

// The part of a vertex's row that one thread adds up.
struct Share {
    u32 first, end, step;  // a row has far fewer than 2**32 nets
};

// A move leaves the nets in which the vertex is alone, and joins those that the target lacks.
// `turn` is volatile so that the compiler does not keep each target's prices in registers.
DEVICE void add_up_losses(const Level& level, const Prices& prices, const volatile Turn& turn, Share share,
                          i64* losses) {
#pragma unroll 1
    for (u32 i = share.first; i < share.end; i += share.step) {
        i64 net = net_in_row(level.nets, turn.v, i);
        NetRecord record = record_of(level, net);
        i32 weight = record.weight, inward = inward_of(level, net);
        auto at_home = [&](i32 block) { return weight * prices.volume[block] + inward * prices.halo[block]; };
        auto abroad = [&](i32 block) { return weight * prices.halo[block] + inward * prices.volume[block]; };
        bool leaves = pins_in(level, net, record, turn.source) == 1, owned = record.owner == turn.v;
        i32 carried = owned ? times_at_home(level.nets, record.spread) : 0;
        i64 price = at_home(record.home), at_source = (owned - leaves) * abroad(turn.source) - carried * price;
        if (level.nets.counted_once && record.spread - leaves > 1) price = 0;  // it stays cut
        at_source -= leaves * price;
        losses[MASS] += (i64)weight + inward;
#pragma unroll
        for (int t = 0; t < TARGETS; ++t) {
            i32 target = turn.targets[t];
            if (target == turn.source) continue;
            losses[t] += at_source;
            if (pins_in(level, net, record, target) == 0) losses[t] += price + abroad(target);
            if (owned) losses[t] += carried * at_home(target) - abroad(target);
        }
    }
}

DEVICE void add_up_effects(const Level& level, const Prices& prices, i32 v, i32 source, i32 target, Share share,
                           i64* effects) {
#pragma unroll 1
    for (u32 i = share.first; i < share.end; i += share.step) {
        i64 net = net_in_row(level.nets, v, i);
        NetRecord record = record_of(level, net);
        i64 weight = record.weight, inward = inward_of(level, net);
        i32 leaves = pins_in(level, net, record, source) == 1, owned = record.owner == v;
        i32 joins = pins_in(level, net, record, target) == 0, times = times_at_home(level.nets, record.spread);
        i32 change = times_at_home(level.nets, record.spread + joins - leaves) - times;
        i32 home = owned ? target : record.home, carried = owned ? times : 0;  // after the move
        i32 at_source = (home == source ? change : 0) - carried, at_target = (home == target ? change : 0) + carried;
        effects[SOURCE_VOLUME] += weight * at_source + inward * (owned - leaves);
        effects[TARGET_VOLUME] += weight * at_target + inward * (joins - owned);
        effects[SOURCE_HALO] += inward * at_source + weight * (owned - leaves);
        effects[TARGET_HALO] += inward * at_target + weight * (joins - owned);
        if (change && home != source && home != target)
            effects[ELSEWHERE] += change * (weight * prices.volume[home] + inward * prices.halo[home]);
    }
}

template <int Count> DEVICE void add_up_lanes(i64* sums) {
#pragma unroll
    for (int i = 0; i < Count; ++i) sums[i] = warp_sum(sums[i]);
}

DEVICE i64 loss_scale(i64 mass) {
    int half = (64 - __clzll(mass | 1)) / 2;
    return (8ll << half) + (8 * mass >> half);
}

DEVICE void add_flow(const Level& level, const Moves& moves, i64 slot, i64 kind, i64 block, i64 amount) {
    i64* tier = flow_tree(level, moves, kind, block);
#pragma unroll 1
    for (u32 node = (u32)slot / (u32)moves.tile, nodes = moves.tiles; amount && nodes > 1; node /= WARP) {
        add(&tier[node], amount);
        tier += nodes;
        nodes = (nodes + WARP - 1) / WARP;
    }
}

struct Choice {
    i32 number, target;  // among the targets; or -1 and the source
    i64 allowed;  // the loss that the temperature allows, less the costs of migration and messages
};

// The target that is cheapest at frozen prices. If none pays, the thread that `writes` caches the loss.
DEVICE Choice choose(const Level& level, const Sweep& sweep, const Prices& prices, const Moves& moves,
                     const volatile Turn& turn, const i64* losses, bool writes) {
    auto for_messages = [&](int t) { return moves.prices_messages ? moves.message_losses[(i64)turn.slot * TARGETS + t] : 0; };
    i64 scale = loss_scale(losses[MASS]), least = 1ll << 62, noise = noise_of(draw(sweep.key, turn.v));
    Choice choice = {-1, turn.source, (i64)(sweep.temperature * *prices.mean * (double)(noise * scale) / 4096.0)};
    i64 best = choice.allowed + penalty(level, prices, turn.source, turn.v, true) + 1;
#pragma unroll
    for (int t = 0; t < TARGETS; ++t) {
        if (turn.targets[t] == turn.source) continue;
        i64 loss = losses[t] + for_messages(t) + migration(level, sweep, prices, turn.v, turn.source, turn.targets[t]);
        least = lesser(least, loss);
        i64 cost = loss + penalty(level, prices, turn.targets[t], turn.v, false);
        if (cost < best) best = cost, choice.number = t, choice.target = turn.targets[t];
    }
    if (choice.number < 0 && writes) {
        double scaled = (double)greater(least, 0ll) * 4096.0 / (*prices.mean * (double)scale);
        level.cached_losses[turn.v] = (sweep.decay + (i64)lesser(scaled, LARGEST_CACHED_LOSS)) << SCALE_BITS | scale;
    }
    choice.allowed -= migration(level, sweep, prices, turn.v, turn.source, choice.target);
    if (choice.number >= 0) choice.allowed -= for_messages(choice.number);
    return choice;
}

// By one thread.
DEVICE void propose(const Level& level, const Moves& moves, const volatile Turn& turn, const Choice& choice,
                    const i64* effects) {
    i64 slot = turn.slot;
    i32 v = turn.v, source = turn.source;
    moves.vertices[slot] = v;
    moves.costs[slot] = effects[ELSEWHERE] - choice.allowed;
    auto note = [&](i64 end, i32 block, i64 volume, i64 halo) {
        moves.ends[end] = block;
        add_flow(level, moves, slot, VOLUME_FLOW, block, moves.volume_changes[end] = volume);
        add_flow(level, moves, slot, HALO_FLOW, block, moves.halo_changes[end] = halo);
    };
    note(2 * slot, source, effects[SOURCE_VOLUME], effects[SOURCE_HALO]);
    note(2 * slot + 1, choice.target, effects[TARGET_VOLUME], effects[TARGET_HALO]);
    add_flow(level, moves, slot, LEAVERS, source, 1);
#pragma unroll 1
    for (i64 constraint = 0; constraint < level.constraint_count; ++constraint) {
        add_flow(level, moves, slot, INFLOW + 2 * constraint, choice.target, load_of(level, v, constraint));
        add_flow(level, moves, slot, OUTFLOW + 2 * constraint, source, load_of(level, v, constraint));
    }
}

template <int Count> DEVICE void add_to_whole(i64* sums, i64* whole) {
    add_up_lanes<Count>(sums);
#pragma unroll
    for (int i = 0; i < Count; ++i)
        if (lane() == 0 && sums[i]) add(&whole[i], sums[i]);
}

// Each warp adds up one piece of a long row, and the last to finish proposes. No piece can wait for
// the choice, so each adds up the effects for every target. That takes more registers than
// propose_moves may have.
KERNEL propose_by_pieces(Level level, Sweep sweep, i64 sub_round, Prices prices, Moves moves) {
    __shared__ Turn turns[BLOCK / WARP];
    Turn& turn = turns[threadIdx.x / WARP];
    i64 number = thread_index() / WARP;
    if (number >= moves.pieces.count) return;
    Piece piece = piece_at(moves.pieces, moves.row_offsets, number);
    i64 slot = slot_of_group(sweep, sub_round, moves, piece.row);
    if (vertex_in_slot(level, sweep, sub_round, moves, slot) != piece.row) return;
    if (!__ballot_sync(ALL_LANES, lane() == 0 && begin_turn(level, sweep, prices, slot, piece.row, turn))) return;
    __syncwarp();
    i64 start = moves.row_offsets[piece.row], losses[LOSSES] = {}, *whole = moves.piece_sums + piece.first * SUMS;
    Share share = {(u32)(piece.start - start + lane()), (u32)(piece.end - start), WARP};
    add_up_losses(level, prices, turn, share, losses);
    add_to_whole<LOSSES>(losses, whole);
#pragma unroll 1
    for (int t = 0; t < TARGETS; ++t) {
        if (turn.targets[t] == turn.source) continue;
        i64 effects[EFFECTS] = {};
        add_up_effects(level, prices, turn.v, turn.source, turn.targets[t], share, effects);
        add_to_whole<EFFECTS>(effects, whole + LOSSES + t * EFFECTS);
    }
    if (lane() != 0 || !is_last_piece(moves.pieces, piece)) return;
#pragma unroll
    for (int i = 0; i < LOSSES; ++i) losses[i] = take(&whole[i]);
    Choice choice = choose(level, sweep, prices, moves, turn, losses, true);
    if (choice.number >= 0) {
        i64 effects[EFFECTS];
#pragma unroll
        for (int i = 0; i < EFFECTS; ++i) effects[i] = take(&whole[LOSSES + choice.number * EFFECTS + i]);
        propose(level, moves, turn, choice, effects);
    }
    for (int i = LOSSES; i < SUMS; ++i) whole[i] = 0;
}

// A thread block lists the boundary vertices of its batch in two buckets. Then a short row gets a
// thread, and a longer one a warp. The turns wait in shared memory, and not in registers.
LEAN_KERNEL propose_moves(Level level, Sweep sweep, i64 sub_round, Prices prices, Moves moves) {
    __shared__ Turn turns[BLOCK];
    __shared__ i32 buckets[2][BLOCK];
    __shared__ i32 lengths[2];
    if (threadIdx.x < 2) lengths[threadIdx.x] = 0;
    __syncthreads();
    if (i64 slot = blockIdx.x * moves.batch + threadIdx.x; threadIdx.x < moves.batch && slot < moves.slots) {
        i64 v = vertex_in_slot(level, sweep, sub_round, moves, slot);
        i64 degree = v < level.vertices ? row_length(level.nets, v) : moves.pieces.longest + 1;
        bool by_warp = degree > THREAD_ROW || moves.batch <= SMALL_BATCH;
        if (degree <= moves.pieces.longest && begin_turn(level, sweep, prices, slot, v, turns[threadIdx.x]))
            buckets[by_warp][atomicAdd(&lengths[by_warp], 1)] = threadIdx.x;
    }
    __syncthreads();
#pragma unroll 1
    for (int bucket = 0; bucket < 2; ++bucket) {
        int team = bucket ? WARP : 1, member = bucket ? lane() : 0;
        for (int i = bucket ? threadIdx.x / WARP : threadIdx.x; i < lengths[bucket]; i += bucket ? BLOCK / WARP : BLOCK) {
            const Turn& turn = turns[buckets[bucket][i]];
            Share share = {(u32)member, (u32)row_length(level.nets, turn.v), (u32)team};
            i64 losses[LOSSES] = {}, effects[EFFECTS] = {};
            add_up_losses(level, prices, turn, share, losses);
            if (bucket) add_up_lanes<LOSSES>(losses);
            Choice choice = choose(level, sweep, prices, moves, turn, losses, member == 0);
            if (choice.number < 0) continue;
            add_up_effects(level, prices, turn.v, turn.source, choice.target, share, effects);
            if (bucket) add_up_lanes<EFFECTS>(effects);
            if (member == 0) propose(level, moves, turn, choice, effects);
        }
    }
}
