"""The public function `repartition`."""

from collections.abc import Sequence

from gpucoarsen.api.given import Partition
from gpucoarsen.api.hypergraph import Hypergraph
from gpucoarsen.api.many_runs import Executor
from gpucoarsen.api.options import BackendName, Ghosts, ObjectiveName, PresetName, Rating
from gpucoarsen.api.reading import GraphOrPath, graph_or_hypergraph
from gpucoarsen.api.request import BalanceInput, BlockCount, Blocks, Request
from gpucoarsen.api.result import Result
from gpucoarsen.api.running import repartitioned
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput


@follows_data
def repartition(
    graph: GraphOrPath | Hypergraph,
    previous: Partition,
    k: BlockCount | None = None,
    *,
    max_moved: float = 0.03,
    imbalance: float | Sequence[float] = 0.03,
    objective: ObjectiveName = "mcv",
    preset: PresetName = "default",
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    fixed: Blocks | None = None,
    rating: Rating | None = None,
    trees: int = 20,
    runs: int = 1,
    executor: Executor | None = None,
    partial_sums: bool = False,
    sampling: Sampling | None = None,
    underload: float | Sequence[float] | None = None,
    connected: bool = False,
    message_cost: int = 0,
    ghosts: Ghosts | None = None,
    keep_absent: bool = False,
) -> Result:
    """Partition a graph that has changed, and move few of its vertices.

    Parameters
    ----------
    graph : Graph, Hypergraph, path, or anything that `Graph` takes
        The graph as it is now.
    previous : array_like, mapping, table, Result or path
        The earlier partition, in any form that `refine` takes. A vertex is new if it
        has -1, if it lies past the end of an array, or if a mapping lacks its id. Ids that the
        graph no longer has are gone. A notice counts each kind.
    k : int, or a pair of int, optional
        As for `partition`. The default is a `Result`'s own k, or the highest block of a kept
        vertex plus one. Blocks keep their numbers, so with a smaller k the highest go.
    max_moved : float
        The share of the kept vertices that may change their block, beyond those that balance
        forces out: a block's excess over its limit, and all of a block that no longer exists. New
        vertices are free. If vertices have sizes, those count. It is exceeded only where other
        rules force that, such as fixed vertices, several constraints or connected blocks, and then
        with a notice.
    keep_absent : bool
        Whether the ids that are gone keep their blocks in the result's `mapping` and in the file
        that it saves, so that they come back to those. They count in no figure.
    imbalance, objective, preset, seed, backend, threads, targets, balance, fixed
        As for `partition`, but without the preset "paper".
    rating, trees, runs, executor, partial_sums, sampling
        As for `partition`.
    underload, connected, message_cost, ghosts
        As for `partition`.

    Returns
    -------
    Result
        A balanced partition, with `moved` and `moves()`. If the earlier one is still balanced and
        covers every vertex, this is never worse.

    Examples
    --------
    >>> longer = Graph.from_edges([(v, v + 1) for v in range(5)])
    >>> result = repartition(longer, [0, 0, 1, 1], max_moved=0.25)
    >>> result.labels.tolist(), result.moves().tolist()
    ([0, 0, 0, 1, 1, 1], [(2, 1, 0)])
    """
    request = Request.of_call(locals(), but=["graph", "previous"])
    if max_moved is None:
        raise InputError("max_moved is a share from 0 to 1; 1 lets every vertex move")
    return repartitioned(graph_or_hypergraph(graph), previous, request)
