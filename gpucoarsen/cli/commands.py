"""The commands and their arguments."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import gpucoarsen
from gpucoarsen.cli import options
from gpucoarsen.cli.terminal import working
from gpucoarsen.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_DEMO_VERTICES, _DEMO_EDGES = 50_000, 300_000


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gpucoarsen {gpucoarsen.__version__}")
        raise typer.Exit


def _is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Partition complex networks for low maximum communication volume (MCV).

    For example: gpucoarsen partition friends.csv -k 8
    """


@app.command()
@options.gathering(
    asked=options.SEARCH | options.JOB | options.FROM_SCRATCH, reading=options.READING
)
def partition(
    context: typer.Context,
    file: options.GraphFile,
    blocks: Annotated[str | None, typer.Argument(metavar="K", help="The same as -k.")] = None,
    *,
    k: options.Blocks = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            help="FILE.part.K by default; - is standard output. "
            "A name that ends in .vtu gives a mesh with its blocks.",
        ),
    ] = None,
    asked: dict[str, Any],
    scheduler: options.Scheduler = None,
    shards: options.Shards = None,
    central_edges: options.CentralEdges = None,
    num_vertices: options.NumVertices = None,
    ids: options.Ids = False,
    verbose: options.Verbose = False,
    json: options.Json = False,
    pieces: options.Pieces = False,
    plot: options.Plot = None,
    dgl: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Write an assignment for DistDGL or GraphStorm. The defaults then are "
            "--objective exchange --balance vertices,edges, and sampling if the dataset has masks.",
        ),
    ] = None,
    node_type: Annotated[
        str,
        typer.Option(metavar="NAME", help="What --dgl calls the nodes of a graph without types."),
    ] = "_N",
    reading: dict[str, Any],
) -> None:
    """Split a graph into K balanced blocks."""
    from gpucoarsen.api.request import Request
    from gpucoarsen.api.running import partitioned
    from gpucoarsen.cli.files import Outputs, by_position, read_graph
    from gpucoarsen.cli.paths import default_output
    from gpucoarsen.cli.requests import PendingRequest
    from gpucoarsen.cli.scheduler import is_sharded, partition_in_shards
    from gpucoarsen.cli.training import Training
    from gpucoarsen.graph.graph import data_of

    counts = {options.block_layout(text) for text in (k, blocks) if text is not None}
    if len(counts) != 1:
        raise InputError("give the number of blocks once: gpucoarsen partition FILE -k K")
    count: Any = counts.pop()
    parts = int(shards) if shards and re.fullmatch(r"[+-]?\d+", shards) else None
    folder = Path(shards) if shards is not None and parts is None else None
    sharded = is_sharded(
        file, scheduler, ids or (parts, central_edges, num_vertices) != (None,) * 3
    )
    if dgl and not _is_given(context, "objective"):
        asked["objective"] = "exchange"
    can_sample = not (sharded or asked["partial_sums"] or asked["objective"] == "cut")
    training = Training(file, asked, bool(dgl) and asked["preset"] != "paper", can_sample)
    wish_edges, kind = bool(dgl) and not _is_given(context, "balance"), Request
    if sharded:
        from gpucoarsen.dask.running import ShardedRequest

        if pieces or folder:
            option = "--pieces" if pieces else "--shards FOLDER"
            raise InputError(f"{option} needs the whole graph in memory, and not on a cluster")
        kind = ShardedRequest
        asked |= {"central_edges": central_edges}
    pending: PendingRequest[Any] = PendingRequest(kind, count, asked, training, wish_edges)
    labels = output or (None if dgl else default_output(file, count))
    inputs = [file, *pending.inputs]
    assignment = (dgl, node_type) if dgl else None
    outputs = Outputs(
        labels, plot, json, inputs, assignment, pieces=pieces, is_default=not output, shards=folder
    )
    if scheduler and sharded:
        sharding = num_vertices, parts, ids, bool(dgl)
        partition_in_shards(file, scheduler, reading, sharding, pending, outputs, verbose)
        return

    def work() -> gpucoarsen.Result:
        with ExitStack() as stack:
            executor = None
            if scheduler:
                from gpucoarsen.schedulers.clients import connect

                executor = stack.enter_context(connect(scheduler))
            graph = read_graph(file, reading)
            data = data_of(by_position(graph) if dgl else graph)
            outputs.check_graph(data, has_ghosts="ghosts" in asked)
            return partitioned(data, replace(pending.completed(data), executor=executor))

    outputs.deliver(working(work, verbose=verbose))


@app.command()
@options.gathering(asked=options.JOB, reading=options.READING)
def evaluate(
    file: options.GraphFile,
    partition: options.PartitionFile,
    *,
    k: options.Blocks = None,
    asked: dict[str, Any],
    json: options.Json = False,
    pieces: options.Pieces = False,
    plot: options.Plot = None,
    reading: dict[str, Any],
) -> None:
    """Report the volumes, halos, cut and balance of any tool's partition."""
    from gpucoarsen.api.running import evaluated
    from gpucoarsen.cli.files import Outputs
    from gpucoarsen.cli.requests import PartitionedFiles

    given = PartitionedFiles(file, reading, k, asked)
    outputs = Outputs(None, plot, json, [partition, *given.inputs], pieces=pieces)
    outputs.deliver(working(lambda: evaluated(given.graph, *given.read(partition))))


@app.command()
@options.gathering(asked=options.JOB, reading=options.READING)
def compare(
    file: options.GraphFile,
    partitions: Annotated[
        list[Path], typer.Argument(metavar="PARTITION...", help="Any tools' partition files.")
    ],
    *,
    k: options.Blocks = None,
    asked: dict[str, Any],
    json: options.Json = False,
    pieces: options.Pieces = False,
    plot: options.Plot = None,
    reading: dict[str, Any],
) -> None:
    """Set partitions side by side, and beside a hash of the ids."""
    from gpucoarsen.api.comparison import compared
    from gpucoarsen.cli.files import Outputs
    from gpucoarsen.cli.requests import PartitionedFiles

    given = PartitionedFiles(file, reading, k, asked)
    outputs = Outputs(None, plot, json, [*partitions, *given.inputs], pieces=pieces)
    entries = ((str(path), *given.read(path)) for path in partitions)
    outputs.deliver_comparison(working(lambda: compared(given.graph, entries)))


@app.command()
@options.gathering(asked=options.SEARCH | options.JOB, reading=options.READING)
def refine(
    file: options.GraphFile,
    partition: options.PartitionFile,
    *,
    k: options.Blocks = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="PARTITION.refined by default; - is standard output."),
    ] = None,
    asked: dict[str, Any],
    verbose: options.Verbose = False,
    json: options.Json = False,
    pieces: options.Pieces = False,
    plot: options.Plot = None,
    reading: dict[str, Any],
) -> None:
    """Improve any tool's partition. A balanced one never gets worse."""
    from gpucoarsen.api.running import refined
    from gpucoarsen.cli.files import Outputs
    from gpucoarsen.cli.paths import named_after
    from gpucoarsen.cli.requests import PartitionedFiles

    given = PartitionedFiles(file, reading, k, asked)
    labels = output or named_after(partition, "refined", like=file)
    outputs = Outputs(labels, plot, json, given.inputs, pieces=pieces, replaced=partition)

    def work() -> gpucoarsen.Result:
        outputs.check_graph(given.graph)
        return refined(given.graph, *given.read(partition))

    outputs.deliver(working(work, verbose=verbose))


@app.command()
@options.gathering(
    asked=options.SEARCH | options.JOB | options.FROM_SCRATCH, reading=options.READING
)
def repartition(
    file: options.GraphFile,
    previous: Annotated[
        Path, typer.Argument(metavar="PREVIOUS", help="A partition of the graph as it was.")
    ],
    *,
    k: options.Blocks = None,
    max_moved: Annotated[
        float,
        typer.Option(
            metavar="FRACTION",
            help="The share of the kept vertices that may move, beyond those that balance forces.",
        ),
    ] = 0.03,
    keep_absent: Annotated[
        bool,
        typer.Option(
            "--keep-absent", help="Write the ids that the graph now lacks too, with their blocks."
        ),
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="FILE.part.K by default; - is standard output."),
    ] = None,
    moves: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each moved vertex with its old and new block."),
    ] = None,
    asked: dict[str, Any],
    verbose: options.Verbose = False,
    json: options.Json = False,
    pieces: options.Pieces = False,
    plot: options.Plot = None,
    reading: dict[str, Any],
) -> None:
    """Partition a graph that has changed, and move few of its vertices."""
    from gpucoarsen.api.running import repartitioned
    from gpucoarsen.cli.files import Outputs
    from gpucoarsen.cli.paths import default_output
    from gpucoarsen.cli.requests import PartitionedFiles

    asked |= {"max_moved": max_moved, "keep_absent": keep_absent}
    given = PartitionedFiles(file, reading, k, asked)

    def outputs_for(labels: Path | None) -> Outputs:
        # The previous partition is not replaced unless -o names it.
        inputs = given.inputs if output else [previous, *given.inputs]
        return Outputs(labels, plot, json, inputs, moves=moves, pieces=pieces, replaced=previous)

    outputs_for(output)

    def work() -> tuple[Outputs, gpucoarsen.Result]:
        old, request = given.read_changed(previous)
        outputs = outputs_for(output or default_output(file, request.k))
        outputs.check_graph(given.graph)
        return outputs, repartitioned(given.graph, old, request)

    outputs, result = working(work, verbose=verbose)
    outputs.deliver(result)


@app.command()
@options.gathering(reading=options.READING)
def coarsen(
    context: typer.Context,
    file: options.GraphFile,
    *,
    size: Annotated[int, typer.Option(help="The vertices of the last level.")] = 100,
    ratio: Annotated[
        float | None, typer.Option(help="In place of --size: the share of the vertices to keep.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A folder for the levels and their maps.")
    ] = None,
    preset: options.Preset = "default",
    rating: options.CoarseningRating = None,
    features: options.Features = None,
    eigenvalue_error: Annotated[
        bool, typer.Option("--eigenvalue-error", help="Measure each level's lowest eigenvalues.")
    ] = False,
    trees: options.Trees = 20,
    seed: options.Seed = 0,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Contract a graph into a hierarchy of ever smaller ones."""
    from gpucoarsen.cli.files import read_graph
    from gpucoarsen.cli.paths import Inputs
    from gpucoarsen.cli.report import print_hierarchy
    from gpucoarsen.graph.graph import data_of
    from gpucoarsen.io.feature_files import read_features
    from gpucoarsen.io.hierarchy_folders import prepare_folder

    if output:
        Inputs([file, features]).check_spared(output / "level1.map")
        prepare_folder(output)
    sized: dict[str, Any] = {"size": size} if _is_given(context, "size") else {}

    def work() -> tuple[gpucoarsen.Hierarchy, list[float]]:
        graph = read_graph(file, reading)
        if data_of(graph).nets:
            raise InputError("coarsen needs a graph, but this is a hypergraph or a mesh")
        hierarchy = gpucoarsen.coarsen(
            graph,
            **sized,
            ratio=ratio,
            preset=preset,
            rating=rating,
            features=read_features(features, data_of(graph)) if features else None,
            trees=trees,
            seed=seed,
            backend=backend,
            threads=threads,
        )
        measured = range(len(hierarchy.levels) if eigenvalue_error else 0)
        return hierarchy, [hierarchy.eigenvalue_error(level) for level in measured]

    hierarchy, errors = working(work)
    if output:  # on the main thread, so that Ctrl-C leaves no drafts
        hierarchy.save(output)
    print_hierarchy(hierarchy, errors, json)


@app.command()
@options.gathering(reading=options.READING)
def inspect(
    file: options.GraphFile, *, json: options.Json = False, reading: dict[str, Any]
) -> None:
    """Show how a file is understood, and the options that would pin that reading down."""
    from gpucoarsen.cli.inspecting import inspected, print_inspection

    print_inspection(working(lambda: inspected(file, reading), bar=False), json)


@app.command()
def demo(
    k: Annotated[int, typer.Option("-k", help="The number of blocks.", metavar="K")] = 8,
    preset: options.Preset = "default",
    seed: options.Seed = 0,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    verbose: options.Verbose = False,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Generate a complex network and partition it."""
    from gpucoarsen.cli.files import Outputs
    from gpucoarsen.graph.generator import complex_network

    outputs = Outputs(None, plot, json, inputs=[])

    def work() -> gpucoarsen.Result:
        graph = complex_network(_DEMO_VERTICES, _DEMO_EDGES)
        return gpucoarsen.partition(
            graph, k, preset=preset, seed=seed, backend=backend, threads=threads
        )

    outputs.deliver(working(work, verbose=verbose))


@app.command("compile")
def compile_kernels() -> None:
    """Compile every CPU kernel now, so that no later run has to."""
    from gpucoarsen.cli.compiling import compile_all

    working(compile_all, bar=False)


@app.command()
def verify(
    backend: Annotated[
        str, typer.Option(metavar="auto|cpu|cuda|cuda:N", help="cuda fails without a GPU.")
    ] = "auto",
    compile_only: Annotated[
        bool, typer.Option("--compile-only", help="Only build the kernels, which needs no GPU.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Check only the stages, on small graphs.")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Check and time a GPU for about five minutes, and write the findings as JSON. "
            "With --quick, all its graphs are small.",
        ),
    ] = None,
) -> None:
    """Check this machine's backends against the reference, bit for bit."""
    from gpucoarsen.cli.verify.checks import check_compilation, check_machine
    from gpucoarsen.cli.verify.report import write_report

    if report and compile_only:
        raise InputError("--report needs a GPU, so it does not go with --compile-only")

    def work() -> bool:
        if report:
            return write_report(report, backend, quick)
        return check_compilation() if compile_only else check_machine(backend, quick)

    if not working(work, bar=False):
        raise typer.Exit(1)
