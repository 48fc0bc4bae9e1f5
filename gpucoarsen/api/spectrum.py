"""The lowest eigenvalues of a graph's Laplacian, by SciPy. They only measure a hierarchy.

No cluster depends on them, so they need not have the same bits on every machine.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lobpcg

from gpucoarsen.arrays import Array, Csr, Floats, to_host, weights_per_arc
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.errors import InputError
from gpucoarsen.multilevel.coarsening.levels import coarse_levels
from gpucoarsen.multilevel.presets import Coarsening

_DENSE_VERTICES = 1000
_SPARE_VECTORS = 4  # with these, the last wanted eigenvalue converges as fast as the first
_ITERATIONS, _MOST_RESTARTS, _TOLERANCE = 10, 50, 1e-4
_SMALLEST_LEVEL = 300
_DAMPING = 2 / 3


def lowest_eigenvalues(backend: Backend, graph: Csr, masses: Floats, count: int) -> Floats:
    """Of L x = λ M x, ascending, without each component's 0. There may be fewer than `count`."""
    graph = to_host(graph)
    laplacian = _laplacian(graph)
    components, component_of = connected_components(laplacian, directed=False)
    n, count = len(masses), min(count, len(masses) - components)
    linked = laplacian.diagonal() > 0
    if count == 0:
        return np.empty(0)
    if linked.sum() <= max(_DENSE_VERTICES, 10 * (count + _SPARE_VECTORS)):
        zeros = components - int(n - linked.sum())
        matrices = laplacian[linked][:, linked].toarray(), np.diag(masses[linked])
        return linalg.eigh(*matrices, eigvals_only=True, subset_by_index=(zeros, zeros + count - 1))

    members = membership(component_of, components)
    component_masses = (members.T @ masses)[:, None]

    def means(vectors: Floats) -> Floats:
        return members @ (members.T @ (masses[:, None] * vectors) / component_masses)

    def preconditioned(residuals: Floats) -> Floats:
        steps = cycle(residuals)
        return steps - means(steps)

    cycle, largest = _v_cycle(backend, graph, laplacian), (laplacian.diagonal() / masses).mean()
    noise = np.random.default_rng(0).standard_normal((n, count + _SPARE_VECTORS))
    vectors, values = preconditioned(noise), np.full(count, np.inf)
    for _ in range(_MOST_RESTARTS):
        with warnings.catch_warnings(action="ignore"):  # each run ends before its own tolerance
            found, vectors = lobpcg(
                # The second term lifts the eigenvalues 0, which rounding would bring back.
                lambda x: laplacian @ x + 4 * largest * masses[:, None] * means(x),
                vectors,
                B=lambda x: masses[:, None] * x,
                M=preconditioned,
                tol=1e-300,
                maxiter=_ITERATIONS,
                largest=False,
            )
        previous, values = values, np.sort(found)[:count]
        if np.allclose(previous, values, rtol=_TOLERANCE, atol=0):
            return values
    raise InputError(
        "the eigenvalues did not converge, as where the weights differ by many powers of ten"
    )


def membership(cluster_of: Array, count: int) -> Any:
    """The matrix with a 1 for each vertex, in the column of its cluster."""
    n = len(cluster_of)
    return sparse.csr_array((np.ones(n), cluster_of, np.arange(n + 1)), shape=(n, count), copy=True)


def _laplacian(graph: Csr) -> Any:
    weights, shape = weights_per_arc(np, graph).astype(float), (len(graph.vertex_weights),) * 2
    adjacency = sparse.csr_array((weights, graph.neighbours, graph.offsets), shape=shape)
    laplacian = sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)
    laplacian.eliminate_zeros()
    return laplacian


def _v_cycle(backend: Backend, graph: Csr, laplacian: Any) -> Callable[[Array], Array]:
    """An approximate solver for L x = b: multigrid on a hierarchy of ours, with Jacobi sweeps."""
    graph = graph._replace(vertex_weights=np.ones(len(graph.vertex_weights), np.int64))
    laplacians, maps = [laplacian], []
    for level in coarse_levels(backend, graph, Coarsening("expansion2"), _SMALLEST_LEVEL, key=0):
        laplacians.append(_laplacian(level.graph))
        maps.append(membership(level.coarse_of, len(level.loads)))
    steps = [_DAMPING / np.maximum(matrix.diagonal(), 1)[:, None] for matrix in laplacians]
    is_small = len(steps[-1]) <= _DENSE_VERTICES
    inverse = (
        linalg.pinvh(laplacians[-1].toarray()) if is_small else sparse.diags_array(steps[-1][:, 0])
    )

    def solve(right: Floats, level: int = 0) -> Floats:
        if level == len(maps):
            return inverse @ right
        x = steps[level] * right
        x += maps[level] @ solve(maps[level].T @ (right - laplacians[level] @ x), level + 1)
        return x + steps[level] * (right - laplacians[level] @ x)

    return solve
