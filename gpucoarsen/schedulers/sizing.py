"""How many shards suit a cluster's workers, and whether those are large enough."""

from typing import Any

from gpucoarsen.errors import BackendError

TOO_SMALL = "the cluster is too small"
REMEDY = "give each worker more memory or fewer threads, or take more shards"
Workers = dict[str, Any]  # by address, as the scheduler describes them

# Each sub-round has a message for every pair of shards. So beyond this size, they grow with the
# vertices, whose arrays a worker holds anyway.
_USUAL_ARCS, _VERTICES_PER_ARC = 2**23, 4
_LEAST_ARCS, _MOST_ARCS = 2**20, 2**30  # connectivity sets have 32-bit offsets
_LEAST_SHARDS, _MOST_THREADS = 8, 256
# Less than any run needs, so that nothing feasible is refused.
_IDLE_BYTES, _BYTES_PER_VERTEX, _LEAST_BYTES_PER_ARC = 300 * 2**20, 16, 16
_SAFE_BYTES_PER_ARC = 120  # of a task's shard, with Dask's copies in a shuffle


def shard_count(workers: Workers, vertices: int, arcs: int, asked: int | None) -> int:
    limited = [worker for worker in workers.values() if worker["memory_limit"]]
    rooms = [(w["memory_limit"] - _resident(vertices)) // w["nthreads"] for w in limited]
    size = max(_USUAL_ARCS, vertices // _VERTICES_PER_ARC)
    size = max(min([size, *(room // _SAFE_BYTES_PER_ARC for room in rooms)]), _LEAST_ARCS)
    threads = min(sum(worker["nthreads"] for worker in workers.values()), _MOST_THREADS)
    count = asked or max(-(-arcs // size), _LEAST_SHARDS, threads)
    return min(max(count, -(-arcs // _MOST_ARCS)), vertices)


def check_workers(workers: Workers, vertices: int, shard_arcs: int) -> None:
    for address, worker in workers.items():
        tasks = worker["nthreads"] * shard_arcs * _LEAST_BYTES_PER_ARC
        limit, needed = worker["memory_limit"], _resident(vertices) + tasks
        if limit and limit < needed:
            graph = f" for {vertices:,} vertices and shards of {shard_arcs:,} arcs"
            raise BackendError(
                f"{TOO_SMALL}: the worker {address} has {gibibytes(limit)} of memory, but needs "
                f"at least {gibibytes(needed)}{graph if vertices else ''}; {REMEDY}"
            )


def gibibytes(size: int) -> str:
    return f"{size / 2**30:,.2f} GiB"


def _resident(vertices: int) -> int:
    return _IDLE_BYTES + vertices * _BYTES_PER_VERTEX
