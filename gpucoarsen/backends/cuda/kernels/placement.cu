// One round of each breadth-first search for repartitioning. cpu_reference/placement.py has the rules.

// offers[u] = the highest lot among a waiting vertex's placed neighbours, with that one's block.
KERNEL offer_blocks(Arcs graph, const i32* labels, i64 key, i64* offers) {
    i64 arc = thread_index();
    if (arc >= graph.count || labels[graph.tails[arc]] >= 0) return;
    i64 u = graph.tails[arc], v = graph.heads[arc];
    if (labels[v] < 0) return;
    i64 offer = draw(key, u << 32 | v) >> 32 << 32 | labels[v];
    if (offer > peek(&offers[u])) atomicMax(&offers[u], offer);
}

// *latest = the last round that placed a vertex.
KERNEL take_blocks(const i64* offers, i64 vertices, i64 round, i32* labels, i64* latest) {
    i64 v = thread_index();
    if (v >= vertices || labels[v] >= 0 || offers[v] < 0) return;
    labels[v] = (i32)(offers[v] & LOW_HALF);
    *latest = round;
}

// hops[v] = round, if v has none yet and a neighbour in its group has round - 1. *latest is as above.
KERNEL take_hop(Arcs graph, const i32* groups, i64 round, i32* hops, i64* latest) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 v = graph.tails[arc], u = graph.heads[arc];
    if (hops[v] < 0 && hops[u] == round - 1 && groups[u] == groups[v]) hops[v] = (i32)round, *latest = round;
}
