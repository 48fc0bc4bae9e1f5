"""Partition a graph that no single machine can hold, on a Dask cluster."""

from gpucoarsen.dask.partitioning import partition, write_partition

__all__ = ["partition", "write_partition"]
