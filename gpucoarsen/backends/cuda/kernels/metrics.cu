// The cut, the volumes and the halos: a unit of each is a distinct pair (vertex, other block).

// pairs[arc] = (tail, the head's block) if the arc is cut, and else -1. It adds the cut arcs' weights to `cut`.
KERNEL list_crossings(Arcs graph, const i32* labels, i64* pairs, i64* cut) {
    i64 weight = 0;
    for (i64 arc = thread_index(); arc < graph.count; arc += thread_count()) {
        i64 u = graph.tails[arc], block = labels[graph.heads[arc]];
        pairs[arc] = labels[u] == block ? -1 : u << 32 | block;
        if (labels[u] != block) weight += weight_of(graph, arc);
    }
    weight = across_block(weight);
    if (threadIdx.x == 0 && weight) add(cut, weight);
}

// Each distinct pair (u, block) adds u's size to the volume of u's own block, and to that block's halo.
// `sums` has the k volumes, and then the k halos.
KERNEL add_volumes(RowSets sets, const i64* pairs, i64 count, const i32* labels, const i64* sizes, i64 k, i64* sums) {
    Histogram histogram(sums, 2 * k);
    for (i64 i = thread_index(); i - lane() < count; i += thread_count()) {
        i64 pair = i < count ? pairs[i] : -1;
        bool counts = pair >= 0 && (pair & FIRST_OF_ITS_KIND);
        i64 u = counts ? pair >> 32 : 0, size = counts ? sizes[u] : 0;
        histogram.add_together(labels[u], size);
        histogram.add_together(counts ? k + sets.slots[sets.room[u] + (pair & (FIRST_OF_ITS_KIND - 1))] : 0, size);
    }
    histogram.close();
}
