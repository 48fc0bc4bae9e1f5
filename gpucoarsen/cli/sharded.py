"""The command `partition` for a graph that stays on a Dask cluster."""

import time
from pathlib import Path
from typing import Any

from gpucoarsen.api.result import Result
from gpucoarsen.api.sharded import Settings, partition_shards
from gpucoarsen.cli.files import Outputs, Rules
from gpucoarsen.cli.scheduler import LOCAL
from gpucoarsen.cli.terminal import working
from gpucoarsen.clusters.clients import connect, start_local
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.dask.reading import Sharding, read_shards
from gpucoarsen.graph.graph import graph_of
from gpucoarsen.io.options import ReadOptions


def partition_on_dask(
    file: Path,
    scheduler: str,
    reading: dict[str, Any],
    sharding: Sharding,
    settings: Settings,
    rules: Rules,
    outputs: Outputs,
) -> None:
    def work() -> Result:
        start = time.perf_counter()
        graph = read_shards(cluster, file, ReadOptions(**reading), sharding)
        outputs.check_graph(graph)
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
        outputs.deliver(working(work))  # the ids may still be on the cluster
