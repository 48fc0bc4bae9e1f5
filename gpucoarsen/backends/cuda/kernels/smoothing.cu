// A Jacobi sweep towards the Laplacian's lowest eigenvectors, as in cpu_reference/smoothing.py.

// `neighbours` is the adjacency matrix times the points. The next points replace those `before`.
// `reciprocals` are those of the degrees.
KERNEL take_jacobi_step(const double* reciprocals, const double* masses, i64 vertices, const double* points,
                        const double* neighbours, const double* eigenvalues, i64 width, double momentum,
                        double step, double* before) {
    i64 i = thread_index(), u = i / width;
    if (u >= vertices) return;
    double x = points[i], reciprocal = reciprocals[u];
    double shift = lesser(eigenvalues[i % width] * (masses[u] * reciprocal), 1.0);
    double residual = neighbours[i] * reciprocal - x + shift * x;
    before[i] = x + momentum * (x - before[i]) + step * residual;
}
