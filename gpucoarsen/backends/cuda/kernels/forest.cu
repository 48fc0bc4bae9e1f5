// Boruvka's minimum spanning forest, and its rooting by an Euler tour.

// An edge's order is one word: contrast, tie-break, and its arc from the lower end.
constexpr int ARC_BITS = 38;
constexpr i64 ARC_MASK = (1ll << ARC_BITS) - 1;
constexpr i64 NOWHERE = -1;

// cheapest[tree] = the least order among the edges that leave the tree.
KERNEL find_cheapest_edges(Arcs graph, const u16* contrast, i64 key, const i32* tree_of,
                           i64* cheapest) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 u = graph.tails[arc], v = graph.heads[arc];
    if (u > v || tree_of[u] == tree_of[v]) return;
    i64 order = ((i64)contrast[arc] << 10 | edge_tie(key, u, v)) << ARC_BITS | arc;
    lower_to(&cheapest[tree_of[u]], order);
    lower_to(&cheapest[tree_of[v]], order);
}

// The order is strict, so the only cycles are pairs that chose one edge; their lower tree stays.
// A tree that hooks is never a tree again, so its number names the edge: ends[2t], ends[2t + 1].
KERNEL hook_trees(Arcs graph, const i32* tree_of, const i64* cheapest, i64 unchosen,
                  i32* leaders, i32* ends, i32* hooked) {
    i64 tree = thread_index();
    if (tree >= graph.vertices || cheapest[tree] == unchosen) return;
    i64 arc = cheapest[tree] & ARC_MASK;
    i32 u = graph.tails[arc], v = graph.heads[arc];
    i32 other = tree_of[u] == tree ? tree_of[v] : tree_of[u];
    if (cheapest[other] == cheapest[tree] && tree < other) return;
    leaders[tree] = other;
    ends[2 * tree] = u;
    ends[2 * tree + 1] = v;
    *hooked = 1;
}

// Half-edge h leaves ends[h] and arrives at ends[h ^ 1]. Each vertex's list of them comes out in
// no set order, which changes the tour but not who is whose parent.
KERNEL list_half_edges(const i32* ends, i64 count, const i32* tree_of, i64* first_at,
                       i64* next_at, i32* lowest) {
    i64 h = thread_index();
    if (h >= count || ends[h] < 0) return;
    i32 v = ends[h];
    next_at[h] = (i64)atomicExch((u64*)&first_at[v], (u64)h);
    if (v < peek(&lowest[tree_of[v]])) atomicMin(&lowest[tree_of[v]], v);
}

// The tour goes on by the half-edge after the one back. It ends where the root's list does.
KERNEL link_tour(const i32* ends, i64 count, const i32* tree_of, const i64* first_at,
                 const i64* next_at, const i32* lowest, i64* successors) {
    i64 h = thread_index();
    if (h >= count) return;
    i32 v = ends[h ^ 1];
    i64 next = v < 0 ? NOWHERE : next_at[h ^ 1];
    if (v >= 0 && next == NOWHERE && v != lowest[tree_of[v]]) next = first_at[v];
    successors[h] = next;
}

// One round of list ranking by pointer jumping.
KERNEL jump_along_tour(const i64* successors, const i64* distances, i64 count,
                       i64* new_successors, i64* new_distances) {
    i64 h = thread_index();
    if (h >= count) return;
    i64 next = successors[h];
    new_successors[h] = next == NOWHERE ? NOWHERE : successors[next];
    new_distances[h] = distances[h] + (next == NOWHERE ? 0 : distances[next]);
}

// The tour goes down an edge before it comes back up.
KERNEL orient_edges(const i32* ends, i64 count, const i64* distances, i32* parent) {
    i64 h = thread_index();
    if (h < count && ends[h] >= 0 && distances[h] > distances[h ^ 1]) parent[ends[h ^ 1]] = ends[h];
}
