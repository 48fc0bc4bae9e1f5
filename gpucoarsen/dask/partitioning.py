"""The public functions of `gpucoarsen.dask`."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from gpucoarsen.api.options import BackendName, Rating
from gpucoarsen.api.request import BalanceInput, Blocks
from gpucoarsen.api.result import Result
from gpucoarsen.dask.cluster import DaskCluster
from gpucoarsen.dask.reading.table import Sharding, read_shards
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import flag
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.schedulers.clients import client_of

if TYPE_CHECKING:
    from dask.dataframe import DataFrame
    from distributed import Client


def partition(
    edges: "DataFrame | str | os.PathLike[str]",
    k: int,
    imbalance: float | Sequence[float] = 0.03,
    objective: Literal["mcv", "exchange", "volume"] = "mcv",
    preset: Literal["fast", "default", "strong"] = "default",
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    *,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    fixed: Blocks | None = None,
    rating: Rating | None = None,
    trees: int = 20,
    runs: int = 1,
    executor: "Client | None" = None,
    num_vertices: int | None = None,
    shards: int | None = None,
    central_edges: int | None = None,
    directed: bool = False,
    ids: bool = False,
    train: ArrayInput | Mapping[Any, ArrayInput] | None = None,
    underload: float | Sequence[float] | None = None,
) -> Result:
    """Split a graph whose edges stay on a Dask cluster. It needs the extra `dask`.

    The labels depend on the cleaned graph and the options. They do not depend on the workers, the
    shards, or the order and the parts in which the edges come.

    Parameters
    ----------
    edges : Dask DataFrame, or path
        A table of sources and targets, perhaps with weights. The vertices are the ids that occur,
        in ascending order. The table may be unsorted, and hold repeats.
        A path is a pattern such as "edges/*.parquet", a folder of such files
        or of DGL's chunks, or one file.
    k, imbalance, objective, preset, seed, targets, balance, fixed, runs, underload
        As for `gpucoarsen.partition`, but without the objective "cut" and the preset "paper".
    backend, threads, rating, trees
        As for `gpucoarsen.partition`. They apply to the central graph, which this process works on.
    executor : distributed.Client, optional
        The cluster. The default is the current client.
    num_vertices : int, optional
        With it, the ends are positions from 0, and a vertex need not have edges. That is quicker
        to read, and the labels line up with the rows of features.
    shards : int, optional
        The number of parts that the graph is kept in. More make each task need less memory.
    central_edges : int, optional
        The most edges that this process may hold. The default is an eighth of them, but at least
        1,024, and 4,000 for each block past 32. It is at most 4 million or half the number of
        vertices, whichever is more.
    directed : bool
        Whether to keep the direction of each edge, as for `Graph`.
    ids : bool
        Whether any text is an id, even a word among whole numbers. The numbers of an
        `edge_index` then are ids too.
    train : array_like or dict, optional
        Training vertices or edges, as for `Sampling`. Each block gets exactly its share of them, as
        DistDGL needs. The search still aims at halos.

    Returns
    -------
    Result
        A balanced partition and its exact figures. It has no edges, so `shard` does not work.

    Raises
    ------
    InputError
        If a file, a row or an option cannot be used.
    BalanceError
        If no balanced partition was found.
    BackendError
        If there is no cluster, or it is too small.
    """
    request = ShardedRequest.of_call(
        locals(), but=["edges", "directed", "shards", "ids", "num_vertices"]
    )
    options = ReadOptions(directed=flag(directed, "directed"))
    cluster = DaskCluster(client_of(executor))
    graph = read_shards(cluster, edges, options, Sharding(num_vertices, shards, ids))
    return partition_shards(cluster, graph, request)


def write_partition(result: Result, path: str | os.PathLike[str]) -> None:
    """The same as `result.save(path)`, which fetches any ids a part at a time.

    Parameters
    ----------
    result : Result
        If its ids lie on a cluster, that must still be running.
    path : str or path
        A name that ends in `.parquet` gives Parquet with the columns `id` and `block`. Any other
        gives CSV with these, or a block on each line if the vertices are positions.
    """
    result.save(path)
