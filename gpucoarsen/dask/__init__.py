"""Partition a graph that no single machine can hold, on a Dask cluster."""

from gpucoarsen.dask.partitioning import partition

__all__ = ["partition"]
