"""Points whose columns are the lowest eigenvectors of the Laplacian, each with the energy 1.

The energy of x is x.T @ L @ x. A coarse graph can hold only vectors that are constant on each
cluster. So its eigenvalues are too high by about the energy of what the eigenvectors lose. With
the degrees as inertia, the cost of a merge estimates that loss (Loukas, JMLR 2019).
"""

import math

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Laplacian
from gpucoarsen.backends.protocol import PANEL, Backend
from gpucoarsen.multilevel.coarsening.embedded.algebra import (
    Means,
    laplacian_of,
    noise,
    ritz_pairs,
)
from gpucoarsen.multilevel.coarsening.embedded.embedding import Embedding
from gpucoarsen.multilevel.coarsening.levels import coarse_levels
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.randomness import Stage, derive

# Sweeps spread a change only a few hops, so the vectors start on a cheap hierarchy. They are
# smoothed on its smallest level, and then on each level that is so many times larger.
START = Coarsening(rating="expansion2", growth=12)
_START_VERTICES, _START_GAP, _START_ROUNDS = 300, 3, 6
# The sweeps after a step to a finer graph, in each round after that, and after each contraction.
_FIRST_SWEEPS, _ROUND_SWEEPS, _LATER_SWEEPS = 4, 8, 5
# Each finer graph adds noise of about this energy, so that vectors can emerge which a cluster hid.
_NOISE_ENERGY = 0.01


class Eigenvectors(Embedding):
    """The vectors of the eigenvalue 0, one for each component, are left out."""

    follows_edges = True
    share = 0.21  # three steps halve the vertices

    def __init__(self, backend: Backend, graph: Csr, key: int, start: Coarsening = START) -> None:
        self._backend = backend
        self._begin_on_hierarchy(graph, key, start)

    def follow(self, coarse: Csr, coarse_of: Int32s) -> None:
        count = len(coarse.vertex_weights)
        self.points = Means(self._backend, coarse_of, count, self.inertia).of(self.points)
        self._enter(coarse)
        self._improve(_LATER_SWEEPS)

    def _begin_on_hierarchy(self, graph: Csr, key: int, start: Coarsening) -> None:
        backend, graphs, maps, coarse_of = self._backend, [graph], [], None
        for level in coarse_levels(backend, graph, start, _START_VERTICES, key, sort_rows=False):
            coarse_of = level.coarse_of if coarse_of is None else level.coarse_of[coarse_of]
            if _START_GAP * len(level.loads) <= len(coarse_of):
                graphs.append(backend.sort_rows(level.graph))
                maps.append(coarse_of)
                coarse_of = None
        self.points = backend.xp.zeros((len(graphs[-1].vertex_weights), PANEL), "float64")
        self._begin_on(graphs.pop(), key, _START_ROUNDS)
        while graphs:
            self.points = self.points[maps.pop()]
            self._begin_on(graphs.pop(), key, rounds=1)

    def _begin_on(self, graph: Csr, key: int, rounds: int) -> None:
        self._enter(graph)
        n = len(self.points)
        total_degree = int(graph.edge_weights.sum()) or len(graph.neighbours) or 1
        ripples = noise(self._backend, n, PANEL, derive(key, Stage.NOISE, n))
        ripples *= math.sqrt(3 * _NOISE_ENERGY / total_degree)
        self.points += ripples
        del ripples
        self._eigenvalues = np.zeros(PANEL)  # those of a coarser graph would be far too high
        for sweeps in (_FIRST_SWEEPS, *[_ROUND_SWEEPS] * rounds):
            self._improve(sweeps)

    def _enter(self, graph: Csr) -> None:
        backend = self._backend
        self._problem: Laplacian = laplacian_of(backend, graph)
        self.inertia = self._problem.degrees
        self._component_of, count = backend.number_clusters(backend.component_leaders(graph))
        self._component_means = Means(backend, self._component_of, count, self._problem.masses)

    def _improve(self, sweeps: int) -> None:
        """Smooths the vectors, and takes the best combinations of them (Rayleigh-Ritz)."""
        backend, problem = self._backend, self._problem
        points = backend.smooth(problem, self.points, backend.upload(self._eigenvalues), sweeps)
        del self.points
        points -= self._component_means.of(points)[self._component_of]
        scratch = points * problem.degrees.reshape(-1, 1)
        scratch -= backend.multiply(problem.adjacency, points)
        energies = backend.download(backend.inner_products(scratch, points))
        backend.xp.multiply(points, problem.masses.reshape(-1, 1), out=scratch)
        masses = backend.download(backend.inner_products(scratch, points))
        del scratch
        reciprocals, combinations = ritz_pairs(backend, energies, masses)
        self._eigenvalues = 1 / np.where(reciprocals > 0, reciprocals, np.inf)
        self.points = backend.combine(points, backend.upload(combinations))
