// BFS sampling and contrast (paper, section 5). Up to 32 trees advance together, a bit each.

struct Search {
    u32* reached;     // per vertex: the trees that have found it
    u32* settled;     // those that have also given it a depth
    u32* depth_low;   // bit 0 of its depth in each tree
    u32* depth_high;  // bit 1. Modulo 4 is enough to tell which neighbours lie one level up
    u32* fresh;       // the trees that found it on the level `latest`
    u32* latest;      // 1 + the last depth at which it was in the frontier
    i64* lengths;     // of the frontiers at even and at odd depth
};

// Union-find without locks. The lower root wins, so each component ends under its lowest vertex.
KERNEL link_components(Arcs graph, i32* leaders) {
    i64 arc = thread_index();
    if (arc >= graph.count || graph.tails[arc] > graph.heads[arc]) return;
    i32 a = graph.tails[arc], b = graph.heads[arc];
    while (true) {
        a = find_root(leaders, a);
        b = find_root(leaders, b);
        i32 high = greater(a, b);
        if (a == b || atomicCAS(&leaders[high], high, lesser(a, b)) == high) return;
    }
}

// Whether these are the first trees to find v on this level.
DEVICE bool reach(const Search& search, i32 v, u32 trees) {
    return trees & ~peek(&search.reached[v]) && atomicOr(&search.reached[v], trees) == search.settled[v];
}

// Picks a random root in each component for each tree, and makes those the first frontier.
KERNEL plant_roots(Rows components, i64 vertices, i64 key, i64 first_tree, i64 trees,
                   Search search, i32* frontier) {
    i64 lowest = thread_index();
    if (lowest >= vertices) return;
    i64 start = components.offsets[lowest], size = components.offsets[lowest + 1] - start;
    for (int tree = 0; size && tree < trees; ++tree) {
        i64 member = draw(draw(key, first_tree + tree), vertices + lowest) % size;
        i32 root = components.entries[start + member];
        if (reach(search, root, 1u << tree)) frontier[add(&search.lengths[0], 1)] = root;
    }
}

// The frontier's length stays on the device, so this and the next kernel stride a fixed grid.
KERNEL settle_frontier(Search search, const i32* frontier, i64 depth) {
    if (thread_index() == 0) search.lengths[(depth + 1) & 1] = 0;
    for (i64 i = thread_index(); i < search.lengths[depth & 1]; i += thread_count()) {
        i32 v = frontier[i];
        u32 trees = search.fresh[v] = search.reached[v] ^ search.settled[v];
        search.latest[v] = (u32)depth + 1;
        search.settled[v] |= trees;
        if (depth & 1) search.depth_low[v] |= trees;
        if (depth & 2) search.depth_high[v] |= trees;
    }
}

// A warp per frontier vertex, or per piece of its row.
KERNEL expand_frontier(Arcs graph, Pieces pieces, Search search, const i32* frontier, i64 depth, i32* next) {
    i64 length = search.lengths[depth & 1];
    for (i64 i = thread_index() / WARP; i < pieces.count + length; i += thread_count() / WARP) {
        i64 u, start, end;
        if (i < pieces.count) {
            Piece piece = piece_at(pieces, graph.offsets, i);
            u = piece.row, start = piece.start, end = piece.end;
        } else {
            u = frontier[i - pieces.count], start = graph.offsets[u], end = graph.offsets[u + 1];
        }
        if (search.latest[u] != depth + 1 || end - start > pieces.longest) continue;
        for (i64 arc = start + lane(); arc - lane() < end; arc += WARP) {
            i32 v = arc < end ? graph.heads[arc] : 0;
            append(next, &search.lengths[(depth + 1) & 1], v, arc < end && reach(search, v, search.fresh[u]));
        }
    }
}

// For `width` of the search's trees, from `first_bit` on: choices[v * width + i] becomes the
// least (rank, place in v's row) among v's neighbours one level up.
KERNEL choose_parents(Arcs graph, Search search, i64 key, i64 first_tree, i64 first_bit,
                      i64 width, i64* choices) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 v = graph.tails[arc], u = graph.heads[arc];
    u32 low = search.depth_low[u];
    u32 one_up = (low ^ search.depth_low[v]) & ~(low ^ search.depth_high[u] ^ search.depth_high[v]);
    for (int i = 0; i < width; ++i) {
        if (!(one_up >> (first_bit + i) & 1)) continue;
        i64 rank = draw(draw(key, first_tree + first_bit + i), u) & 16383;
        lower_to(&choices[v * width + i], rank << 32 | (arc - graph.offsets[v]));
    }
}

// uses[arc] += the trees in which the arc leads to its tail's parent.
KERNEL count_uses(Arcs graph, const i64* choices, i64 width, i64 unchosen, i32* uses) {
    i64 v = thread_index();
    if (v >= graph.vertices) return;
    for (i64 i = v * width; i < (v + 1) * width; ++i)
        if (choices[i] != unchosen) uses[graph.offsets[v] + (choices[i] & LOW_HALF)] += 1;
}

// contrast[arc] = min(uses[arc], uses[its reverse]), the paper's equation (7).
KERNEL lesser_direction(Arcs graph, const i32* uses, u16* contrast) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i32 least = uses[arc], v = graph.heads[arc];
    if (least) {
        i64 back = lower_bound(graph.heads, graph.offsets[v], graph.offsets[v + 1], graph.tails[arc]);
        least = lesser(least, uses[back]);
    }
    contrast[arc] = (u16)least;
}
