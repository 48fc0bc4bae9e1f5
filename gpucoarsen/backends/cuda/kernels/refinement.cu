// Refinement in sub-rounds. cpu_reference/refinement.py explains the formulas.

constexpr i64 PRICE_UNIT = 4096;
constexpr i64 PRICE_FLOOR = 200;
constexpr i64 VETO = 1ll << 61;
constexpr i64 NO_EVENT = 0x7fffffffffffffffll;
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
    double* top_volume;
    double* temperature;
    double* pressure;
};

// Slot s has two events, 2s at its source and 2s + 1 at its target.
struct Moves {
    i32* vertices;  // per slot; -1 without a proposal
    i32* targets;
    i64* costs;
    i64* changes;  // per event: in its block's volume
    i64* events;   // (block, event), to be sorted
    i64 slots;
};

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

DEVICE i64 excess_of(const Level& level, i64 block) {
    return level.totals.weights[block] - level.rules.limits[block];
}

// One block.
KERNEL open_market(Level level, Sweep sweep, Market market) {
    i64 k = level.counts.k, top = 1, volume = 0, weight = 0, price = 0;
    for (i64 block = threadIdx.x; block < k; block += blockDim.x) {
        top = greater(top, level.totals.volumes[block]);
        volume += level.totals.volumes[block];
        weight += level.totals.weights[block];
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
                   fine(market, excess_of(level, targets[t]), level.rules.vertex_weights[v]);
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
    i64 slot = blockIdx.x;
    moves.vertices[slot] = (i32)v;
    moves.targets[slot] = target;
    moves.costs[slot] = rest - allowed;
    moves.changes[2 * slot] = at_source;
    moves.changes[2 * slot + 1] = at_target;
    moves.events[2 * slot] = source << 32 | 2 * slot;
    moves.events[2 * slot + 1] = (i64)target << 32 | (2 * slot + 1);
}

// A block per slot: one warp on fine levels, many where rows are long.
KERNEL propose_moves(Level level, Sweep sweep, i64 sub_round, Market market, Moves moves) {
    i64 slot = blockIdx.x, group = (draw(sweep.key, -1 - sub_round) % moves.slots + slot) % moves.slots;
    u64 turn = ((u64)draw(sweep.key, level.vertices + group) + sub_round) & (sweep.sub_rounds - 1);
    i64 v = group * sweep.sub_rounds + (i64)turn;
    if (threadIdx.x == 0) {
        moves.vertices[slot] = -1;
        moves.events[2 * slot] = moves.events[2 * slot + 1] = NO_EVENT;
    }
    if (v >= level.vertices || level.rules.fixed[v] >= 0) return;

    i64 key = draw(sweep.key, v), weight = level.rules.vertex_weights[v], allowed;
    i32 source = level.labels[v], targets[TARGETS];
    find_targets(level, sweep, v, key, targets);
    i64 relief = fine(market, excess_of(level, source) - weight, weight);
    bool alone = level.nets.incident.offsets[v + 1] - level.nets.incident.offsets[v] < 2;
    if (sweep.evicts && relief > 0 && (2 * relief >= market.prices[source] || alone))
        targets[TARGETS - 1] = (i32)(draw(key, 0) % level.counts.k);
    if (targets[0] == source && targets[TARGETS - 1] == source) return;
    i32 target = choose_target(level, market, v, key, relief, targets, allowed);
    if (target != source) write_proposal(level, market, v, target, allowed, moves);
}

// After the events' sort: four rows (inflow, outflow, volume, leavers) for one prefix sum.
KERNEL list_flows(Level level, Moves moves, i64* flows) {
    i64 i = thread_index(), count = 2 * moves.slots;
    if (i >= count) return;
    bool real = moves.events[i] != NO_EVENT;
    i64 event = moves.events[i] & LOW_HALF;
    i64 weight = real ? level.rules.vertex_weights[moves.vertices[event / 2]] : 0;
    flows[i] = event % 2 ? weight : 0;
    flows[count + i] = event % 2 ? 0 : weight;
    flows[2 * count + i] = real ? moves.changes[event] : 0;
    flows[3 * count + i] = real && event % 2 == 0;
}

// Adds each event's part to its move's cost, as if the block's earlier events had all happened.
KERNEL price_events(Level level, Sweep sweep, Market market, Moves moves, const i64* flow_sums) {
    i64 i = thread_index(), count = 2 * moves.slots;
    if (i >= count || moves.events[i] == NO_EVENT) return;
    i64 block = moves.events[i] >> 32, event = moves.events[i] & LOW_HALF;
    i64 first = lower_bound(moves.events, 0, i, block << 32);
    auto so_far = [&](int row) {  // this event included
        i64 before = row * count + first - 1;
        return flow_sums[row * count + i] - (before < 0 ? 0 : flow_sums[before]);
    };
    i64 weight = level.rules.vertex_weights[moves.vertices[event / 2]], change = moves.changes[event];
    i64 half_way = level.totals.volumes[block] + so_far(2) - change + (change >> 1);
    i64 cost = change * price_of(half_way, *market.top_volume, sweep.sharpness);
    if (event % 2) cost += fine(market, excess_of(level, block) + so_far(0) - weight, weight);
    else if (so_far(3) >= level.totals.sizes[block]) cost += VETO;
    else cost -= fine(market, excess_of(level, block) - so_far(1), weight);
    add(&moves.costs[event / 2], cost);
}

// A block per slot, as in propose_moves.
KERNEL apply_moves(Level level, Moves moves) {
    i64 slot = blockIdx.x, v = moves.vertices[slot];
    if (v < 0 || moves.costs[slot] > 0) return;
    const Counts& counts = level.counts;
    const Rows& incident = level.nets.incident;
    i32 source = level.labels[v], target = moves.targets[slot];
    for (i64 i = incident.offsets[v] + threadIdx.x; i < incident.offsets[v + 1]; i += blockDim.x) {
        i32 net = incident.entries[i];
        if (width_of(counts, net) == counts.k) {
            atomicAdd(&counts.cells[counts.offsets[net] + source], -1);
            atomicAdd(&counts.cells[counts.offsets[net] + target], 1);
        }
        if (!atomicExch(&counts.stale[net], 1)) counts.stale_nets[add(counts.stale_count, 1)] = net;
    }
    __syncthreads();  // all have read the old label
    if (threadIdx.x != 0) return;
    level.labels[v] = target;
    add(&level.totals.weights[source], -level.rules.vertex_weights[v]);
    add(&level.totals.weights[target], level.rules.vertex_weights[v]);
    add(&level.totals.sizes[source], -1);
    add(&level.totals.sizes[target], 1);
}
