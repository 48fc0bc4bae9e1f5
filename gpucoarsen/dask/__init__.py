"""Partition a graph that no single machine can hold, on a Dask cluster.

`reading/` turns the edges into shards, and `backend/` runs the CPU's kernels on those. `cycle.py`
is the multilevel cycle, `running.py` takes it from a request to a result, and `cluster.py` hands
the tasks to Dask.
"""

from gpucoarsen.dask.partitioning import partition, write_partition

__all__ = ["partition", "write_partition"]
