"""The edge ratings of the paper: equations (1), (2) and (6)."""

from gpucoarsen.arrays import Csr, Floats
from gpucoarsen.backends.protocol import RatingStages
from gpucoarsen.multilevel.presets import Coarsening
from gpucoarsen.randomness import Stage, derive


def rating_factors(
    backend: RatingStages, graph: Csr, settings: Coarsening, key: int
) -> Floats | None:
    """A rating is weight * factor / (c(u) * c(v)). For expansion*2 the factor is the weight."""
    if settings.rating == "ex_cond":
        contrast = backend.contrast(graph, settings.trees, derive(key, Stage.SAMPLING))
        parent = backend.spanning_forest(graph, contrast, derive(key, Stage.FOREST))
        del contrast
        return backend.path_minima(graph, parent, backend.cut_conductance(graph, parent))
    if settings.rating == "ex_alg":
        return backend.algebraic_closeness(graph, derive(key, Stage.ALGEBRAIC))
    return None
