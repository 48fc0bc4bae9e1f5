// The conductance of every fundamental cut (paper, section 6) and Cond, by jump pointers.
//
// The cut below u weighs the sum, over u's subtree, of weighted degree minus twice the weight of
// the edges whose lowest common ancestor is that vertex. This equals the postorder pass.

struct Ancestry {
    const i32* jumps;  // jumps[j * vertices + v]: the ancestor 2^j steps up, or -1
    const i32* depths;
    i64 levels;
    i64 vertices;
};

// From each vertex's ancestor 2^j steps up to that 2^(j+1) steps up, and the depth seen so far.
KERNEL double_jumps(const i32* jumps, const i32* depths, i64 vertices, i32* longer,
                    i32* new_depths, i32* unfinished) {
    i64 v = thread_index();
    if (v >= vertices) return;
    i32 above = jumps[v];
    longer[v] = above < 0 ? -1 : jumps[above];
    new_depths[v] = depths[v] + (above < 0 ? 0 : depths[above]);
    if (longer[v] >= 0) *unfinished = 1;
}

// Climbs from u and v to their lowest common ancestor, and shows each jump to `visit`.
template <class Visit> DEVICE i32 climb(const Ancestry& tree, i32 u, i32 v, Visit visit) {
    if (tree.depths[u] < tree.depths[v]) {
        i32 deeper = v;
        v = u;
        u = deeper;
    }
    for (u32 gap = tree.depths[u] - tree.depths[v]; gap; gap &= gap - 1) {
        i64 jump = (__ffs(gap) - 1) * tree.vertices + u;
        visit(jump);
        u = tree.jumps[jump];
    }
    if (u == v) return u;
    for (i64 row = (tree.levels - 1) * tree.vertices; row >= 0; row -= tree.vertices) {
        if (tree.jumps[row + u] == tree.jumps[row + v]) continue;
        visit(row + u);
        visit(row + v);
        u = tree.jumps[row + u];
        v = tree.jumps[row + v];
    }
    visit(u);
    visit(v);
    return tree.jumps[u];
}

// inner[v] = the weight of the edges whose ends have v as their lowest common ancestor.
KERNEL weigh_ancestors(Arcs graph, Ancestry tree, i64* inner) {
    i64 arc = thread_index(), ancestor = 0, weight = 0;
    if (arc < graph.count && graph.tails[arc] < graph.heads[arc]) {
        ancestor = climb(tree, graph.tails[arc], graph.heads[arc], [](i64) {});
        weight = weight_of(graph, arc);
    }
    add_by_key(inner, ancestor, weight);
}

// From sums over the descendants less than 2^level steps down, to those over twice the depth.
// `deeper` starts as a copy of `sums`.
KERNEL deepen_sums(Ancestry tree, i64 level, const i64* sums, i64* deeper) {
    i64 v = thread_index();
    i32 above = v < tree.vertices ? tree.jumps[level * tree.vertices + v] : -1;
    add_by_key(deeper, greater(above, 0), above < 0 ? 0 : sums[v]);
}

// conductance[v] = (volumes[v] - 2 inner[v]) / min(volumes[v], the rest of its tree). Both sums are of v's subtree.
KERNEL divide_cuts(Ancestry tree, const i64* volumes, const i64* inner, double* conductance) {
    i64 v = thread_index();
    if (v >= tree.vertices) return;
    i64 root = v;
    for (u32 gap = tree.depths[v]; gap; gap &= gap - 1)
        root = tree.jumps[(__ffs(gap) - 1) * tree.vertices + root];
    i64 smaller = greater(lesser(volumes[v], volumes[root] - volumes[v]), 1ll);
    double not_a_number = __longlong_as_double(0x7ff8000000000000ll);
    conductance[v] = root == v ? not_a_number : (double)(volumes[v] - 2 * inner[v]) / (double)smaller;
}

// minima[j * vertices + v]: the least conductance on the 2^j edges above v, where there are so many.
KERNEL double_minima(Ancestry tree, i64 level, double* minima) {
    i64 v = thread_index(), row = (level - 1) * tree.vertices;
    if (v >= tree.vertices) return;
    i32 above = tree.jumps[row + v];
    double own = minima[row + v];
    minima[row + tree.vertices + v] = above < 0 ? own : lesser(own, minima[row + above]);
}

// cond[arc] = the least conductance on the tree's path between the arc's ends.
KERNEL find_path_minima(Arcs graph, Ancestry tree, const double* minima, double* cond) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    double least = 1.0;  // no conductance is larger
    climb(tree, graph.tails[arc], graph.heads[arc],
          [&](i64 jump) { least = lesser(least, minima[jump]); });
    cond[arc] = least;
}
