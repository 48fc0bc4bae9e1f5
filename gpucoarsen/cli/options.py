"""The options that the commands share."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gpucoarsen.errors import InputError

# The library checks these words and names its choices, so Typer takes any text.
if TYPE_CHECKING:
    Choice = Any
else:
    Choice = str

GraphFile = Annotated[
    Path,
    Argument(
        metavar="FILE", help="A graph or hypergraph in any usual format; - is standard input."
    ),
]
PartitionFile = Annotated[
    Path,
    Argument(
        metavar="PARTITION", help="One block per line, or a table of vertices and their blocks."
    ),
]
Blocks = Annotated[
    str | None,
    Option("-k", metavar="K", help="The number of blocks; 4x8 means 4 machines of 8 devices."),
]
Imbalance = Annotated[
    str,
    Option(
        metavar="FRACTION[,...]",
        help="How much a block may exceed its share: one number, or one per constraint.",
    ),
]
Underload = Annotated[
    str | None,
    Option(
        metavar="FRACTION[,...]",
        help="How far a block may fall below its share: one number, or one per constraint.",
    ),
]
Connected = Annotated[bool, Option("--connected", help="Keep each block in one piece.")]
MessageCost = Annotated[
    int,
    Option(
        metavar="ROWS", help="What a message costs beside its rows, so blocks get few neighbours."
    ),
]
Pieces = Annotated[bool, Option("--pieces", help="Count the connected pieces of each block.")]
Objective = Annotated[
    Choice,
    Option(
        metavar="mcv|exchange|volume|cut",
        help="What to minimise. mcv is the most that a block sends, and exchange the most that "
        "it sends or receives.",
    ),
]
Preset = Annotated[Choice, Option(metavar="fast|default|strong|paper", help="How hard to try.")]
Rating = Annotated[
    Choice | None,
    Option(metavar="ex_cond|ex_alg|expansion2", help="The edge rating, instead of the preset's."),
]
CoarseningRating = Annotated[
    Choice | None,
    Option(
        metavar="spectral|ex_cond|ex_alg|expansion2",
        help="The edge rating, instead of the preset's. spectral keeps the lowest eigenvalues.",
    ),
]
Features = Annotated[
    Path | None,
    Option(metavar="FILE", help="A row of numbers per vertex. Vertices that are alike merge."),
]
Trees = Annotated[int, Option(help="The BFS trees that ex_cond samples.")]
Seed = Annotated[int, Option(help="The same seed gives the same result on any backend.")]
Backend = Annotated[str, Option(metavar="auto|cpu|cuda|cuda:N", help="Where to run.")]
Threads = Annotated[
    int | None, Option(help="CPU threads; by default, all that the process may use.")
]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS|local",
        help="A Dask cluster to hold the graph, which is then a folder or a quoted pattern such "
        "as 'edges/*.parquet'. local starts one on this machine. For a single file, an address "
        "only spreads the runs, unless --shards is given.",
    ),
]
Shards = Annotated[
    str | None,
    Option(
        metavar="FOLDER|PARTS",
        help="A folder to write a file for each block to, for distributed training. With "
        "--scheduler, a number sets the parts in which the cluster keeps the graph.",
    ),
]
CentralEdges = Annotated[
    int | None, Option(help="The most edges that this process may fetch from the cluster.")
]
NumVertices = Annotated[
    int | None, Option(help="For a graph on a cluster: its ends are positions below this.")
]
Ids = Annotated[
    bool,
    Option("--ids", help="For a graph on a cluster: take any text as an id, even among numbers."),
]
Targets = Annotated[
    str | None,
    Option(metavar="1,1,2|FILE", help="Unequal block sizes, or a file as for gpmetis -tpwgts."),
]
Balance = Annotated[
    str, Option(metavar="vertices|edges|vertices,edges", help="What the blocks share evenly.")
]
BalanceBy = Annotated[
    Path | None,
    Option(metavar="FILE", help="A class per vertex; each class is spread evenly as well."),
]
ClassColumn = Annotated[
    str | None, Option(metavar="NAME|NUMBER", help="The column of --balance-by with the classes.")
]
Fixed = Annotated[
    Path | None,
    Option(metavar="FILE", help="Vertices that must lie in a given block; -1 marks a free one."),
]
PartialSums = Annotated[
    bool,
    Option(
        "--partial-sums",
        help="Blocks may add up rows before they send them, as a GCN of your own can.",
    ),
]
Ghosts = Annotated[
    Choice | None,
    Option(
        metavar="faces|points",
        help="For a mesh: count the ghost cells that share a face with a block, or a point.",
    ),
]
Train = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="The job samples mini-batches around these training vertices: a mask, a list of "
        "vertices, or a list of edges. none ignores the masks of a chunked dataset.",
    ),
]
Fanouts = Annotated[
    str | None,
    Option(
        metavar="N[,...]",
        help="The neighbours that are sampled in each hop, from the training vertices outwards; "
        "-1 takes all. The default is 15,10. For each edge type: 'cites=15,10;writes=5,5'.",
    ),
]
BatchSize = Annotated[
    int | None, Option(help="The training vertices or edges in one block's batch; 1024 by default.")
]
Negatives = Annotated[
    int | None, Option(help="For link prediction: the negative samples for each training edge.")
]
LikeDgl = Annotated[
    bool,
    Option("--like-dgl", help="Sample and deal the batches as DistDGL does. --dgl implies it."),
]
Runs = Annotated[int, Option(help="Keep the best of so many seeds.")]
Verbose = Annotated[
    bool, Option("--verbose", "-v", help="Print a line for each level of the search.")
]
Json = Annotated[bool, Option("--json", help="Print the figures as one JSON object.")]
Plot = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="Draw the blocks, their traffic and a flat mesh (.png, .svg, .pdf)."
    ),
]

_COLUMN = "NAME|NUMBER"
_READING: dict[str, tuple[Any, str | None, str]] = {
    "format": (
        str,
        "NAME",
        "The graph's format, if it is not detected: metis, mtx, npz, npy, parquet, edgelist, "
        "matrix, adjlist, sif, edge-index, dimacs, json, graphml, gexf, gml, pajek or dgl. For a "
        "hypergraph also hmetis, patoh, metis-mesh, metis4-mesh, mesh, "
        "or nets for one on each line.",
    ),
    "source": (str, _COLUMN, "An edge list's column of sources; numbers count from 1."),
    "target": (str, _COLUMN, "Its column of targets."),
    "weight": (
        str,
        _COLUMN + "|none",
        "Its column of weights, or that of a table of pins; none ignores any format's.",
    ),
    "header": (bool, None, "Whether its first row names the columns."),
    "comments": (bool, None, "Whether its lines that begin with # or % are comments."),
    "delimiter": (str, "CHARACTER|tab|space", "The character between its columns."),
    "decimal": (str, ".|,", "The decimal mark of its weights."),
    "encoding": (str, "NAME", "The text's encoding if it is not UTF-8, such as cp1251."),
    "bipartite": (bool, None, "Sources and targets, or rows and columns, are different vertices."),
    "constraint": (
        str,
        "NUMBER|all",
        "Which of a METIS file's vertex weights to balance; by default all.",
    ),
    "directed": (bool, None, "Keep the edges' directions: rows travel from source to target."),
    "transpose": (
        bool,
        None,
        "With --directed: turn each arc round, as y = A x needs. "
        "For a hypergraph: swap vertices and nets.",
    ),
    "hypergraph": (bool, None, "Read a table, or a matrix with a row per vertex, as a hypergraph."),
    "ncommon": (int, "POINTS", "Cells of a mesh that have so many points in common share a face."),
}


# Each name has its annotation and its default.
Group = dict[str, tuple[Any, Any]]

# These become fields of the request, and cli/requests.py reads the files that some of them name.
# Every command that reports on a partition has the first group.
JOB: Group = {
    "imbalance": (Imbalance, "0.03"),
    "underload": (Underload, None),
    "targets": (Targets, None),
    "balance": (Balance, "vertices"),
    "balance_by": (BalanceBy, None),
    "class_column": (ClassColumn, None),
    "partial_sums": (PartialSums, False),
    "ghosts": (Ghosts, None),
    "train": (Train, None),
    "fanouts": (Fanouts, None),
    "batch_size": (BatchSize, None),
    "negatives": (Negatives, None),
    "like_dgl": (LikeDgl, False),
    "backend": (Backend, "auto"),
    "threads": (Threads, None),
}
SEARCH: Group = {
    "objective": (Objective, "mcv"),
    "preset": (Preset, "default"),
    "seed": (Seed, 0),
    "fixed": (Fixed, None),
    "connected": (Connected, False),
    "message_cost": (MessageCost, 0),
}
FROM_SCRATCH: Group = {"runs": (Runs, 1), "rating": (Rating, None), "trees": (Trees, 20)}
READING: Group = {
    name: (Annotated[kind | None, Option(metavar=metavar, help=text)], None)
    for name, (kind, metavar, text) in _READING.items()
}


def block_layout(text: str) -> int | tuple[int, int]:
    """From "32" or "4x8"."""
    try:
        machines, *devices = map(
            int, text.lower().replace("\N{MULTIPLICATION SIGN}", "x").split("x", 1)
        )
    except ValueError:
        raise InputError(
            f"k must be a whole number, or machines and devices as in 4x8; not {text!r}"
        ) from None
    return (machines, devices[0]) if devices else machines


def gathering(**groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command each group's options, gathered in the parameter of the group's name.

    Those that are None are left out.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**arguments: Any) -> None:
            for parameter, group in groups.items():
                given = {name: arguments.pop(name) for name in group}
                arguments[parameter] = {name: v for name, v in given.items() if v is not None}
            with suppress(KeyError, ValueError):  # read_graph knows the words
                arguments["reading"]["constraint"] = int(arguments["reading"]["constraint"])
            command(**arguments)

        flat = []
        for own in inspect.signature(command).parameters.values():
            group = groups.get(own.name, {own.name: (own.annotation, own.default)})
            flat += [
                own.replace(name=name, annotation=annotation, default=default)
                for name, (annotation, default) in group.items()
            ]
        vars(gathered)["__signature__"] = inspect.Signature(flat)
        gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
        return gathered

    return decorate
