// A sample of the edges, in which each vertex keeps a few.

constexpr i64 LOTS = 1 << 16;

DEVICE i64 odds_of(const Arcs& graph, i64 v, i64 degree) {
    return lesser(degree * LOTS / greater(graph.offsets[v + 1] - graph.offsets[v], 1ll), LOTS - 1) + 1;
}

// kept[arc + 1] is 1 for an arc that stays, so that a running sum gives each its place.
KERNEL sample_arcs(Arcs graph, i64 degree, i64 key, i64* kept) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i64 u = graph.tails[arc], v = graph.heads[arc];
    i64 odds = greater(odds_of(graph, u, degree), odds_of(graph, v, degree));
    kept[arc + 1] = draw(key, lesser(u, v) << 32 | greater(u, v)) % LOTS < odds * lesser(weight_of(graph, arc), LOTS);
}

// Copies each arc that stays to its place. `places` is the running sum of `kept`.
KERNEL copy_sampled_arcs(Arcs graph, const i64* places, i32* heads, i64* weights) {
    i64 arc = thread_index();
    if (arc >= graph.count || places[arc + 1] == places[arc]) return;
    heads[places[arc]] = graph.heads[arc];
    weights[places[arc]] = weight_of(graph, arc);
}
