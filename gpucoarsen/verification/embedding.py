"""The stages of coarsening by distance, against `cpu_reference`."""

from collections.abc import Iterator
from random import Random

import numpy as np

from cpu_reference import merging, smoothing, vectors
from gpucoarsen.arrays import Floats, Laplacian, Matrix, Rows
from gpucoarsen.backends.protocol import PANEL, Backend
from gpucoarsen.multilevel.coarsening.merges import best_merges, wishes_in
from gpucoarsen.verification.comparison import Case, Comparison, as_csr, int32s, per_arc


def compare_vectors(backend: Backend, case: Case) -> Iterator[Comparison]:
    graph, up, down, random = case.graph, backend.upload, backend.download, Random(case.key)
    n, csr = len(graph.vertices), as_csr(graph)
    points, left = _points(n, PANEL * (1 + (n < 30)), random), _points(n, 3, random)
    listed = [[(v, float(weight)) for v, weight in row.items()] for row in graph.adjacency]
    adjacency = Matrix(Rows(csr.offsets, csr.neighbours), csr.edge_weights.astype(float))

    expected = vectors.multiply(listed, points.tolist())
    yield Comparison(
        "products", down(backend.multiply(up(adjacency), up(points))), np.array(expected)
    )
    few = vectors.inner_products(left.tolist(), points.tolist())
    yield Comparison("products", down(backend.inner_products(up(left), up(points))), np.array(few))
    found = backend.combine(up(left), up(np.array(few)))
    yield Comparison("products", down(found), np.array(vectors.combine(left.tolist(), few)))
    gram = vectors.inner_products(points[:, :6].tolist(), points[:, :6].tolist())
    values, rows = vectors.eigenpairs(gram)
    yield Comparison(
        "products", backend.eigenpairs(np.array(gram)), (np.array(values), np.array(rows))
    )

    degrees = [float(max(graph.volume([v]), 1)) for v in graph.vertices]
    masses = list(map(float, graph.vertex_weights))
    eigenvalues = [random.random() ** 8 * 4 for _ in points[0]]
    problem = Laplacian(adjacency, np.array(degrees), np.array(masses))
    expected = smoothing.smooth(listed, degrees, masses, points.tolist(), eigenvalues, 2)
    found = backend.smooth(up(problem), up(points), up(np.array(eigenvalues)), 2)
    yield Comparison("smoothing", down(found), np.array(expected))


def compare_merging(backend: Backend, case: Case) -> Iterator[Comparison]:
    graph, up, down, random = case.graph, backend.upload, backend.download, Random(case.key)
    n, csr = len(graph.vertices), backend.upload(as_csr(graph))
    points = _points(n, PANEL, random) * (np.arange(n) % 3 > 0)[:, None]  # so that some costs tie
    inertia = [1.0 + weight for weight in graph.vertex_weights]

    priorities = merging.prioritise_by_distance(
        graph, points.tolist(), inertia, case.groups, case.key
    )
    on_arcs = per_arc(graph, priorities, np.uint32)
    given = up(points), up(np.array(inertia)), up(int32s(case.groups))
    yield Comparison(
        "merging", down(backend.prioritise_by_distance(csr, *given, case.key)), on_arcs
    )

    favourites, count = merging.favourites(graph, priorities), random.randrange(n + 1)
    wishes = wishes_in(backend.xp, backend.favourites(csr, up(on_arcs)))
    found = list(zip(*(part.tolist() for part in down(wishes))))
    yield Comparison("merging", found, favourites)
    partners, _ = best_merges(backend.xp, wishes, count)
    yield Comparison("merging", down(partners), int32s(merging.best_merges(favourites, count)))
    leaders = int32s(merging.component_leaders(graph))
    yield Comparison("merging", down(backend.component_leaders(csr)), leaders)


def _points(n: int, width: int, random: Random) -> Floats:
    """Their sizes differ, so that another order of sums would round differently."""
    generator = np.random.default_rng(random.getrandbits(32))
    return generator.standard_normal((n, width)) * generator.random((n, 1)) ** 4
