"""Linear algebra with a fixed order of sums, so that every machine gets the same bits.

`points` has a row of coordinates for each vertex. Each of its columns is a vector on the graph.
"""

import math
from collections.abc import Iterable
from itertools import combinations

Points = list[list[float]]
Matrix = list[list[tuple[int, float]]]  # sparse: the columns and values of each row

PIECE = 128
MOST_JACOBI_SWEEPS = 30


def total(terms: Iterable[float]) -> float:
    """Pieces of 128 terms are summed apart, and then those sums, each from left to right.

    So threads can share a long sum. Python's own `sum` compensates, and would round differently.
    """
    terms, whole = list(terms), 0.0
    for start in range(0, len(terms), PIECE):
        whole += running_sum(terms[start : start + PIECE])
    return whole


def running_sum(terms: Iterable[float]) -> float:
    result = 0.0
    for term in terms:
        result += term
    return result


def multiply(matrix: Matrix, points: Points) -> Points:
    """matrix @ points."""
    axes = range(len(points[0]))
    return [[total(value * points[v][i] for v, value in row) for i in axes] for row in matrix]


def inner_products(left: Points, right: Points) -> Points:
    """left.T @ right."""
    return [[total(a * b for a, b in zip(x, y)) for y in zip(*right)] for x in zip(*left)]


def combine(points: Points, factors: Points) -> Points:
    """points @ factors, where `factors` is small."""
    columns = list(zip(*factors))
    return [[running_sum(a * b for a, b in zip(row, y)) for y in columns] for row in points]


def eigenpairs(matrix: Points) -> tuple[list[float], Points]:
    """The eigenvalues of a small symmetric matrix, and its eigenvectors as rows, in no set order.

    This is Jacobi's method: each rotation makes one entry off the diagonal 0.
    """
    size = len(matrix)
    a = [row.copy() for row in matrix]
    vectors = [[float(i == j) for j in range(size)] for i in range(size)]
    for _ in range(MOST_JACOBI_SWEEPS):
        for p, q in combinations(range(size), 2):
            if abs(a[p][q]) <= 2.0**-50 * (abs(a[p][p]) + abs(a[q][q])):
                continue
            slope = (a[q][q] - a[p][p]) / (2.0 * a[p][q])
            tangent = (1.0 if slope >= 0 else -1.0) / (abs(slope) + math.sqrt(slope * slope + 1.0))
            cosine = 1.0 / math.sqrt(tangent * tangent + 1.0)
            sine = tangent * cosine
            for rows in (a, vectors):
                for i, (x, y) in enumerate(zip(rows[p], rows[q])):
                    rows[p][i], rows[q][i] = cosine * x - sine * y, sine * x + cosine * y
            for row in a:
                row[p], row[q] = cosine * row[p] - sine * row[q], sine * row[p] + cosine * row[q]
    return [a[i][i] for i in range(size)], vectors
