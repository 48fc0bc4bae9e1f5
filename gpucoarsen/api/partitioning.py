"""The public functions `partition`, `refine` and `evaluate`."""

from collections.abc import Sequence

from gpucoarsen.api.given import Partition
from gpucoarsen.api.hypergraph import Hypergraph
from gpucoarsen.api.many_runs import Executor
from gpucoarsen.api.options import BackendName, Ghosts, ObjectiveName, PresetName, Rating
from gpucoarsen.api.reading import GraphOrPath, graph_or_hypergraph
from gpucoarsen.api.request import BalanceInput, BlockCount, Blocks, Request
from gpucoarsen.api.result import Result
from gpucoarsen.api.running import evaluated, partitioned, refined
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput


@follows_data
def partition(
    graph: GraphOrPath | Hypergraph,
    k: BlockCount,
    imbalance: float | Sequence[float] = 0.03,
    objective: ObjectiveName = "mcv",
    preset: PresetName = "default",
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
    executor: Executor | None = None,
    partial_sums: bool = False,
    sampling: Sampling | None = None,
    underload: float | Sequence[float] | None = None,
    connected: bool = False,
    message_cost: int = 0,
    ghosts: Ghosts | None = None,
) -> Result:
    """Split a graph into k balanced blocks that communicate little.

    Some options do not go together. The user guide lists those, and an error names both.

    Parameters
    ----------
    graph : Graph, Hypergraph, path, or anything that `Graph` takes
        The graph to split.
    k : int, or a pair of int
        The number of blocks. (4, 8) means 4 machines of 8 devices, with a block for each device.
        The traffic between machines then comes first, and `label // 8` is the machine.
    imbalance : float or list of float
        The fraction by which a block may exceed its share. A list has a number for each item of
        `balance`, or for each constraint.
    objective : {"mcv", "exchange", "volume", "cut"}
        What to minimise: the most that any block sends, the most that any block sends or
        receives, the sum of what they all send, or the weight of the edges between blocks.
        For a hypergraph, the first two mean the most weight of cut nets that touch one block,
        "volume" the connectivity, and "cut" the weight of the cut nets.
    preset : {"fast", "default", "strong", "paper"}
        How hard to try. "paper" is the published method alone.
    seed : int
        The same graph, options and seed give the same labels on any backend and any number of
        threads.
    backend : {"auto", "cpu", "cuda", "cuda:N"}
        Where to run. "auto" takes a GPU for a large graph if one works, and else the CPU.
    threads : int, optional
        The number of CPU threads. The default is every processor that the process may use, within
        a container's quota, `OMP_NUM_THREADS` and `NUMBA_NUM_THREADS`.
    targets : array_like, optional
        k positive numbers: the blocks' sizes, relative to each other. The default is equal sizes.
    balance : {"vertices", "edges"} or list
        What the blocks share evenly: the vertex weights, or the arcs into their vertices, which
        in a hypergraph are the pins. A list balances several things at once. Each item is one of
        those words, or an array with a non-negative number, a flag or a row of them per vertex.
    fixed : array_like or mapping, optional
        The block that each vertex must lie in, with -1 for a free vertex; or a mapping from some
        of the ids to blocks.
    rating : {"ex_cond", "ex_alg", "expansion2"}, optional
        The edge rating, instead of the preset's, from the input down to initial partitioning.
        V-cycles and the attempts of initial partitioning keep their own.
    trees : int
        The number of BFS trees that "ex_cond" samples.
    runs : int
        Keep the best result of the seeds `seed` to `seed + runs - 1`.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to make those runs. The result does not depend on it.
    partial_sums : bool
        Whether a block may send its share of a vertex's sum in place of the rows that it adds up,
        as your own GCN can, but PETSc cannot. The figures then count the fewest rows and sums that
        will do, and `Result.shard` says which those are. "edges" in `balance` then means the arcs
        that a block adds up, also for others.
    sampling : Sampling, optional
        For a job that fetches the rows of sampled mini-batches. The figures are then estimates of
        the rows per epoch, and the training vertices are spread evenly too.
    underload : float or list of float, optional
        The fraction by which a block may fall below its share, in each constraint. A list is as
        for `imbalance`. Without it, a block keeps half of its share of the first constraint where
        that is possible, unless the imbalance is above 0.1.
    connected : bool
        Whether each block must be in one piece, within each component of the graph. The cells of
        a mesh hold together through their faces.
    message_cost : int
        What a message costs beside its rows, counted in rows. The search adds it to a block's
        volume for each block that it sends to, and to its halo for each that it receives from.
        The result's figures stay plain rows.
    ghosts : {"faces", "points"}, optional
        For a mesh whose solver swaps a layer of cells: those that share a face with a block, or a
        point. The figures then count ghost cells in place of interface nodes, `Result.halo` and
        `Result.shard` list them, and "mcv" means "exchange".

    Returns
    -------
    Result
        A balanced partition and its figures.

    Raises
    ------
    InputError
        If the graph or an option cannot be used.
    BalanceError
        If no balanced partition was found, or none with connected blocks.
    BackendError
        If a GPU was asked for and cannot run.

    Examples
    --------
    >>> triangles = Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> result = partition(triangles, 2, objective="exchange", balance=["vertices", "edges"])
    >>> result.exchange, result.block_loads.tolist()
    (1, [[3, 7], [3, 7]])
    """
    request = Request.of_call(locals(), but=["graph"])
    return partitioned(graph_or_hypergraph(graph), request)


@follows_data
def refine(
    graph: GraphOrPath | Hypergraph,
    labels: Partition,
    *,
    k: BlockCount | None = None,
    imbalance: float | Sequence[float] = 0.03,
    objective: ObjectiveName = "mcv",
    preset: PresetName = "default",
    seed: int = 0,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    fixed: Blocks | None = None,
    partial_sums: bool = False,
    sampling: Sampling | None = None,
    underload: float | Sequence[float] | None = None,
    connected: bool = False,
    message_cost: int = 0,
    ghosts: Ghosts | None = None,
) -> Result:
    """Improve any tool's partition.

    Parameters
    ----------
    graph : Graph, Hypergraph, path, or anything that `Graph` takes
        The graph that was split.
    labels : array_like, mapping, table, Result or path
        A block for each vertex; a mapping from ids to blocks, or from node types to arrays; a table
        with the columns `id` and `block`; or a partition file. Ids that the graph lacks are left
        aside, and a notice counts them.
        Of a `Result`, only the labels and k are taken, so give its other options again.
        A pandas Series goes by its index wherever that holds the ids, here and in all arguments.
        It need not be balanced.
    k : int, or a pair of int, optional
        As for `partition`. The default is a `Result`'s own k, or the highest label plus one.
    imbalance, objective, preset, seed, backend, threads, targets, balance, partial_sums, sampling
        As for `partition`.
    underload, connected, message_cost, ghosts
        As for `partition`.
    fixed
        As for `partition`. Fixed vertices are first moved to their blocks.

    Returns
    -------
    Result
        A balanced partition. It is never worse than an input that was balanced, was connected
        if that is asked for, and with `sampling` had its training vertices spread evenly.

    Examples
    --------
    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> refine(path, [0, 0, 0, 1]).labels.tolist()
    [0, 0, 1, 1]
    """
    request = Request.of_call(locals(), but=["graph", "labels"])
    return refined(graph_or_hypergraph(graph), labels, request)


@follows_data
def evaluate(
    graph: GraphOrPath | Hypergraph,
    labels: Partition,
    *,
    k: BlockCount | None = None,
    imbalance: float | Sequence[float] = 0.03,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    partial_sums: bool = False,
    sampling: Sampling | None = None,
    underload: float | Sequence[float] | None = None,
    ghosts: Ghosts | None = None,
) -> Result:
    """Measure any partition, balanced or not.

    Parameters
    ----------
    graph, labels, k
        As for `refine`.
    imbalance, targets, balance, underload
        As for `partition`. They decide the result's `balanced` and `block_loads`.
    backend, threads, partial_sums, sampling, ghosts
        As for `partition`.

    Returns
    -------
    Result
        The same labels, with their figures.

    Examples
    --------
    >>> star = Graph.from_edges([(0, 1), (0, 2), (0, 3)])
    >>> evaluate(star, [0, 0, 1, 1]).block_volumes.tolist()
    [1, 2]
    >>> evaluate(star, [0, 0, 1, 1], partial_sums=True).block_volumes.tolist()
    [1, 1]
    """
    request = Request.of_call(locals(), but=["graph", "labels"])
    return evaluated(graph_or_hypergraph(graph), labels, request)
