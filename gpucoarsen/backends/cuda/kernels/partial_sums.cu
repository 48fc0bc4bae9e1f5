// The fewest rows and sums that serve the arcs between blocks. cpu_reference/partial_sums.py has the rules.
//
// The matching grows in phases. In each, breadth-first searches from all free rows claim disjoint
// trees, and each tree that finds a free sum turns its path over. Which matching results depends on
// the threads' order, but the cover does not.

// The arcs between blocks, as a bipartite graph.
struct Crossings {
    const i32* rows;  // per arc: the numbers of its row and of its sum
    const i32* sums;
    i64 count;
};

struct Matching {
    i32* sum_of;  // per row: its mate, or -1
    i32* row_of;  // per sum: likewise
    // This phase's trees. -1 stands for none.
    i32* depths;   // per row
    i32* roots;    // per row that has a depth
    i32* parents;  // per sum: the row that claimed it
    i32* ends;     // per root: the free sum that its tree has found
    i64 rows;
};

// Pairs of (vertex, other block) for each arc's row and sum, or -1 if the cover leaves the arc out.
KERNEL name_crossings(Rows successors, const i32* tails, i64 count, const i32* labels, i64 undirected, i64* rows,
                      i64* sums) {
    i64 arc = thread_index();
    if (arc >= count) return;
    i64 u = tails[arc], v = successors.entries[arc];
    bool crosses = undirected ? labels[u] < labels[v] : labels[u] != labels[v];
    rows[arc] = crosses ? u << 32 | labels[v] : -1;
    sums[arc] = crosses ? v << 32 | labels[u] : -1;
}

// Each row without a mate becomes the root of a tree, at depth 0.
KERNEL plant_free_rows(Matching matching) {
    i64 row = thread_index();
    if (row < matching.rows && matching.sum_of[row] < 0) matching.depths[row] = 0, matching.roots[row] = (i32)row;
}

// A thread per arc takes the rows of this depth one step on. `deepest` is the last depth with a row.
KERNEL grow_trees(Crossings graph, Matching matching, i64 depth, i32* deepest) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 row = graph.rows[arc], sum = graph.sums[arc];
    if (peek(&matching.depths[row]) != depth) return;
    i32 root = matching.roots[row];
    if (peek(&matching.ends[root]) >= 0 || peek(&matching.parents[sum]) >= 0) return;
    if (atomicCAS(&matching.parents[sum], -1, row) >= 0) return;
    if (i32 mate = matching.row_of[sum]; mate >= 0) {
        matching.roots[mate] = root;
        atomicExch(&matching.depths[mate], (i32)depth + 1);
        *deepest = (i32)depth + 1;
    } else if (atomicCAS(&matching.ends[root], -1, sum) >= 0) {
        atomicExch(&matching.parents[sum], -1);  // the tree needs only one, and another may use this
    }
}

// Along the path from each root to the free sum that it found, swaps matched and unmatched arcs.
KERNEL turn_paths(Matching matching, i32* grew) {
    i64 root = thread_index();
    if (root >= matching.rows) return;
    for (i32 sum = matching.ends[root]; sum >= 0;) {
        i32 row = matching.parents[sum], next = matching.sum_of[row];
        matching.sum_of[row] = sum;
        matching.row_of[sum] = row;
        sum = next;
        *grew = 1;
    }
}

// From the pairs of the cover's rows, or of its sums: what each pair's two blocks send or receive.
// `counts` has k for the vertices' own blocks, and then k for the other blocks.
KERNEL count_cover(const i64* pairs, i64 count, const i32* labels, i64 k, i64* counts) {
    Histogram histogram(counts, 2 * k);
    for (i64 i = thread_index(); i - lane() < count; i += thread_count()) {
        i64 pair = i < count ? pairs[i] : 0;
        histogram.add_together(labels[pair >> 32], i < count);
        histogram.add_together(k + (pair & LOW_HALF), i < count);
    }
    histogram.close();
}

// `rows` and `sums` are the sorted pairs of the cover.
KERNEL choose_sums(Rows successors, const i64* into, const i32* tails, i64 count, const i32* labels, const i64* rows,
                   i64 row_count, const i64* sums, i64 sum_count, bool* summed) {
    i64 arc = thread_index();
    if (arc >= count) return;
    i64 u = tails[arc], v = successors.entries[arc];
    bool crosses = labels[u] != labels[v];
    bool by_row = crosses && has_pair(rows, row_count, u, labels[v]);
    bool by_sum = crosses && has_pair(sums, sum_count, v, labels[u]);
    bool busier_head = into[v + 1] - into[v] + (u > v) > successors.offsets[u + 1] - successors.offsets[u];
    summed[arc] = by_row != by_sum ? by_sum : busier_head;
}
