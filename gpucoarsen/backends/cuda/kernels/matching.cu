// The greedy matching, found by the Suitor algorithm, and the vertices that it leaves over.

// An offer is one word: the edge's priority, then a vertex, counted down so that low ids win.
constexpr int ID_BITS = 31;
constexpr i64 LAST_ID = (1ll << ID_BITS) - 1;
constexpr i64 HALVING = 1 << 21;  // what a priority loses when its rating halves

DEVICE i64 offer_of(i64 priority, i64 v) { return priority << ID_BITS | (LAST_ID - v); }
DEVICE i32 vertex_in(i64 offer) { return (i32)(LAST_ID - (offer & LAST_ID)); }

KERNEL prioritise_arcs(Arcs graph, const double* ratings, const i32* groups, i64 key,
                       u32* priorities) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 u = graph.tails[arc], v = graph.heads[arc];
    i64 priority = ((__double_as_longlong(ratings[arc]) >> 41) + 1) << 10 | edge_tie(key, u, v);
    priorities[arc] = groups[u] == groups[v] ? (u32)priority : 0;
}

KERNEL find_favourites(Arcs graph, const u32* priorities, i64* favourites) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i64 offer = offer_of(priorities[arc], graph.heads[arc]);
    i64* favourite = &favourites[graph.tails[arc]];
    if (offer > peek(favourite)) atomicMax(favourite, offer);
}

// Each vertex starts with a stand-in offer that any acceptable suitor beats.
KERNEL set_floors(const i64* favourites, i64 vertices, i64* floors, i64* offers) {
    i64 v = thread_index();
    if (v >= vertices) return;
    floors[v] = greater((favourites[v] >> ID_BITS) - HALVING, 0ll);
    offers[v] = offer_of(floors[v], 0);
}

// A warp per vertex. It goes on with whichever suitor it displaces, so there are no rounds, and
// no warp waits for another.
KERNEL court(Arcs graph, const u32* priorities, i64 max_weight, const i64* floors, i64* offers) {
    i64 suitor = thread_index() / WARP;
    if (suitor >= graph.vertices) return;
    while (true) {
        i64 best = 0, room = max_weight - graph.vertex_weights[suitor];
        for (i64 arc = graph.offsets[suitor] + lane(); arc < graph.offsets[suitor + 1]; arc += WARP) {
            i64 priority = priorities[arc], v = graph.heads[arc];
            if (priority > floors[suitor] && offer_of(priority, v) > best &&
                offer_of(priority, suitor) > peek(&offers[v]) && graph.vertex_weights[v] <= room)
                best = offer_of(priority, v);
        }
        best = warp_max(best);
        if (best == 0) return;
        i64 choice = vertex_in(best), offer = offer_of(best >> ID_BITS, suitor), beaten = 0;
        if (lane() == 0) beaten = atomicMax(&offers[choice], offer);
        beaten = __shfl_sync(ALL_LANES, beaten, 0);
        if (beaten > offer) continue;  // another warp was quicker
        if (beaten >> ID_BITS == floors[choice]) return;
        suitor = vertex_in(beaten);
    }
}

KERNEL read_mates(const i64* floors, const i64* offers, i64 vertices, i32* mates) {
    i64 v = thread_index();
    if (v < vertices) mates[v] = offers[v] >> ID_BITS > floors[v] ? vertex_in(offers[v]) : -1;
}

KERNEL lead_pairs(const i32* mates, i64 vertices, i32* leaders) {
    i64 v = thread_index();
    if (v < vertices) leaders[v] = mates[v] < 0 ? (i32)v : lesser((i32)v, mates[v]);
}

// A ticket is (anchor, vertex), or -1 for a vertex that joins no queue.
KERNEL queue_leftovers(const i64* weights, i64 vertices, const i64* favourites, const i32* mates,
                       const i32* leaders, const i32* groups, i64 max_weight, i64* tickets) {
    i64 v = thread_index();
    if (v >= vertices) return;
    i64 anchor = favourites[v] >> ID_BITS ? leaders[vertex_in(favourites[v])] : vertices + groups[v];
    tickets[v] = mates[v] < 0 && 2 * weights[v] <= max_weight ? anchor << ID_BITS | v : -1;
}

KERNEL weigh_tickets(const i64* tickets, i64 count, const i64* weights, i64* loads) {
    i64 i = thread_index();
    if (i < count) loads[i] = tickets[i] < 0 ? 0 : weights[tickets[i] & LAST_ID];
}

// `loads` holds the running weight along the sorted tickets.
KERNEL cut_queues(const i64* tickets, const i64* loads, i64 vertices, const i64* weights,
                  const i32* mates, i64 max_weight, i32* leaders) {
    i64 i = thread_index();
    if (i >= vertices || tickets[i] < 0) return;
    i64 anchor = tickets[i] >> ID_BITS, front = lower_bound(tickets, 0, i, anchor << ID_BITS);
    bool paired = anchor < vertices && mates[anchor] >= 0;
    i64 zero = (front ? loads[front - 1] : 0) - (paired ? weights[anchor] + weights[mates[anchor]] : 0);
    i64 piece = greater(loads[i] - zero - 1, 0ll) / max_weight;
    i64 first = piece ? lower_bound(loads, front, i, zero + piece * max_weight + 1) : front;
    leaders[tickets[i] & LAST_ID] = (i32)(paired && !piece ? anchor : tickets[first] & LAST_ID);
}
