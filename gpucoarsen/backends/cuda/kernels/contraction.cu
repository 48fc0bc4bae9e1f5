// Contraction: the coarse arcs are the distinct pairs of clusters, found in hash sets in between.

// pairs[arc] = the clusters of its two ends, or -1 if they are the same.
KERNEL pair_clusters(Arcs graph, const i32* coarse_of, i64* pairs) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i64 a = coarse_of[graph.tails[arc]], b = coarse_of[graph.heads[arc]];
    pairs[arc] = a == b ? -1 : a << 32 | b;
}

// `pairs` has each arc's slot, and that has its place in the coarse row.
KERNEL add_arc_weights(Arcs graph, const i64* pairs, RowSets sets, const i64* offsets, i64* weights) {
    i64 arc = thread_index(), pair = arc < graph.count ? pairs[arc] : -1;
    if (pair < 0) return;
    i64 row = pair >> 32, place = offsets[row] + sets.slots[sets.room[row] + (pair & (FIRST_OF_ITS_KIND - 1))];
    add(&weights[place], weight_of(graph, arc));
}
