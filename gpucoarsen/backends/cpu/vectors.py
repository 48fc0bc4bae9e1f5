"""Products of matrices, with the order of sums that cpu_reference/vectors.py lays down."""

import math

import numpy as np

from gpucoarsen.arrays import Array, Floats, Matrix
from gpucoarsen.backends.protocol import PANEL, SUM_PIECE
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, prefetch
from gpucoarsen.jit.panels import filled, load, store
from gpucoarsen.jit.workers import Workers

_MOST_JACOBI_SWEEPS = 30
_LINE = 8  # floats in a cache line


def empty_points(count: int, width: int) -> Floats:
    """They start on a cache line, so that a panel lies on two lines and not on three."""
    room = np.empty(count * width + _LINE)
    start = -room.ctypes.data // room.itemsize % _LINE
    return room[start : start + count * width].reshape(count, width)


def multiply(workers: Workers, matrix: Matrix, points: Floats) -> Floats:
    product = empty_points(len(matrix.rows.offsets) - 1, points.shape[1])
    workers.over_rows(_multiply, matrix.rows.offsets, matrix, points, product)
    return product


def inner_products(workers: Workers, left: Floats, points: Floats) -> Floats:
    pieces = np.empty((-(-len(left) // SUM_PIECE), left.shape[1], points.shape[1]))
    work = np.arange(len(pieces) + 1) * SUM_PIECE * left.shape[1]
    workers.over_rows(_multiply_pieces, work, left, points, pieces)
    sums = np.zeros(pieces.shape[1:])
    _add_pieces(pieces, sums)
    return sums


def combine(workers: Workers, left: Floats, points: Floats) -> Floats:
    product = empty_points(len(left), points.shape[1])
    workers.over_rows(_combine, np.arange(len(left) + 1) * len(points), left, points, product)
    return product


def eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    matrix, vectors = matrix.copy(), np.eye(len(matrix))
    _rotate_to_diagonal(matrix, vectors)
    return matrix.diagonal().copy(), vectors


@helper
def prefetch_panel(points: Floats, start: int) -> None:
    prefetch(points, start)
    prefetch(points, start + _LINE)
    prefetch(points, start + PANEL - 1)


@helper
def row_product(matrix: Matrix, row: int, points: Floats, axis: int) -> Array:
    """The panel of (matrix @ points)[row] that starts at this axis."""
    columns, width, end = matrix.rows.entries, points.shape[1], matrix.rows.offsets[row + 1]
    whole = filled(0.0)
    for start in range(matrix.rows.offsets[row], end, SUM_PIECE):
        piece = filled(0.0)
        for entry in range(start, min(start + SUM_PIECE, end)):
            prefetch_panel(points, clamped(columns, entry + AHEAD) * width + axis)
            term = load(points, columns[entry] * width + axis)
            piece = piece + (filled(matrix.values[entry]) * term if len(matrix.values) else term)
        whole = whole + piece
    return whole


@kernel
def _multiply(first: int, end: int, matrix: Matrix, points: Floats, product: Floats) -> None:
    """These rows of product = matrix @ points."""
    width = points.shape[1]
    for row in range(first, end):
        for axis in range(0, width, PANEL):
            store(product, row * width + axis, row_product(matrix, row, points, axis))


@kernel
def _multiply_pieces(first: int, end: int, left: Floats, points: Floats, pieces: Floats) -> None:
    """pieces[i] = left.T @ points, over the i-th run of SUM_PIECE vertices."""
    columns, width = left.shape[1], points.shape[1]
    for piece in range(first, end):
        for column in range(columns):
            for axis in range(0, width, PANEL):
                sums = filled(0.0)
                for v in range(piece * SUM_PIECE, min((piece + 1) * SUM_PIECE, len(left))):
                    sums = sums + filled(left[v, column]) * load(points, v * width + axis)
                store(pieces, (piece * columns + column) * width + axis, sums)


@kernel
def _add_pieces(pieces: Floats, sums: Floats) -> None:
    """sums += pieces[0] + pieces[1] + ..., in that order."""
    for piece in range(len(pieces)):
        for start in range(0, sums.size, PANEL):
            store(sums, start, load(sums, start) + load(pieces, piece * sums.size + start))


@kernel
def _combine(first: int, end: int, left: Floats, points: Floats, product: Floats) -> None:
    """These rows of product = left @ points."""
    width = points.shape[1]
    for v in range(first, end):
        for axis in range(0, width, PANEL):
            sums = filled(0.0)
            for column in range(len(points)):
                sums = sums + filled(left[v, column]) * load(points, column * width + axis)
            store(product, v * width + axis, sums)


@kernel
def _rotate_to_diagonal(a: Floats, vectors: Floats) -> None:
    """Jacobi's method: rotates the symmetric `a` until it is diagonal, and `vectors` with it."""
    for _ in range(_MOST_JACOBI_SWEEPS):
        for p in range(len(a)):
            for q in range(p + 1, len(a)):
                if abs(a[p, q]) > 2.0**-50 * (abs(a[p, p]) + abs(a[q, q])):
                    _rotate(a, vectors, p, q)


@helper
def _rotate(a: Floats, vectors: Floats, p: int, q: int) -> None:
    """Makes a[p, q] zero."""
    slope = (a[q, q] - a[p, p]) / (2.0 * a[p, q])
    tangent = (1.0 if slope >= 0 else -1.0) / (abs(slope) + math.sqrt(slope * slope + 1.0))
    cosine = 1.0 / math.sqrt(tangent * tangent + 1.0)
    sine = tangent * cosine
    for rows in (a, vectors):
        for i in range(len(a)):
            x, y = rows[p, i], rows[q, i]
            rows[p, i], rows[q, i] = cosine * x - sine * y, sine * x + cosine * y
    for i in range(len(a)):
        x, y = a[i, p], a[i, q]
        a[i, p], a[i, q] = cosine * x - sine * y, sine * x + cosine * y
