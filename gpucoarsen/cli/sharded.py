"""The command `partition` for a graph that stays on a Dask cluster."""

import time
from pathlib import Path
from typing import Any

from gpucoarsen.api.result import Result
from gpucoarsen.api.sharded import Settings, partition_shards
from gpucoarsen.cli.files import Rules
from gpucoarsen.cli.scheduler import LOCAL
from gpucoarsen.cli.terminal import working
from gpucoarsen.dask.clients import connect, start_local
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.dask.reading import read_shards
from gpucoarsen.graph.graph import graph_of
from gpucoarsen.io.options import ReadOptions


def partition_on_dask(
    file: Path,
    scheduler: str,
    reading: dict[str, Any],
    layout: tuple[int | None, int | None],
    settings: Settings,
    rules: Rules,
) -> Result:
    """`layout` has the numbers of vertices and of shards, if they were given."""

    def work() -> Result:
        start = time.perf_counter()
        graph = read_shards(cluster, file, ReadOptions(**reading), *layout)
        arguments = rules.read(graph_of(graph), settings.k)
        return partition_shards(cluster, graph, settings, start=start, **arguments)

    rules.check(settings.k)
    # On the main thread, so that Ctrl-C closes a local cluster and removes its files.
    with (
        start_local(settings.hardware.threads)
        if scheduler == LOCAL
        else connect(scheduler) as client
    ):
        cluster = DaskCluster(client)
        return working(work)
