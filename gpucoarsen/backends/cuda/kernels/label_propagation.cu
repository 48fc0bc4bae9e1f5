// Size-constrained label propagation. cpu_reference/label_propagation.py has the rule.
// A thread takes one run of consecutive vertices, of which one has its turn in each sub-round.

constexpr i64 PROPAGATION_SUB_ROUNDS = 8;
constexpr int BALLOTS = 16;

struct Propagation {
    Rows rows;
    const i64* weight_before;  // per arc, and one more: the weight of all earlier arcs
    const i64* vertex_weights;
    const i32* groups;
    i32* labels;
    i64* cluster_weights;
    // Per cluster, the weight that asks to join it. Even and odd sub-rounds have an array each, so
    // that one can be cleared while the other fills.
    i64* demands;
    i32* targets;  // per run: the cluster that its vertex asks for, or -1
    i64* rooms;    // per run: what that cluster could take when the sub-round began
    i64 vertices;
    i64 runs;
    i64 weighted;  // otherwise all weights are 1, and `weight_before` is empty
    i64 max_weight;
};

DEVICE i64 turn_in_run(const Propagation& state, i64 run, i64 key, i64 sub_round) {
    return run * PROPAGATION_SUB_ROUNDS + (draw(key, state.vertices + run) + sub_round) % PROPAGATION_SUB_ROUNDS;
}

// The label that most of v's ballots name, or its own if it has none.
DEVICE i32 favourite_label(const Propagation& state, i64 v, i64 lot) {
    i64 first = state.rows.offsets[v], end = state.rows.offsets[v + 1], arc = first;
    i64 start = state.weighted ? state.weight_before[first] : first;
    i64 total = (state.weighted ? state.weight_before[end] : end) - start;
    i64 span = greater(total, (i64)BALLOTS), shift = total > BALLOTS ? lot % total : 0;
    i32 ballots[BALLOTS], own = state.labels[v];
#pragma unroll
    for (int ballot = 0; ballot < BALLOTS; ++ballot) {
        ballots[ballot] = -1;
        if (ballot >= total) continue;
        // (ballot * span + shift) / BALLOTS, in a form that cannot overflow.
        i64 unit = start + ballot * (span / BALLOTS) + (ballot * (span % BALLOTS) + shift) / BALLOTS;
        arc = state.weighted ? lower_bound(state.weight_before, arc, end, unit + 1) - 1 : unit;
        ballots[ballot] = state.labels[state.rows.entries[arc]];
    }
    i64 best = own;
#pragma unroll
    for (int ballot = 0; ballot < BALLOTS; ++ballot) {
        i64 votes = 0;
        i32 label = ballots[ballot];
#pragma unroll
        for (int other = 0; other < BALLOTS; ++other) votes += ballots[other] == label;
        i64 tie = label == own ? 1 << 25 : ((u32)label ^ (u32)lot) * 0x9E3779B1u >> 7;
        if (label >= 0) best = greater(best, votes << 58 | tie << 32 | label);
    }
    return (i32)(best & LOW_HALF);
}

// Each vertex whose turn it is asks for its favourite cluster, if it fits in there on its own.
KERNEL ask_for_clusters(Propagation state, i64 key, i64 sub_round) {
    i64 run = thread_index();
    if (run >= state.runs) return;
    if (state.targets[run] >= 0) state.demands[(1 - sub_round % 2) * state.vertices + state.targets[run]] = 0;
    state.targets[run] = -1;
    i64 v = turn_in_run(state, run, key, sub_round);
    if (v >= state.vertices) return;
    i32 target = favourite_label(state, v, draw(key, v));
    i64 room = state.max_weight - state.cluster_weights[target];
    if (target == state.labels[v] || state.groups[target] != state.groups[v] || state.vertex_weights[v] > room) return;
    state.targets[run] = target, state.rooms[run] = room;
    add(&state.demands[sub_round % 2 * state.vertices + target], state.vertex_weights[v]);
}

// Moves each vertex that asked, if all who asked fit, or else with the chance room / demand.
KERNEL join_clusters(Propagation state, i64 key, i64 sub_round) {
    i64 run = thread_index();
    if (run >= state.runs || state.targets[run] < 0) return;
    i64 v = turn_in_run(state, run, key, sub_round), target = state.targets[run], room = state.rooms[run];
    i64 demand = state.demands[sub_round % 2 * state.vertices + target];
    if (demand > room && draw(key, -1 - v) % demand >= room) return;
    add(&state.cluster_weights[state.labels[v]], -state.vertex_weights[v]);
    add(&state.cluster_weights[target], state.vertex_weights[v]);
    state.labels[v] = (i32)target;
}
