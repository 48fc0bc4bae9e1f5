// Contraction: the coarse arcs are the distinct pairs of clusters, found by a sort in between.

KERNEL pair_clusters(Arcs graph, const i32* coarse_of, i64* pairs) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i64 a = coarse_of[graph.tails[arc]], b = coarse_of[graph.heads[arc]];
    pairs[arc] = a == b ? -1 : a << 32 | b;
}

// Searching for each arc's place needs less memory than sorting the weights along.
KERNEL add_arc_weights(Arcs graph, const i32* coarse_of, Rows coarse, i64* weights) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 a = coarse_of[graph.tails[arc]], b = coarse_of[graph.heads[arc]];
    if (a == b) return;
    i64 place = lower_bound(coarse.entries, coarse.offsets[a], coarse.offsets[a + 1], b);
    add(&weights[place], weight_of(graph, arc));
}
