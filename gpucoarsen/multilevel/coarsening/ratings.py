"""The edge ratings of the paper: equations (1), (2) and (6)."""

from dataclasses import replace

from gpucoarsen.arrays import Array, Csr
from gpucoarsen.backends.protocol import MAX_TREES, Backend
from gpucoarsen.graph.values import one_of, whole_number
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.multilevel.randomness import Stage, derive

RATINGS = ("ex_cond", "ex_alg", "expansion2")


def with_rating(settings: Coarsening, rating: str | None, trees: int) -> Coarsening:
    """The settings with a user's choices, checked. None keeps the settings' own rating."""
    rating = settings.rating if rating is None else one_of(rating, "rating", RATINGS)
    return replace(settings, rating=rating, trees=whole_number(trees, "trees", 1, MAX_TREES))


def rating_factors(backend: Backend, graph: Csr, settings: Coarsening, key: int) -> Array | None:
    """A rating is weight * factor / (c(u) * c(v)). For expansion*2 the factor is the weight."""
    if settings.rating == "ex_cond":
        contrast = backend.contrast(graph, settings.trees, derive(key, Stage.SAMPLING))
        parent = backend.spanning_forest(graph, contrast, derive(key, Stage.FOREST))
        del contrast
        return backend.path_minima(graph, parent, backend.cut_conductance(graph, parent))
    if settings.rating == "ex_alg":
        return backend.algebraic_closeness(graph, derive(key, Stage.ALGEBRAIC))
    return None
