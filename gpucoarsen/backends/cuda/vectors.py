"""Products of matrices. Only `multiplier` synchronises."""

from collections.abc import Callable

from gpucoarsen.arrays import Array, Floats, Matrix
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import pieces_of
from gpucoarsen.backends.protocol import SUM_PIECE


def multiplier(launch: Launcher, matrix: Matrix) -> Callable[[Array], Array]:
    """The function from points to matrix @ points. It cuts the long rows only once."""
    xp, rows = launch.xp, len(matrix.rows.offsets) - 1
    struct = (*matrix, rows, len(matrix.values) > 0)
    pieces = pieces_of(launch, matrix.rows.offsets, len(matrix.rows.entries), SUM_PIECE)

    def times(points: Floats) -> Floats:
        width = points.shape[1]
        product, sums = (xp.empty((count, width), "float64") for count in (rows, pieces.size))
        launch("multiply_short_rows", rows * width, struct, points, width, product)
        launch("multiply_pieces", pieces.size * width, struct, pieces, points, width, sums)
        launch("add_row_pieces", pieces.size * width, struct, pieces, sums, width, product)
        return product

    return times


def multiply(launch: Launcher, matrix: Matrix, points: Floats) -> Floats:
    return multiplier(launch, matrix)(points)


def inner_products(launch: Launcher, left: Floats, points: Floats) -> Floats:
    (n, columns), width = left.shape, points.shape[1]
    pieces, size = -(-n // SUM_PIECE), columns * width
    sums = launch.xp.empty(pieces * size, "float64")
    product = launch.xp.empty((columns, width), "float64")
    launch("multiply_columns", len(sums), left, columns, points, width, n, sums)
    launch("add_column_pieces", size, sums, pieces, size, product)
    return product


def combine(launch: Launcher, left: Floats, points: Floats) -> Floats:
    (n, columns), width = left.shape, points.shape[1]
    product = launch.xp.empty((n, width), "float64")
    launch("combine_points", n * width, left, columns, points, width, n, product)
    return product
