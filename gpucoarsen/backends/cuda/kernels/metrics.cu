// The cut, the volumes and the halos: a unit of each is a distinct pair (vertex, other block).

// pairs[arc] = (tail, the head's block) if the arc is cut, and else -1. It adds the cut arcs' weights to `cut`.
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

// Each distinct pair (u, block) adds u's size to the volume of u's own block, and to that block's halo.
KERNEL add_volumes(RowSets sets, const i64* pairs, i64 count, const i32* labels, const i64* sizes, i64* volumes,
                   i64* halos) {
    i64 pair = thread_index() < count ? pairs[thread_index()] : -1;
    bool counts = pair >= 0 && (pair & FIRST_OF_ITS_KIND);
    i64 u = counts ? pair >> 32 : 0, size = counts ? sizes[u] : 0;
    add_by_key(volumes, labels[u], size);
    add_by_key(halos, counts ? sets.slots[sets.room[u] + (pair & (FIRST_OF_ITS_KIND - 1))] : 0, size);
}

// A thread per vertex and constraint.
KERNEL sum_loads(const i64* loads, i64 count, i64 constraints, const i32* cluster_of, i64* sums) {
    i64 i = lesser(thread_index(), count - 1);
    i64 place = cluster_of[i / constraints] * constraints + i % constraints;
    add_by_key(sums, place, thread_index() < count ? loads[i] : 0);
}
