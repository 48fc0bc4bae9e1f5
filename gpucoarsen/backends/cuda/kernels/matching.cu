// The greedy matching, found by the Suitor algorithm, and two-hop clustering.

// An offer is one word: the edge's priority, then a vertex, counted down so that low ids win.
constexpr int ID_BITS = 31;
constexpr i64 LAST_ID = (1ll << ID_BITS) - 1;
constexpr i64 HALVING = 1 << 21;  // what a priority loses when its rating halves

DEVICE i64 offer_of(i64 priority, i64 v) { return priority << ID_BITS | (LAST_ID - v); }
DEVICE i32 vertex_in(i64 offer) { return (i32)(LAST_ID - (offer & LAST_ID)); }

// priorities[arc] = the rating's leading 22 bits and 10 bits of tie-break, or 0 between groups.
KERNEL prioritise_arcs(Arcs graph, const double* ratings, const i32* groups, i64 key,
                       u32* priorities) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 u = graph.tails[arc], v = graph.heads[arc];
    i64 priority = ((__double_as_longlong(ratings[arc]) >> 41) + 1) << 10 | edge_tie(key, u, v);
    priorities[arc] = groups[u] == groups[v] ? (u32)priority : 0;
}

// favourites[u] = the highest priority among u's arcs, with that arc's head in the low bits.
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

struct Courtship {
    const u32* priorities;
    const i64* floors;
    i64* offers;
    i32* due;  // per vertex with a long row: the round in which its pieces look for a mate
    i64* latest_due;
    i64 max_weight;
    i64 round;
};

// The best mate among these arcs that would accept, or 0. By a whole warp.
DEVICE i64 best_mate(const Arcs& graph, const Courtship& all, i64 suitor, i64 start, i64 end) {
    i64 best = 0, room = all.max_weight - graph.vertex_weights[suitor];
    for (i64 arc = start + lane(); arc < end; arc += WARP) {
        i64 priority = all.priorities[arc], v = graph.heads[arc];
        if (priority > all.floors[suitor] && offer_of(priority, v) > best &&
            offer_of(priority, suitor) > peek(&all.offers[v]) && graph.vertex_weights[v] <= room)
            best = offer_of(priority, v);
    }
    return warp_max(best);
}

// Makes the offer, and returns who must look next: the suitor itself if another warp was quicker,
// the one that it displaced, or -1.
DEVICE i64 make_offer(const Courtship& all, i64 suitor, i64 mate) {
    if (mate == 0) return -1;
    i64 choice = vertex_in(mate), offer = offer_of(mate >> ID_BITS, suitor), beaten = 0;
    if (lane() == 0) beaten = atomicMax(&all.offers[choice], offer);
    beaten = __shfl_sync(ALL_LANES, beaten, 0);
    if (beaten > offer) return suitor;
    return beaten >> ID_BITS == all.floors[choice] ? -1 : vertex_in(beaten);
}

// A warp goes on with whichever suitor it displaces, so no warp waits for another. Only a suitor
// with a long row is left for the next round.
DEVICE void court_from(const Arcs& graph, const Pieces& pieces, const Courtship& all, i64 suitor) {
    while (suitor >= 0) {
        i64 start = graph.offsets[suitor], end = graph.offsets[suitor + 1];
        if (end - start > pieces.longest) {
            if (lane() == 0) atomicExch(&all.due[suitor], (i32)all.round + 1), atomicMax(all.latest_due, all.round + 1);
            return;
        }
        suitor = make_offer(all, suitor, best_mate(graph, all, suitor, start, end));
    }
}

// A warp per vertex makes its offer to the best neighbour that would accept it.
KERNEL court(Arcs graph, Pieces pieces, Courtship all) {
    if (thread_index() / WARP < graph.vertices) court_from(graph, pieces, all, thread_index() / WARP);
}

// A warp per piece. The last of a row's to finish makes the offer.
KERNEL court_by_pieces(Arcs graph, Pieces pieces, Courtship all, i64* bests) {
    if (thread_index() / WARP >= pieces.count) return;
    Piece piece = piece_at(pieces, graph.offsets, thread_index() / WARP);
    if (__shfl_sync(ALL_LANES, peek(&all.due[piece.row]), 0) != all.round) return;
    i64 mate = best_mate(graph, all, piece.row, piece.start, piece.end);
    if (lane() == 0) {
        atomicMax(&bests[piece.first], mate);
        mate = is_last_piece(pieces, piece) ? take(&bests[piece.first]) : 0;
    }
    court_from(graph, pieces, all, make_offer(all, piece.row, __shfl_sync(ALL_LANES, mate, 0)));
}

// mates[v] = the vertex that made v's best offer, or -1 if only the stand-in is there.
KERNEL read_mates(const i64* floors, const i64* offers, i64 vertices, i32* mates) {
    i64 v = thread_index();
    if (v < vertices) mates[v] = offers[v] >> ID_BITS > floors[v] ? vertex_in(offers[v]) : -1;
}

// leaders[v] = the lower of v and its mate.
KERNEL lead_pairs(const i32* mates, i64 vertices, i32* leaders) {
    i64 v = thread_index();
    if (v < vertices) leaders[v] = mates[v] < 0 ? (i32)v : lesser((i32)v, mates[v]);
}

// A ticket is (anchor, vertex), or -1 for a vertex that joins no queue.
KERNEL queue_unmatched(const i64* weights, i64 vertices, const i64* favourites, const i32* mates,
                       const i32* leaders, const i32* groups, i64 max_weight, i64* tickets) {
    i64 v = thread_index();
    if (v >= vertices) return;
    i64 anchor = favourites[v] >> ID_BITS ? leaders[vertex_in(favourites[v])] : vertices + groups[v];
    tickets[v] = mates[v] < 0 && 2 * weights[v] <= max_weight ? anchor << ID_BITS | v : -1;
}

// loads[i] = the weight of the vertex that holds ticket i.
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
