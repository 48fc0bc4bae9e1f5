// The algebraic distance, in fixed point, and the formula that all three edge ratings share.

// points[i] = a random number from -1/2 to 1/2, where `one` stands for 1.
KERNEL scatter_points(i64 key, i64 one, i64 count, i64* points) {
    i64 i = thread_index();
    if (i < count) points[i] = draw(key, i) % one - one / 2;
}

// Adds the weighted mean of each vertex's neighbours to `sums`.
KERNEL add_neighbour_means(Arcs graph, const i64* degrees, const i64* points, i64 axes, i64* sums) {
    i64 arc = lesser(thread_index(), graph.count - 1);
    i64 u = graph.tails[arc], v = graph.heads[arc];
    double share = (double)weight_of(graph, arc) / (double)greater(degrees[u], 1ll);
    if (thread_index() >= graph.count) share = 0.0;
    for (int axis = 0; axis < axes; ++axis)
        add_by_key(sums, u * axes + axis, (i64)(share * (double)points[v * axes + axis]));
}

// closeness[arc] = weight / (0.0001 + the 1-norm of its ends' difference / unit).
KERNEL weigh_by_distance(Arcs graph, const i64* points, i64 axes, i64 unit, double* closeness) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    i64 gap = unit / 10000;
    for (int axis = 0; axis < axes; ++axis) {
        i64 difference = points[graph.tails[arc] * axes + axis] - points[graph.heads[arc] * axes + axis];
        gap += greater(difference, -difference);
    }
    closeness[arc] = (double)weight_of(graph, arc) / ((double)gap / (double)unit);
}

// ratings[arc] = weight * factor / (c(u) * c(v)). It holds the factor before.
KERNEL rate_arcs(Arcs graph, double* ratings) {
    i64 arc = thread_index();
    if (arc >= graph.count) return;
    double own = (double)greater(graph.vertex_weights[graph.tails[arc]], 1ll);
    double other = (double)greater(graph.vertex_weights[graph.heads[arc]], 1ll);
    ratings[arc] = (double)weight_of(graph, arc) * ratings[arc] / (own * other);
}
