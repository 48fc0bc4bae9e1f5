"""The commands and their arguments."""

from contextlib import ExitStack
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
@options.with_reading_options
def partition(
    context: typer.Context,
    file: options.GraphFile,
    blocks: Annotated[str | None, typer.Argument(metavar="K", help="The same as -k.")] = None,
    *,
    k: options.Blocks = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="FILE.part.K by default; - is standard output."),
    ] = None,
    imbalance: options.Imbalance = "0.03",
    objective: options.Objective = "mcv",
    partial_sums: options.PartialSums = False,
    train: options.Train = None,
    fanouts: options.Fanouts = None,
    batch_size: options.BatchSize = None,
    preset: options.Preset = "default",
    seed: options.Seed = 0,
    runs: Annotated[int, typer.Option(help="Keep the best of so many seeds.")] = 1,
    scheduler: options.Scheduler = None,
    shards: options.Shards = None,
    central_edges: options.CentralEdges = None,
    num_vertices: options.NumVertices = None,
    ids: options.Ids = False,
    targets: options.Targets = None,
    balance: options.Balance = "vertices",
    balance_by: options.BalanceBy = None,
    fixed: options.Fixed = None,
    rating: options.Rating = None,
    trees: options.Trees = 20,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    json: options.Json = False,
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
    from gpucoarsen.cli.files import Outputs, Rules, by_position, read_graph
    from gpucoarsen.cli.scheduler import is_sharded, output_stem
    from gpucoarsen.cli.training import Training
    from gpucoarsen.io.patterns import files_of

    counts = {options.block_layout(text) for text in (k, blocks) if text is not None}
    if len(counts) != 1:
        raise InputError("give the number of blocks once: gpucoarsen partition FILE -k K")
    count: Any = counts.pop()
    sharded = is_sharded(
        file, scheduler, ids or (shards, central_edges, num_vertices) != (None,) * 3
    )
    suffix = "x".join(map(str, count)) if isinstance(count, tuple) else count
    default = Path(f"{'stdin' if str(file) == '-' else output_stem(file)}.part.{suffix}")
    if dgl:
        objective = objective if _is_given(context, "objective") else "exchange"
    labels = output or (None if dgl else default)
    inputs = [*(files_of(file) if sharded else [file]), fixed, balance_by, train]
    can_sample = not (sharded or partial_sums or objective == "cut")
    training = Training(
        file, train, fanouts, batch_size, bool(dgl) and preset != "paper", can_sample
    )
    wish_edges = bool(dgl) and not _is_given(context, "balance")
    rules = Rules(balance, balance_by, imbalance, targets, training, fixed, wish_edges)
    outputs = Outputs(labels, plot, json, inputs, (dgl, node_type) if dgl else None)
    method: dict[str, Any] = {
        "objective": objective,
        "preset": preset,
        "seed": seed,
        "backend": backend,
        "threads": threads,
        "rating": rating,
        "trees": trees,
        "runs": runs,
        "partial_sums": partial_sums,
    }
    if scheduler and sharded:
        from gpucoarsen.api.sharded import settings_of
        from gpucoarsen.cli.sharded import partition_on_dask
        from gpucoarsen.dask.reading import Sharding

        settings = settings_of(
            count, central_edges=central_edges, sampling=training.samples, **method
        )
        sharding = Sharding(num_vertices, shards, ids)
        partition_on_dask(file, scheduler, reading, sharding, settings, rules, outputs)
        return

    def work() -> gpucoarsen.Result:
        with ExitStack() as stack:
            executor = None
            if scheduler:
                from gpucoarsen.clusters.clients import connect

                executor = stack.enter_context(connect(scheduler))
            graph = read_graph(file, reading)
            graph = by_position(graph) if dgl else graph
            return gpucoarsen.partition(
                graph, count, executor=executor, **method, **rules.read(graph, count)
            )

    outputs.deliver(working(work))


@app.command()
@options.with_reading_options
def evaluate(
    file: options.GraphFile,
    partition: options.PartitionFile,
    *,
    k: options.Blocks = None,
    partial_sums: options.PartialSums = False,
    train: options.Train = None,
    fanouts: options.Fanouts = None,
    batch_size: options.BatchSize = None,
    imbalance: options.Imbalance = "0.03",
    targets: options.Targets = None,
    balance: options.Balance = "vertices",
    balance_by: options.BalanceBy = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    json: options.Json = False,
    plot: options.Plot = None,
    reading: dict[str, Any],
) -> None:
    """Report the volumes, halos, cut and balance of any tool's partition."""
    from gpucoarsen.cli.files import Outputs, Rules, read_partitioned
    from gpucoarsen.cli.training import Training

    outputs = Outputs(None, plot, json, inputs=[file, partition, balance_by, train])
    rules = Rules(
        balance, balance_by, imbalance, targets, Training(file, train, fanouts, batch_size)
    )

    def work() -> gpucoarsen.Result:
        given = read_partitioned(file, reading, partition, k, rules)
        return gpucoarsen.evaluate(
            **given, partial_sums=partial_sums, backend=backend, threads=threads
        )

    outputs.deliver(working(work))


@app.command()
@options.with_reading_options
def refine(
    file: options.GraphFile,
    partition: options.PartitionFile,
    *,
    k: options.Blocks = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="PARTITION.refined by default; - is standard output."),
    ] = None,
    imbalance: options.Imbalance = "0.03",
    objective: options.Objective = "mcv",
    partial_sums: options.PartialSums = False,
    train: options.Train = None,
    fanouts: options.Fanouts = None,
    batch_size: options.BatchSize = None,
    preset: options.Preset = "default",
    seed: options.Seed = 0,
    targets: options.Targets = None,
    balance: options.Balance = "vertices",
    balance_by: options.BalanceBy = None,
    fixed: options.Fixed = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    json: options.Json = False,
    plot: options.Plot = None,
    reading: dict[str, Any],
) -> None:
    """Improve any tool's partition. A balanced one never gets worse."""
    from gpucoarsen.cli.files import Outputs, Rules, read_partitioned
    from gpucoarsen.cli.training import Training

    default = Path(f"{'stdin' if str(partition) == '-' else partition}.refined")
    outputs = Outputs(output or default, plot, json, inputs=[file, fixed, balance_by, train])
    training = Training(file, train, fanouts, batch_size)
    rules = Rules(balance, balance_by, imbalance, targets, training, fixed)

    def work() -> gpucoarsen.Result:
        return gpucoarsen.refine(
            **read_partitioned(file, reading, partition, k, rules),
            objective=objective,
            partial_sums=partial_sums,
            preset=preset,
            seed=seed,
            backend=backend,
            threads=threads,
        )

    outputs.deliver(working(work))


@app.command()
@options.with_reading_options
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
    from gpucoarsen.cli.report import print_hierarchy
    from gpucoarsen.graph.graph import data_of
    from gpucoarsen.io.feature_files import read_features
    from gpucoarsen.io.hierarchy_folders import prepare_folder

    if output:
        prepare_folder(output)
    sized: dict[str, Any] = {"size": size} if _is_given(context, "size") else {}

    def work() -> tuple[gpucoarsen.Hierarchy, list[float]]:
        graph = read_graph(file, reading)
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
        if output:
            hierarchy.save(output)
        measured = range(len(hierarchy.levels) if eigenvalue_error else 0)
        return hierarchy, [hierarchy.eigenvalue_error(level) for level in measured]

    print_hierarchy(*working(work), json)


@app.command()
@options.with_reading_options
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

    outputs.deliver(working(work))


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
