"""Coarsen and partition complex networks for low maximum communication volume (MCV).

The names in `__all__` are the public interface. So are the submodules `dask`, `dgl`, `pyg` and
`torch`, but no others.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpucoarsen.errors import BackendError, BalanceError, InputError
from gpucoarsen.version import VERSION

if TYPE_CHECKING:
    from gpucoarsen.api.coarsening import coarsen
    from gpucoarsen.api.comparison import Comparison, compare
    from gpucoarsen.api.hierarchy import Hierarchy
    from gpucoarsen.api.hypergraph import Hypergraph
    from gpucoarsen.api.partitioning import evaluate, partition, refine
    from gpucoarsen.api.ratings import fundamental_cut_conductance, rate_edges
    from gpucoarsen.api.reading import read_graph
    from gpucoarsen.api.repartitioning import repartition
    from gpucoarsen.api.result import Result
    from gpucoarsen.api.sampling import Sampling
    from gpucoarsen.api.shard import Shard
    from gpucoarsen.graph.graph import Graph

__version__ = VERSION
__all__ = [
    "BackendError",
    "BalanceError",
    "Comparison",
    "Graph",
    "Hierarchy",
    "Hypergraph",
    "InputError",
    "Result",
    "Sampling",
    "Shard",
    "coarsen",
    "compare",
    "evaluate",
    "fundamental_cut_conductance",
    "partition",
    "rate_edges",
    "read_graph",
    "refine",
    "repartition",
]

# Loaded on first use, so that `gpucoarsen --help` does not wait for NumPy and Numba.
_MODULES = {
    "Comparison": "api.comparison",
    "Graph": "graph.graph",
    "Hierarchy": "api.hierarchy",
    "Hypergraph": "api.hypergraph",
    "Result": "api.result",
    "Sampling": "api.sampling",
    "Shard": "api.shard",
    "coarsen": "api.coarsening",
    "compare": "api.comparison",
    "evaluate": "api.partitioning",
    "fundamental_cut_conductance": "api.ratings",
    "partition": "api.partitioning",
    "rate_edges": "api.ratings",
    "read_graph": "api.reading",
    "refine": "api.partitioning",
    "repartition": "api.repartitioning",
}


def __getattr__(name: str) -> Any:
    if name in ("dask", "dgl", "pyg", "torch"):
        return importlib.import_module(f"gpucoarsen.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'gpucoarsen' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gpucoarsen.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
