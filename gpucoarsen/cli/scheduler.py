"""What --scheduler means for a given input: to hold the graph, or only to spread the runs."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpucoarsen.api.result import Result
from gpucoarsen.cli.files import Outputs
from gpucoarsen.cli.requests import PendingRequest
from gpucoarsen.cli.terminal import working
from gpucoarsen.errors import InputError
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.patterns import is_pattern

if TYPE_CHECKING:
    from gpucoarsen.dask.running import ShardedRequest

LOCAL = "local"


def is_sharded(file: Path, scheduler: str | None, asked: bool) -> bool:
    """`asked` says that an option for shards was given. Else one file only has its runs spread."""
    if scheduler is None and (asked or is_pattern(file)):
        cause = (
            "--shards PARTS, --central-edges, --ids and --num-vertices need"
            if asked
            else f"{file}: a pattern needs"
        )
        raise InputError(f"{cause} a cluster; add --scheduler {LOCAL}, or --scheduler ADDRESS")
    return scheduler is not None and (
        asked or scheduler == LOCAL or is_pattern(file) or file.is_dir()
    )


def partition_in_shards(
    file: Path,
    scheduler: str,
    reading: dict[str, Any],
    sharding: tuple[int | None, int | None, bool, bool],
    pending: "PendingRequest[ShardedRequest]",
    outputs: Outputs,
    verbose: bool,
) -> None:
    # Most runs have no cluster, and should not wait for these.
    from gpucoarsen.dask.cluster import DaskCluster
    from gpucoarsen.dask.reading.table import Sharding, read_shards
    from gpucoarsen.dask.running import partition_shards
    from gpucoarsen.schedulers.clients import connect, start_local

    def work() -> Result:
        started = time.perf_counter()
        graph = read_shards(cluster, file, ReadOptions(**reading), Sharding(*sharding))
        outputs.check_graph(graph)
        return partition_shards(cluster, graph, replace(pending.completed(graph), started=started))

    # On the main thread, so that Ctrl-C closes a local cluster and removes its files.
    with start_local(pending.draft.threads) if scheduler == LOCAL else connect(scheduler) as client:
        cluster = DaskCluster(client)
        outputs.deliver(working(work, verbose=verbose))  # the ids may still be on the cluster
