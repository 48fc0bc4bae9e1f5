// What it costs to merge two points, and the clusters that merges form.

// Per arc: a priority that is highest where |x_u - x_v|^2 / (1/i_u + 1/i_v) is lowest. i is the inertia.
KERNEL prioritise_merges(Arcs graph, const double* points, i64 width, const double* inertia,
                         const i32* groups, i64 key, u32* priorities) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i64 u = graph.tails[arc], v = graph.heads[arc];
    double distance = 0.0;
    for (i64 axis = 0; axis < width; ++axis) {
        double gap = points[u * width + axis] - points[v * width + axis];
        distance += gap * gap;
    }
    double cost = distance * (inertia[u] * inertia[v] / (inertia[u] + inertia[v]));
    i64 rounded = ((__double_as_longlong(cost) >> 41) + 1) << 10 | edge_tie(key, u, v);
    bool allowed = groups[u] == groups[v] && weight_of(graph, arc) && u != v;
    priorities[arc] = allowed ? (u32)((1ll << 32) - rounded) : 0;
}

// The higher root goes below the lower, so each component's root is its lowest vertex in the end.
KERNEL unite_ends(Arcs graph, i32* leaders) {
    i64 arc = thread_index();
    if (arc >= graph.count || !weight_of(graph, arc)) return;
    i32 u = graph.tails[arc], v = graph.heads[arc];
    while (true) {
        u = find_root(leaders, u), v = find_root(leaders, v);
        i32 higher = greater(u, v);
        if (u == v || atomicCAS(&leaders[higher], higher, lesser(u, v)) == higher) return;
    }
}
