// Refinement in sub-rounds. cpu_reference/refinement.py explains the rules.

constexpr int TARGETS = 4;

// Admission needs, per block, the sums over all earlier slots. A tile of consecutive slots adds
// its proposals up in `flows`, one scan adds up the tiles, and each slot adds the rest of its own.
enum Flow { VOLUME, HALO, LEAVERS, INFLOW, OUTFLOW };  // the last two repeat for each constraint

struct Moves {
    i32* vertices;  // per slot; -1 without a proposal
    i32* ends;      // two per slot: its source and its target
    i64* changes;   // likewise: in their volumes
    i64* halo_changes;
    i64* costs;
    i64* flows;  // by kind, block and tile. All 0 between sub-rounds
    i64 slots;
    i64 tile;
    i64 tiles;
};

DEVICE i64 flow_row(const Level& level, const Moves& moves, i64 kind, i64 block) {
    return (kind * level.counts.k + block) * moves.tiles;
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

DEVICE i64 allowed_loss(const Prices& prices, i64 key, i64 mass) {
    i64 noise = (__ffsll(key | 1 << 20) - 1) * 256 + (key >> 24 & 255);
    int half = (64 - __clzll(mass | 1)) / 2;
    i64 root = (8ll << half) + (8 * mass >> half);
    return (i64)(*prices.temperature * (double)(noise * root) / 4096.0);
}

// The target that is cheapest at frozen prices, or v's own block if none is cheap enough.
DEVICE i32 choose_target(const Level& level, const Prices& prices, i64 v, i64 key, i64 relief,
                         const i32* targets, i64& allowed) {
    const Nets& nets = level.nets;
    i32 source = level.labels[v], choice = source;
    i64 costs[TARGETS] = {}, mass = 0, end = nets.incident.offsets[v + 1];
    for (i64 i = nets.incident.offsets[v] + threadIdx.x; i < end; i += blockDim.x) {
        i64 net = nets.incident.entries[i], weight = nets.weights[net];
        i64 price = prices.volume[level.counts.homes[net]], owned = level.counts.owners[net] == v;
        i64 carried = owned ? level.counts.spreads[net] - 1 : 0;
        i64 saved = (pins_in(level.counts, net, source) == 1) * (price + prices.halo[source]);
        saved += carried * prices.volume[source] - owned * prices.halo[source];
        mass += weight;
#pragma unroll
        for (int t = 0; t < TARGETS; ++t) {
            if (targets[t] == source) continue;
            i64 halo_price = prices.halo[targets[t]];
            i64 spent = (pins_in(level.counts, net, targets[t]) == 0) * (price + halo_price);
            spent += carried * prices.volume[targets[t]] - owned * halo_price;
            costs[t] += weight * (spent - saved);
        }
    }
    allowed = allowed_loss(prices, key, across_block(mass));
    i64 best = allowed + relief + 1;
#pragma unroll
    for (int t = 0; t < TARGETS; ++t) {
        if (targets[t] == source) continue;
        i64 cost = across_block(costs[t]) + penalty(level, prices, targets[t], v, false);
        if (cost < best) {
            best = cost;
            choice = targets[t];
        }
    }
    return choice;
}

DEVICE void write_proposal(const Level& level, const Prices& prices, i64 v, i32 target,
                           i64 allowed, const Moves& moves) {
    const Nets& nets = level.nets;
    i64 source = level.labels[v], at_source = 0, at_target = 0, rest = 0;
    i64 source_halo = 0, target_halo = 0;
    for (i64 i = nets.incident.offsets[v] + threadIdx.x; i < nets.incident.offsets[v + 1]; i += blockDim.x) {
        i64 net = nets.incident.entries[i], home = level.counts.homes[net], weight = nets.weights[net];
        i64 joins = pins_in(level.counts, net, target) == 0, leaves = pins_in(level.counts, net, source) == 1;
        i64 change = joins - leaves, owned = level.counts.owners[net] == v;
        i64 carried = owned ? level.counts.spreads[net] - 1 + change : 0;
        at_source += weight * ((home == source ? change : 0) - carried);
        at_target += weight * ((home == target ? change : 0) + carried);
        source_halo += weight * (owned - leaves);
        target_halo += weight * (joins - owned);
        if (home != source && home != target) rest += weight * change * prices.volume[home];
    }
    at_source = across_block(at_source);
    at_target = across_block(at_target);
    source_halo = across_block(source_halo);
    target_halo = across_block(target_halo);
    rest = across_block(rest);
    if (threadIdx.x != 0) return;
    i64 slot = blockIdx.x;
    moves.vertices[slot] = (i32)v;
    moves.ends[2 * slot] = (i32)source;
    moves.ends[2 * slot + 1] = target;
    moves.changes[2 * slot] = at_source;
    moves.changes[2 * slot + 1] = at_target;
    moves.halo_changes[2 * slot] = source_halo;
    moves.halo_changes[2 * slot + 1] = target_halo;
    moves.costs[slot] = rest - allowed;
    auto add_flow = [&](i64 kind, i64 block, i64 amount) {
        if (amount) add(&moves.flows[flow_row(level, moves, kind, block) + slot / moves.tile], amount);
    };
    add_flow(VOLUME, source, at_source);
    add_flow(VOLUME, target, at_target);
    add_flow(HALO, source, source_halo);
    add_flow(HALO, target, target_halo);
    add_flow(LEAVERS, source, 1);
    for (i64 constraint = 0; constraint < level.constraints; ++constraint) {
        add_flow(INFLOW + 2 * constraint, target, load_of(level, v, constraint));
        add_flow(OUTFLOW + 2 * constraint, source, load_of(level, v, constraint));
    }
}

// A block per slot: one warp on fine levels, many where rows are long.
KERNEL propose_moves(Level level, Sweep sweep, i64 sub_round, Prices prices, Moves moves) {
    i64 slot = blockIdx.x, group = (draw(sweep.key, -1 - sub_round) % moves.slots + slot) % moves.slots;
    u64 turn = ((u64)draw(sweep.key, level.vertices + group) + sub_round) & (sweep.sub_rounds - 1);
    i64 v = group * sweep.sub_rounds + (i64)turn;
    if (threadIdx.x == 0) moves.vertices[slot] = -1;
    if (v >= level.vertices || level.rules.fixed[v] >= 0) return;

    i64 key = draw(sweep.key, v), allowed;
    i32 source = level.labels[v], targets[TARGETS];
    find_targets(level, sweep, v, key, targets);
    i64 relief = penalty(level, prices, source, v, true);
    bool alone = level.nets.incident.offsets[v + 1] - level.nets.incident.offsets[v] < 2;
    if (sweep.evicts && relief > 0 && (2 * relief >= prices.volume[source] + prices.halo[source] || alone))
        targets[TARGETS - 1] = (i32)(draw(key, 0) % level.counts.k);
    if (targets[0] == source && targets[TARGETS - 1] == source) return;
    i32 target = choose_target(level, prices, v, key, relief, targets, allowed);
    if (target != source) write_proposal(level, prices, v, target, allowed, moves);
}

// The verdict on this block's slot, as if all proposals before it had been admitted.
DEVICE bool is_admitted(const Level& level, const Sweep& sweep, const Prices& prices,
                        const Moves& moves, const i64* flow_sums) {
    i64 slot = blockIdx.x, tile = slot / moves.tile;
    i32 source = moves.ends[2 * slot], target = moves.ends[2 * slot + 1];
    i64 at_source = 0, at_target = 0, source_halo = 0, target_halo = 0, leavers = 0;
    for (i64 other = tile * moves.tile + threadIdx.x; other < slot; other += blockDim.x) {
        if (moves.vertices[other] < 0) continue;
        leavers += moves.ends[2 * other] == source;
        for (i64 end = 2 * other; end < 2 * other + 2; ++end) {
            at_source += moves.changes[end] * (moves.ends[end] == source);
            at_target += moves.changes[end] * (moves.ends[end] == target);
            source_halo += moves.halo_changes[end] * (moves.ends[end] == source);
            target_halo += moves.halo_changes[end] * (moves.ends[end] == target);
        }
    }
    auto so_far = [&](i64 kind, i64 block, i64 in_tile) {
        i64 row = flow_row(level, moves, kind, block);
        return across_block(in_tile) + (tile ? flow_sums[row + tile - 1] - (row ? flow_sums[row - 1] : 0) : 0);
    };
    const Totals& frozen = prices.totals;
    i64 cost = moves.costs[slot];
    cost += cost_of_change(prices, sweep, VOLUME_CURVE, frozen.volumes[source] + so_far(VOLUME, source, at_source),
                           moves.changes[2 * slot]);
    cost += cost_of_change(prices, sweep, VOLUME_CURVE, frozen.volumes[target] + so_far(VOLUME, target, at_target),
                           moves.changes[2 * slot + 1]);
    cost += cost_of_change(prices, sweep, HALO_CURVE, frozen.halos[source] + so_far(HALO, source, source_halo),
                           moves.halo_changes[2 * slot]);
    cost += cost_of_change(prices, sweep, HALO_CURVE, frozen.halos[target] + so_far(HALO, target, target_halo),
                           moves.halo_changes[2 * slot + 1]);
    if (so_far(LEAVERS, source, leavers) + 1 >= frozen.sizes[source]) return false;

    double incurred = 0.0, relieved = 0.0;
    for (i64 constraint = 0; constraint < level.constraints; ++constraint) {
        i64 load = load_of(level, moves.vertices[slot], constraint), inflow = 0, outflow = 0;
        if (load == 0) continue;
        for (i64 other = tile * moves.tile + threadIdx.x; other < slot; other += blockDim.x) {
            if (moves.vertices[other] < 0) continue;
            i64 others = load_of(level, moves.vertices[other], constraint);
            inflow += others * (moves.ends[2 * other + 1] == target);
            outflow += others * (moves.ends[2 * other] == source);
        }
        i64 fullest = excess_of(level, prices, target, constraint) + so_far(INFLOW + 2 * constraint, target, inflow);
        i64 emptiest = excess_of(level, prices, source, constraint) - so_far(OUTFLOW + 2 * constraint, source, outflow);
        incurred += rise_in_penalty(prices, constraint, fullest, load);
        relieved += rise_in_penalty(prices, constraint, emptiest - load, load);
    }
    return cost + capped(incurred) - capped(relieved) <= 0;
}

// A block per slot, as in propose_moves.
KERNEL apply_moves(Level level, Sweep sweep, Prices prices, Moves moves, const i64* flow_sums) {
    i64 flows = flow_row(level, moves, INFLOW + 2 * level.constraints, 0);
    for (i64 i = thread_index(); i < flows; i += thread_count()) moves.flows[i] = 0;
    i64 slot = blockIdx.x, v = moves.vertices[slot];
    if (v < 0 || !is_admitted(level, sweep, prices, moves, flow_sums)) return;
    const Counts& counts = level.counts;
    const Rows& incident = level.nets.incident;
    i32 source = moves.ends[2 * slot], target = moves.ends[2 * slot + 1];
    for (i64 i = incident.offsets[v] + threadIdx.x; i < incident.offsets[v + 1]; i += blockDim.x) {
        i32 net = incident.entries[i];
        if (width_of(counts, net) == counts.k) {
            count_pin(level.nets, counts, net, source, -1, level.totals.halos);
            count_pin(level.nets, counts, net, target, 1, level.totals.halos);
        }
        if (!atomicExch(&counts.stale[net], 1)) counts.stale_nets[add(counts.stale_count, 1)] = net;
    }
    if (threadIdx.x != 0) return;
    level.labels[v] = target;
    for (i64 constraint = 0; constraint < level.constraints; ++constraint) {
        add(&level.totals.loads[source * level.constraints + constraint], -load_of(level, v, constraint));
        add(&level.totals.loads[target * level.constraints + constraint], load_of(level, v, constraint));
    }
    add(&level.totals.sizes[source], -1);
    add(&level.totals.sizes[target], 1);
}
