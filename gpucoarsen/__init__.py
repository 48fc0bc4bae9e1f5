"""Coarsen and partition complex networks for low maximum communication volume (MCV).

The names in `__all__` are the public interface. Submodules are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpucoarsen.errors import BackendError, BalanceError, InputError

if TYPE_CHECKING:
    from gpucoarsen.coarsening.hierarchy import Hierarchy, coarsen
    from gpucoarsen.coarsening.inspection import fundamental_cut_conductance, rate_edges
    from gpucoarsen.graph import Graph
    from gpucoarsen.io.reading import read_graph
    from gpucoarsen.partitioning import evaluate, partition, refine
    from gpucoarsen.result import Result

__version__ = "0.1.0"
__all__ = [
    "BackendError",
    "BalanceError",
    "Graph",
    "Hierarchy",
    "InputError",
    "Result",
    "coarsen",
    "evaluate",
    "fundamental_cut_conductance",
    "partition",
    "rate_edges",
    "read_graph",
    "refine",
]

# Loaded on first use, so that `gpucoarsen --help` does not wait for NumPy and Numba.
_MODULES = {
    "Graph": "graph",
    "Hierarchy": "coarsening.hierarchy",
    "Result": "result",
    "coarsen": "coarsening.hierarchy",
    "evaluate": "partitioning",
    "fundamental_cut_conductance": "coarsening.inspection",
    "partition": "partitioning",
    "rate_edges": "coarsening.inspection",
    "read_graph": "io.reading",
    "refine": "partitioning",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'gpucoarsen' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gpucoarsen.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
