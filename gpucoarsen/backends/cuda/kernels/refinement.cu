// Refinement in sub-rounds. cpu_reference/refinement.py explains the formulas.

constexpr i64 PRICE_UNIT = 4096;
constexpr i64 PRICE_FLOOR = 200;
constexpr int TARGETS = 4;

struct Sweep {
    i64 key;
    i64 sub_rounds;
    i64 draws;
    i64 candidates;
    i64 sharpness;
    double temperature;
    double pressure;
    i64 evicts;
};

struct Constraints {
    const i64* vertex_weights;
    const i32* fixed;
    const i64* limits;
};

struct Totals {
    i64* weights;
    i64* volumes;
    i64* sizes;
};

struct Level {
    Nets nets;
    Constraints rules;
    i32* labels;
    Totals totals;
    Counts counts;
    i64 vertices;
};

// What is frozen during a sub-round.
struct Market {
    i64* prices;
    Totals totals;
    double* top_volume;
    double* temperature;
    double* pressure;
};

// Admission needs, per block, the sums over all earlier slots. A tile of consecutive slots adds
// its proposals up in `flows`, one scan adds up the tiles, and each slot adds the rest of its own.
enum Flow { INFLOW, OUTFLOW, VOLUME, LEAVERS };

struct Moves {
    i32* vertices;  // per slot; -1 without a proposal
    i32* ends;      // two per slot: its source and its target
    i64* changes;   // likewise: in their volumes
    i64* costs;
    i64* flows;  // by block, kind and tile. All 0 between sub-rounds
    i64 slots;
    i64 tile;
    i64 tiles;
};

DEVICE i64 flow_row(const Moves& moves, Flow kind, i64 block) { return (4 * block + kind) * moves.tiles; }

// The sum, or the maximum, over the block. Every thread must call it, and gets the result.
template <bool Maximum = false> DEVICE i64 across_block(i64 value) {
    __shared__ i64 of_warp[WARP];
    value = Maximum ? warp_max(value) : warp_sum(value);
    if (blockDim.x == WARP) return value;
    __syncthreads();
    if (lane() == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();
    value = lane() < (int)(blockDim.x / WARP) ? of_warp[lane()] : 0;
    return Maximum ? warp_max(value) : warp_sum(value);
}

DEVICE i64 price_of(i64 volume, double top_volume, i64 sharpness) {
    if (sharpness == 0) return PRICE_UNIT;
    double power = (double)greater(volume, 0ll) / top_volume;
    for (int i = 0; i < sharpness; ++i) power = lesser(power * power, 16.0);
    return (i64)(power * PRICE_UNIT) + PRICE_FLOOR;
}

DEVICE i64 fine(const Market& market, i64 excess, i64 weight) {
    i64 before = greater(excess, 0ll), after = greater(excess + weight, 0ll);
    double rise = *market.pressure * (double)(after - before) * (double)(after + before);
    return (i64)lesser(rise, (double)(1ll << 60));
}

DEVICE i64 excess_of(const Level& level, const Market& market, i64 block) {
    return market.totals.weights[block] - level.rules.limits[block];
}

// One block.
KERNEL open_market(Level level, Sweep sweep, Market market) {
    i64 k = level.counts.k, top = 1, volume = 0, weight = 0, price = 0;
    for (i64 block = threadIdx.x; block < k; block += blockDim.x) {
        top = greater(top, level.totals.volumes[block]);
        volume += market.totals.volumes[block] = level.totals.volumes[block];
        weight += market.totals.weights[block] = level.totals.weights[block];
        market.totals.sizes[block] = level.totals.sizes[block];
    }
    double top_volume = (double)across_block<true>(top);
    for (i64 block = threadIdx.x; block < k; block += blockDim.x)
        price += market.prices[block] = price_of(level.totals.volumes[block], top_volume, sweep.sharpness);
    double mean_price = (double)across_block(price) / (double)k;
    double mean_volume = (double)(across_block(volume) + k) / (double)k;
    double mean_weight = (double)greater(across_block(weight), 1ll) / (double)k;
    if (threadIdx.x != 0) return;
    *market.top_volume = top_volume;
    *market.temperature = sweep.temperature * mean_price;
    *market.pressure = sweep.pressure * mean_price * mean_volume / mean_weight / mean_weight;
    *level.counts.stale_count = 0;
}

// Each lane looks at one net. Every warp of the block finds the same targets.
DEVICE void find_targets(const Level& level, const Sweep& sweep, i64 v, i64 key, i32* targets) {
    i64 start = level.nets.incident.offsets[v], degree = level.nets.incident.offsets[v + 1] - start;
    i32 source = level.labels[v], home = source;
    if (lane() < lesser(sweep.draws, degree)) {
        i64 place = ((key >> 32) * degree >> 31) + lane() * greater(degree / sweep.draws, 1ll);
        home = level.counts.homes[level.nets.incident.entries[start + place % degree]];
    }
    for (int i = 0; i < TARGETS; ++i) targets[i] = source;
    for (int found = 0; found < sweep.candidates; ++found) {
        u32 foreign = __ballot_sync(ALL_LANES, home != source);
        if (!foreign) return;
        for (int i = TARGETS - 1; i; --i) targets[i] = targets[i - 1];
        targets[0] = __shfl_sync(ALL_LANES, home, __ffs(foreign) - 1);
        if (home == targets[0]) home = source;
    }
}

DEVICE i64 allowed_loss(const Market& market, i64 key, i64 mass) {
    i64 noise = (__ffsll(key | 1 << 20) - 1) * 256 + (key >> 24 & 255);
    int half = (64 - __clzll(mass | 1)) / 2;
    i64 root = (8ll << half) + (8 * mass >> half);
    return (i64)(*market.temperature * (double)(noise * root) / 4096.0);
}

// The target that is cheapest at frozen prices, or v's own block if none is cheap enough.
DEVICE i32 choose_target(const Level& level, const Market& market, i64 v, i64 key, i64 relief,
                         const i32* targets, i64& allowed) {
    const Nets& nets = level.nets;
    i32 source = level.labels[v], choice = source;
    i64 costs[TARGETS] = {}, mass = 0, end = nets.incident.offsets[v + 1];
    for (i64 i = nets.incident.offsets[v] + threadIdx.x; i < end; i += blockDim.x) {
        i64 net = nets.incident.entries[i], weight = nets.weights[net];
        i64 value = weight * market.prices[level.counts.homes[net]];
        i64 carried = level.counts.owners[net] == v ? weight * (level.counts.spreads[net] - 1) : 0;
        int leaves = pins_in(level.counts, net, source) == 1;
        mass += weight;
#pragma unroll
        for (int t = 0; t < TARGETS; ++t)
            if (targets[t] != source)
                costs[t] += value * ((pins_in(level.counts, net, targets[t]) == 0) - leaves) +
                            carried * (market.prices[targets[t]] - market.prices[source]);
    }
    allowed = allowed_loss(market, key, across_block(mass));
    i64 best = allowed + relief + 1;
#pragma unroll
    for (int t = 0; t < TARGETS; ++t) {
        if (targets[t] == source) continue;
        i64 cost = across_block(costs[t]) +
                   fine(market, excess_of(level, market, targets[t]), level.rules.vertex_weights[v]);
        if (cost < best) {
            best = cost;
            choice = targets[t];
        }
    }
    return choice;
}

DEVICE void write_proposal(const Level& level, const Market& market, i64 v, i32 target,
                           i64 allowed, const Moves& moves) {
    const Nets& nets = level.nets;
    i64 source = level.labels[v], at_source = 0, at_target = 0, rest = 0;
    for (i64 i = nets.incident.offsets[v] + threadIdx.x; i < nets.incident.offsets[v + 1]; i += blockDim.x) {
        i64 net = nets.incident.entries[i], home = level.counts.homes[net];
        i64 change = (pins_in(level.counts, net, target) == 0) - (pins_in(level.counts, net, source) == 1);
        i64 carried = level.counts.owners[net] == v ? level.counts.spreads[net] - 1 + change : 0;
        at_source += nets.weights[net] * ((home == source ? change : 0) - carried);
        at_target += nets.weights[net] * ((home == target ? change : 0) + carried);
        if (home != source && home != target) rest += nets.weights[net] * change * market.prices[home];
    }
    at_source = across_block(at_source);
    at_target = across_block(at_target);
    rest = across_block(rest);
    if (threadIdx.x != 0) return;
    i64 slot = blockIdx.x, weight = level.rules.vertex_weights[v];
    moves.vertices[slot] = (i32)v;
    moves.ends[2 * slot] = (i32)source;
    moves.ends[2 * slot + 1] = target;
    moves.changes[2 * slot] = at_source;
    moves.changes[2 * slot + 1] = at_target;
    moves.costs[slot] = rest - allowed;
    i64* flows = moves.flows + slot / moves.tile;
    add(&flows[flow_row(moves, INFLOW, target)], weight);
    add(&flows[flow_row(moves, OUTFLOW, source)], weight);
    add(&flows[flow_row(moves, VOLUME, source)], at_source);
    add(&flows[flow_row(moves, VOLUME, target)], at_target);
    add(&flows[flow_row(moves, LEAVERS, source)], 1);
}

// A block per slot: one warp on fine levels, many where rows are long.
KERNEL propose_moves(Level level, Sweep sweep, i64 sub_round, Market market, Moves moves) {
    i64 slot = blockIdx.x, group = (draw(sweep.key, -1 - sub_round) % moves.slots + slot) % moves.slots;
    u64 turn = ((u64)draw(sweep.key, level.vertices + group) + sub_round) & (sweep.sub_rounds - 1);
    i64 v = group * sweep.sub_rounds + (i64)turn;
    if (threadIdx.x == 0) moves.vertices[slot] = -1;
    if (v >= level.vertices || level.rules.fixed[v] >= 0) return;

    i64 key = draw(sweep.key, v), weight = level.rules.vertex_weights[v], allowed;
    i32 source = level.labels[v], targets[TARGETS];
    find_targets(level, sweep, v, key, targets);
    i64 relief = fine(market, excess_of(level, market, source) - weight, weight);
    bool alone = level.nets.incident.offsets[v + 1] - level.nets.incident.offsets[v] < 2;
    if (sweep.evicts && relief > 0 && (2 * relief >= market.prices[source] || alone))
        targets[TARGETS - 1] = (i32)(draw(key, 0) % level.counts.k);
    if (targets[0] == source && targets[TARGETS - 1] == source) return;
    i32 target = choose_target(level, market, v, key, relief, targets, allowed);
    if (target != source) write_proposal(level, market, v, target, allowed, moves);
}

DEVICE i64 bill(const Market& market, const Sweep& sweep, i64 volume, i64 change) {
    return change * price_of(volume + (change >> 1), *market.top_volume, sweep.sharpness);
}

// The verdict on this block's slot, as if all proposals before it had been admitted.
DEVICE bool is_admitted(const Level& level, const Sweep& sweep, const Market& market,
                        const Moves& moves, const i64* flow_sums) {
    i64 slot = blockIdx.x, tile = slot / moves.tile;
    i32 source = moves.ends[2 * slot], target = moves.ends[2 * slot + 1];
    i64 inflow = 0, outflow = 0, at_source = 0, at_target = 0, leavers = 0;
    for (i64 other = tile * moves.tile + threadIdx.x; other < slot; other += blockDim.x) {
        if (moves.vertices[other] < 0) continue;
        i64 weight = level.rules.vertex_weights[moves.vertices[other]];
        inflow += weight * (moves.ends[2 * other + 1] == target);
        outflow += weight * (moves.ends[2 * other] == source);
        leavers += moves.ends[2 * other] == source;
        for (i64 end = 2 * other; end < 2 * other + 2; ++end) {
            at_source += moves.changes[end] * (moves.ends[end] == source);
            at_target += moves.changes[end] * (moves.ends[end] == target);
        }
    }
    auto so_far = [&](Flow kind, i64 block, i64 in_tile) {
        i64 row = flow_row(moves, kind, block);
        return across_block(in_tile) + (tile ? flow_sums[row + tile - 1] - (row ? flow_sums[row - 1] : 0) : 0);
    };
    i64 weight = level.rules.vertex_weights[moves.vertices[slot]], cost = moves.costs[slot];
    cost += fine(market, excess_of(level, market, target) + so_far(INFLOW, target, inflow), weight);
    cost -= fine(market, excess_of(level, market, source) - so_far(OUTFLOW, source, outflow) - weight, weight);
    const i64* volumes = market.totals.volumes;
    cost += bill(market, sweep, volumes[source] + so_far(VOLUME, source, at_source), moves.changes[2 * slot]);
    cost += bill(market, sweep, volumes[target] + so_far(VOLUME, target, at_target), moves.changes[2 * slot + 1]);
    return so_far(LEAVERS, source, leavers) + 1 < market.totals.sizes[source] && cost <= 0;
}

// A block per slot, as in propose_moves.
KERNEL apply_moves(Level level, Sweep sweep, Market market, Moves moves, const i64* flow_sums) {
    for (i64 i = thread_index(); i < flow_row(moves, INFLOW, level.counts.k); i += thread_count())
        moves.flows[i] = 0;
    i64 slot = blockIdx.x, v = moves.vertices[slot];
    if (v < 0 || !is_admitted(level, sweep, market, moves, flow_sums)) return;
    const Counts& counts = level.counts;
    const Rows& incident = level.nets.incident;
    i32 source = moves.ends[2 * slot], target = moves.ends[2 * slot + 1];
    for (i64 i = incident.offsets[v] + threadIdx.x; i < incident.offsets[v + 1]; i += blockDim.x) {
        i32 net = incident.entries[i];
        if (width_of(counts, net) == counts.k) {
            atomicAdd(&counts.cells[counts.offsets[net] + source], -1);
            atomicAdd(&counts.cells[counts.offsets[net] + target], 1);
        }
        if (!atomicExch(&counts.stale[net], 1)) counts.stale_nets[add(counts.stale_count, 1)] = net;
    }
    if (threadIdx.x != 0) return;
    level.labels[v] = target;
    add(&level.totals.weights[source], -level.rules.vertex_weights[v]);
    add(&level.totals.weights[target], level.rules.vertex_weights[v]);
    add(&level.totals.sizes[source], -1);
    add(&level.totals.sizes[target], 1);
}
