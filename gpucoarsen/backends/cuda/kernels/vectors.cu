// Products of matrices, with the order of sums that cpu_reference/vectors.py lays down.
//
// Points have a row of `width` coordinates each. A thread works on one axis, so the threads that
// share a row read one point together.

constexpr i64 SUM_PIECE = 128;

struct Matrix {
    Rows rows;
    const double* values;
    i64 count;  // of rows
    i64 valued;  // otherwise all values are 1, and `values` is empty
};

DEVICE double sum_of_terms(const Matrix& matrix, i64 start, i64 end, const double* points, i64 width, i64 axis) {
    double sum = 0.0;
    for (i64 entry = start; entry < end; ++entry) {
        double term = points[matrix.rows.entries[entry] * width + axis];
        sum += matrix.valued ? matrix.values[entry] * term : term;
    }
    return sum;
}

// product = matrix @ points, for the rows of at most SUM_PIECE entries.
KERNEL multiply_short_rows(Matrix matrix, const double* points, i64 width, double* product) {
    i64 row = thread_index() / width, axis = thread_index() % width;
    if (row >= matrix.count) return;
    i64 start = matrix.rows.offsets[row], end = matrix.rows.offsets[row + 1];
    if (end - start <= SUM_PIECE) product[thread_index()] = sum_of_terms(matrix, start, end, points, width, axis);
}

// sums[i] = the product of `points` with piece i of a longer row.
KERNEL multiply_pieces(Matrix matrix, Pieces pieces, const double* points, i64 width, double* sums) {
    i64 number = thread_index() / width, axis = thread_index() % width;
    if (number >= pieces.count) return;
    Piece piece = piece_at(pieces, matrix.rows.offsets, number);
    sums[thread_index()] = sum_of_terms(matrix, piece.start, piece.end, points, width, axis);
}

DEVICE double strided_sum(const double* terms, i64 count, i64 stride) {
    double sum = 0.0;
    for (i64 i = 0; i < count; ++i) sum += terms[i * stride];
    return sum;
}

// A long row's product is the sum of its pieces' sums, in their order.
KERNEL add_row_pieces(Matrix matrix, Pieces pieces, const double* sums, i64 width, double* product) {
    i64 number = thread_index() / width, axis = thread_index() % width;
    if (number >= pieces.count || pieces.ranks[number]) return;
    Piece piece = piece_at(pieces, matrix.rows.offsets, number);
    product[piece.row * width + axis] = strided_sum(&sums[thread_index()], piece.count, width);
}

// sums[piece] = left.T @ points, over the piece's vertices.
KERNEL multiply_columns(const double* left, i64 columns, const double* points, i64 width, i64 vertices,
                        double* sums) {
    i64 axis = thread_index() % width, column = thread_index() / width % columns;
    i64 start = thread_index() / width / columns * SUM_PIECE;
    if (start >= vertices) return;
    double sum = 0.0;
    for (i64 v = start; v < lesser(start + SUM_PIECE, vertices); ++v)
        sum += left[v * columns + column] * points[v * width + axis];
    sums[thread_index()] = sum;
}

// product = sums[0] + sums[1] + ..., in that order. Each has `size` numbers.
KERNEL add_column_pieces(const double* sums, i64 pieces, i64 size, double* product) {
    i64 i = thread_index();
    if (i < size) product[i] = strided_sum(&sums[i], pieces, size);
}

// product = left @ points.
KERNEL combine_points(const double* left, i64 columns, const double* points, i64 width, i64 vertices,
                      double* product) {
    i64 v = thread_index() / width, axis = thread_index() % width;
    if (v >= vertices) return;
    double sum = 0.0;
    for (i64 column = 0; column < columns; ++column) sum += left[v * columns + column] * points[column * width + axis];
    product[thread_index()] = sum;
}
