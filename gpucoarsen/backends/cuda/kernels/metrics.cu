// The cut, the volumes and the halos: a unit of each is a distinct pair (vertex, other block).

KERNEL list_crossings(Arcs graph, const i32* labels, i64* pairs, i64* cut) {
    i64 arc = thread_index(), weight = 0;
    if (arc < graph.count) {
        i64 u = graph.tails[arc], block = labels[graph.heads[arc]];
        pairs[arc] = labels[u] == block ? -1 : u << 32 | block;
        if (labels[u] != block) weight = weight_of(graph, arc);
    }
    weight = across_block(weight);
    if (threadIdx.x == 0 && weight) add(cut, weight);
}

KERNEL add_volumes(const i64* pairs, i64 count, const i32* labels, const i64* sizes, i64* volumes,
                   i64* halos) {
    i64 i = thread_index(), u = i < count ? pairs[i] >> 32 : 0;
    add_by_key(volumes, labels[u], i < count ? sizes[u] : 0);
    add_by_key(halos, i < count ? pairs[i] & LOW_HALF : 0, i < count ? sizes[u] : 0);
}

// A thread per vertex and constraint.
KERNEL sum_loads(const i64* loads, i64 count, i64 constraints, const i32* cluster_of, i64* sums) {
    i64 i = lesser(thread_index(), count - 1);
    i64 place = cluster_of[i / constraints] * constraints + i % constraints;
    add_by_key(sums, place, thread_index() < count ? loads[i] : 0);
}
