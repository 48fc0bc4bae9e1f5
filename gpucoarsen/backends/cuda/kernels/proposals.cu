// The first kernel of a sub-round: vertices propose moves. cpu_reference/refinement.py has the rules.

constexpr i64 THREAD_ROW = 32;  // a longer row gets a warp
// A rest is one word: the clock's reading at which it ends, and then the vertex's root.
constexpr int ROOT_BITS = 24;
constexpr double LONGEST_REST = 1 << 30;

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
    i64 batch;  // slots for a thread block. The thread blocks after theirs take the pieces
    Pieces pieces;
    const i64* row_offsets;  // of the rows that the pieces are of
    i64* piece_sums;  // SUMS for each long row, at its first piece. All 0 between sub-rounds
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

// The piece for this warp, or a negative number in a thread block that has a batch of slots.
DEVICE i64 own_piece(const Moves& moves) {
    return thread_index() / WARP - (moves.slots + moves.batch - 1) / moves.batch * (BLOCK / WARP);
}

struct Turn {
    i64 v, key, relief;
    i32 source, targets[TARGETS];  // padded with the source
};

DEVICE i64 noise_of(i64 key) { return (__ffsll(key | 1 << 20) - 1) * 256 + (key >> 24 & 255); }

DEVICE bool is_resting(const Level& level, const Sweep& sweep, const Prices& prices, i64 v, i64 key, i64 relief) {
    i64 rest = level.rests[v], root = rest & ((1 << ROOT_BITS) - 1);
    i64 left = (rest >> ROOT_BITS) - sweep.clock - (i64)(sweep.temperature * (double)noise_of(key));
    return (double)(left * root) * *prices.mean > (double)relief * 4096.0;
}

// False if the vertex is fixed or rests, or sees no other block and is not evicted.
DEVICE bool begin_turn(const Level& level, const Sweep& sweep, const Prices& prices, i64 v, Turn& turn) {
    if (level.rules.fixed[v] >= 0) return false;
    i32 source = level.labels[v];
    i64 key = draw(sweep.key, v), relief = penalty(level, prices, source, v, true);
    if (is_resting(level, sweep, prices, v, key, relief)) return false;
    Targets to = neighbouring_blocks(level, sweep, v, key);
    bool is_alone = level.nets.incident.offsets[v + 1] == level.nets.incident.offsets[v];
    if (sweep.evicts && relief > 0 && (2 * relief >= prices.volume[source] + prices.halo[source] || is_alone))
        to.d = to.any_block(draw(key, 0));
    turn = {v, key, relief, source, {to.a, to.b, to.c, to.d}};
    return to.a != source || to.d != source;
}

// One pass over a row adds up the weight of its nets, and all effects of the move to each target.
enum Sum { MASS, COMMON_SUMS };
enum Effect {
    SOURCE_VOLUME, TARGET_VOLUME, SOURCE_HALO, TARGET_HALO,  // the changes in these
    ELSEWHERE,  // the priced change in all other blocks
    ROUGHNESS,  // what the loss has beyond the priced changes: it prices a change in spread at the old home
    EFFECTS
};
constexpr int SUMS = COMMON_SUMS + TARGETS * EFFECTS;

// A move leaves the nets in which the vertex is alone, and joins those that the target lacks.
DEVICE void add_up_nets(const Level& level, const Prices& prices, const Turn& turn, i64 first, i64 end, int step,
                        i64* sums) {
    for (i64 i = first; i < end; i += step) {
        i64 net = net_in_row(level.nets, turn.v, i);
        NetRecord record = record_of(level, net);
        i64 weight = record.weight, inward = inward_of(level, net);
        auto price_at = [&](i32 home) { return weight * prices.volume[home] + (inward ? inward * prices.halo[home] : 0); };
        i64 price = price_at(record.home);
        i32 leaves = pins_in(level, net, record, turn.source) == 1, owned = record.owner == turn.v;
        i32 carried = owned ? record.spread - 1 : 0;
        sums[MASS] += weight + inward;
#pragma unroll
        for (int t = 0; t < TARGETS; ++t) {
            i32 target = turn.targets[t];
            if (target == turn.source) continue;
            i64* effect = sums + COMMON_SUMS + t * EFFECTS;
            i32 joins = pins_in(level, net, record, target) == 0, change = joins - leaves;
            i32 home = owned ? target : record.home;  // after the move
            i32 at_source = (home == turn.source ? change : 0) - carried;
            i32 at_target = (home == target ? change : 0) + carried;
            effect[SOURCE_VOLUME] += weight * at_source + inward * (owned - leaves);
            effect[TARGET_VOLUME] += weight * at_target + inward * (joins - owned);
            effect[SOURCE_HALO] += inward * at_source + weight * (owned - leaves);
            effect[TARGET_HALO] += inward * at_target + weight * (joins - owned);
            if (home != turn.source && home != target) effect[ELSEWHERE] += change * price;
            if (owned) effect[ROUGHNESS] += change * (price - price_at(target));
        }
    }
}

DEVICE void add_up_lanes(const Turn& turn, i64* sums) {
    __syncwarp();  // all lanes have read the vertex's rest before one of them sets it
#pragma unroll
    for (int i = 0; i < SUMS; ++i)
        if (i < COMMON_SUMS || turn.targets[(i - COMMON_SUMS) / EFFECTS] != turn.source) sums[i] = warp_sum(sums[i]);
}

DEVICE i64 rough_root(i64 mass) {
    int half = (64 - __clzll(mass | 1)) / 2;
    return (8ll << half) + (8 * mass >> half);
}

DEVICE void add_flow(const Level& level, const Moves& moves, i64 slot, i64 kind, i64 block, i64 amount) {
    i64* tier = flow_tree(level, moves, kind, block);
    for (i64 node = slot / moves.tile, nodes = moves.tiles; amount && nodes > 1; node /= WARP) {
        add(&tier[node], amount);
        tier += nodes;
        nodes = (nodes + WARP - 1) / WARP;
    }
}

// Proposes the target that is cheapest at frozen prices, or else rests. By one thread.
DEVICE void end_turn(const Level& level, const Sweep& sweep, const Prices& prices, const Moves& moves, i64 slot,
                     const Turn& turn, const i64* sums) {
    i64 root = rough_root(sums[MASS]), least = 1ll << 62;
    i64 allowed = (i64)(sweep.temperature * *prices.mean * (double)(noise_of(turn.key) * root) / 4096.0);
    i64 best = allowed + turn.relief + 1;
    i64 chosen[EFFECTS] = {}, source = turn.source, target = source;
#pragma unroll
    for (int t = 0; t < TARGETS; ++t) {
        const i64* effect = sums + COMMON_SUMS + t * EFFECTS;
        i64 block = turn.targets[t];
        if (block == source) continue;
        i64 cost = effect[ELSEWHERE] + effect[ROUGHNESS];
        cost += effect[SOURCE_VOLUME] * prices.volume[source] + effect[TARGET_VOLUME] * prices.volume[block];
        cost += effect[SOURCE_HALO] * prices.halo[source] + effect[TARGET_HALO] * prices.halo[block];
        least = lesser(least, cost);
        cost += penalty(level, prices, block, turn.v, false);
        if (cost >= best) continue;
        best = cost;
        target = block;
#pragma unroll
        for (int i = 0; i < EFFECTS; ++i) chosen[i] = effect[i];
    }
    if (target == source) {
        double length = (double)greater(least, 0ll) * 4096.0 / (*prices.mean * (double)root);
        level.rests[turn.v] = (sweep.clock + (i64)lesser(length, LONGEST_REST)) << ROOT_BITS | root;
        return;
    }

    moves.vertices[slot] = (i32)turn.v;
    moves.costs[slot] = chosen[ELSEWHERE] - allowed;
    auto note = [&](i64 end, i64 block, i64 volume, i64 halo) {
        moves.ends[end] = (i32)block;
        add_flow(level, moves, slot, VOLUME_FLOW, block, moves.volume_changes[end] = volume);
        add_flow(level, moves, slot, HALO_FLOW, block, moves.halo_changes[end] = halo);
    };
    note(2 * slot, source, chosen[SOURCE_VOLUME], chosen[SOURCE_HALO]);
    note(2 * slot + 1, target, chosen[TARGET_VOLUME], chosen[TARGET_HALO]);
    add_flow(level, moves, slot, LEAVERS, source, 1);
    for (i64 constraint = 0; constraint < level.constraints; ++constraint) {
        add_flow(level, moves, slot, INFLOW + 2 * constraint, target, load_of(level, turn.v, constraint));
        add_flow(level, moves, slot, OUTFLOW + 2 * constraint, source, load_of(level, turn.v, constraint));
    }
}

// Each warp adds up one piece of a long row, and the last to finish proposes.
DEVICE void propose_by_pieces(const Level& level, const Sweep& sweep, i64 sub_round, const Prices& prices,
                              const Moves& moves, i64 number) {
    Piece piece = piece_at(moves.pieces, moves.row_offsets, number);
    i64 slot = slot_of_group(sweep, sub_round, moves, piece.row), sums[SUMS] = {};
    Turn turn;
    if (vertex_in_slot(level, sweep, sub_round, moves, slot) != piece.row) return;
    if (!begin_turn(level, sweep, prices, piece.row, turn)) return;
    i64 start = moves.row_offsets[piece.row];
    add_up_nets(level, prices, turn, piece.start - start + lane(), piece.end - start, WARP, sums);
    add_up_lanes(turn, sums);
    if (lane() != 0) return;
    i64* whole = moves.piece_sums + piece.first * SUMS;
#pragma unroll
    for (int i = 0; i < SUMS; ++i)
        if (sums[i]) add(&whole[i], sums[i]);
    if (!is_last_piece(moves.pieces, piece)) return;
#pragma unroll
    for (int i = 0; i < SUMS; ++i) sums[i] = take(&whole[i]);
    end_turn(level, sweep, prices, moves, slot, turn, sums);
}

// A thread block lists the boundary vertices of its batch in two buckets. Then a short row gets a
// thread, and a longer one a warp.
KERNEL propose_moves(Level level, Sweep sweep, i64 sub_round, Prices prices, Moves moves) {
    __shared__ i32 buckets[2][BLOCK];
    __shared__ i64 lengths[2];
    if (i64 piece = own_piece(moves); piece >= 0) {
        if (piece < moves.pieces.count) propose_by_pieces(level, sweep, sub_round, prices, moves, piece);
        return;
    }
    if (threadIdx.x < 2) lengths[threadIdx.x] = 0;
    __syncthreads();
    i64 first = blockIdx.x * moves.batch, slot = first + threadIdx.x;
    Turn turn;
    if (threadIdx.x < moves.batch && slot < moves.slots) {
        i64 v = vertex_in_slot(level, sweep, sub_round, moves, slot);
        if (v < level.vertices && begin_turn(level, sweep, prices, v, turn)) {
            i64 degree = row_length(level.nets, v), bucket = degree > THREAD_ROW;
            if (degree <= moves.pieces.longest) buckets[bucket][add(&lengths[bucket], 1)] = threadIdx.x;
        }
    }
    __syncthreads();
    for (int bucket = 0; bucket < 2; ++bucket) {
        int team = bucket ? WARP : 1, member = threadIdx.x % team;
        for (i64 i = threadIdx.x / team; i < lengths[bucket]; i += BLOCK / team) {
            i64 sums[SUMS] = {};
            slot = first + buckets[bucket][i];
            begin_turn(level, sweep, prices, vertex_in_slot(level, sweep, sub_round, moves, slot), turn);
            add_up_nets(level, prices, turn, member, row_length(level.nets, turn.v), team, sums);
            if (bucket) add_up_lanes(turn, sums);
            if (member == 0) end_turn(level, sweep, prices, moves, slot, turn, sums);
        }
    }
}
